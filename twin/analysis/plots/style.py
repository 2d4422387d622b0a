"""One look for every plot: colour-blind-safe colours, and figures that touch no global state."""

import warnings
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from twin.errors import InputWarning

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#222222"
GREY = "#888888"
PALE = "#E4E4E4"
INK = "#4A535C"
# In an order that sets neighbours far apart, for colour-blind readers too.
PALETTE = (BLUE, ORANGE, BLACK, GREEN, VERMILION, SKY, PURPLE, "#5C5C5C")

# What each colour means wherever one run is drawn. Compared runs take the palette instead.
TRANSMITTER, RECEIVER, USER, FAILURE, OUTAGE = ORANGE, BLUE, GREEN, BLACK, VERMILION
TARGETS = ("#AA3377", "#9C9C1A", "#22155E", "#9D8DF1", "#5C3A00")  # with more, all take the first
ESTIMATE, FRONTHAUL, BUILDING, SLEEP = "#00A9D4", "#9AA3AB", "#E3DED5", "#D9DCE8"

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")

PAGE_WIDTH_IN, COLUMN_IN = 7.0, 3.5
MISSING_LETTERS = "The font of the plots lacks letters of some names, and shows boxes for them."
_FILE_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "twin"}  # publishers refuse Type 3 fonts
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size_in: tuple[float, float] = (PAGE_WIDTH_IN, 3.2),
    **subplot_options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from ``pyplot.subplots`` but in the house style."""
    figure = Figure(figsize=size_in, layout="constrained")
    axes = figure.subplots(rows, columns, **subplot_options)
    for each in figure.axes:
        dress(each)
    return figure, axes


def dress(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=8, color=GREY)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(9)
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)


def legend_above(axes: Axes) -> None:
    """A legend over the axes, where it hides no data, in as many columns as fit."""
    labels = axes.get_legend_handles_labels()[1]
    if not labels:
        return
    width_in = 1.08 * axes.get_window_extent().width / axes.figure.dpi
    entries_in = np.array([0.37 + 0.06 * len(label) for label in labels])

    def fits(columns: int) -> bool:
        return sum(map(max, np.array_split(entries_in, columns))) < width_in

    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=max(filter(fits, range(1, len(labels) + 1)), default=1),
        fontsize=8,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        columnspacing=1.1,
        handlelength=1.6,
        handletextpad=0.5,
    )


def colour_bar(axes: Axes, scale: ScalarMappable, label: str) -> None:
    bar = axes.figure.colorbar(scale, ax=axes, pad=0.02, aspect=25)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)


def target_colours(targets: int) -> tuple[str, ...]:
    return TARGETS[:targets] if targets <= len(TARGETS) else TARGETS[:1] * targets


def say_empty(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set_yticks([])


def save_figure(
    figure: Figure, out: str | Path | IO[bytes], format: str | None = None, **options: Any
) -> None:
    """Write PDF, SVG or PNG, by the suffix of ``out`` unless ``format`` is given.

    ``options`` go to ``savefig``.
    """
    if isinstance(out, str | Path):
        format = format or Path(out).suffix.lstrip(".").lower()
        Path(out).parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(_FILE_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph ")  # one for each letter, at each drawing
        options = {"dpi": 200, "metadata": _UNDATED.get(format or ""), **options}
        figure.savefig(out, format=format, **options)
    for each in caught:
        is_glyph = str(each.message).startswith("Glyph ")
        warnings.warn(InputWarning(MISSING_LETTERS) if is_glyph else each.message, stacklevel=2)


def plain(text: object, longest: int = 40) -> str:
    """A user's name for something, such that matplotlib shows it as written.

    Dollar signs would start a formula, and a legend skips labels that begin with an underscore.
    """
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(shown) > longest:
        half = longest // 2
        shown = f"{shown[: half - 1]}\N{HORIZONTAL ELLIPSIS}{shown[-half:]}"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")
