"""What the studies' figures share."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.analysis.plots.style import DASHES, MARKERS, PALETTE, save_figure
from twin.study.statistics import Estimate

_MARKS: dict[str, Any] = {"markersize": 4.5, "linewidth": 1.5, "elinewidth": 0.9, "capsize": 0}


def draw_estimates(
    axes: Axes, x: Sequence[Any], estimates: Sequence[Estimate], scale: float = 1, **style: Any
) -> None:
    """Means with their intervals as bars."""
    mean, low, high = scale * np.array([(each.mean, each.low, each.high) for each in estimates]).T
    bars = np.nan_to_num(np.abs([mean - low, high - mean]))
    axes.errorbar(x, mean, bars, **_MARKS | style)


def series_style(number: int) -> dict[str, Any]:
    rounds, place = divmod(number, len(PALETTE))
    dashes = DASHES[rounds % len(DASHES)]
    return {"color": PALETTE[place], "marker": MARKERS[place], "linestyle": dashes}


def figure_files(figure: Figure, stem: str, note: str = "") -> dict[str, bytes]:
    """One file to look at and one for a paper. A ``note`` on the runs is stamped across them."""
    if note:
        stamp = note.partition(":")[0]
        figure.text(0.5, 0.5, stamp, size=48, alpha=0.15, ha="center", va="center", rotation=20)
    files = {}
    for name in figure_names(stem):
        contents = io.BytesIO()
        save_figure(figure, contents, name.rpartition(".")[2])
        files[name] = contents.getvalue()
        figure.set_layout_engine("none")  # laying out takes longer than drawing
    return files


def figure_names(*stems: str) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf")]
