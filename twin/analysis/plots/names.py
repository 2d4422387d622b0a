"""Names beside markers, placed so that they hide neither the markers nor one another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation

from twin.analysis.plots import style
from twin.units import Floats

_FONT_PT = 7.0
_GAP_PT, _MARKER_PT = 5.5, 3.5  # from a marker's middle to its name, and to its own edge
_MOST_HIDDEN = 0.12  # of a name's area, that it may take from markers
# The ways in which a name may stand off from its marker, the best first.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_OFFSETS_PT = _GAP_PT * _SIDES / np.linalg.norm(_SIDES, axis=1, keepdims=True)


class Name(NamedTuple):
    """``at`` is in the units of the axes. A name that is not ``needed`` gives way in a crowd."""

    text: str
    at: Floats
    colour: str = style.INK
    weight: str = "normal"
    needed: bool = False


def place(
    axes: Axes, names: Sequence[Name], markers: Floats | None = None, stems_pt: Floats | None = None
) -> None:
    """Write ``names``, of which the first choose their sides first.

    They keep clear of their own markers, of further ``markers`` [n, 2], and of the arrows that
    reach ``stems_pt`` [m, 2] from the first m of those.
    """
    markers, stems_pt = (np.empty((0, 2)) if each is None else each for each in (markers, stems_pt))
    if names:
        axes.add_artist(
            _Placer(names, [write(axes, name, (1, 0)) for name in names], markers, stems_pt)
        )


def write(axes: Axes, name: Name, side: tuple[int, int]) -> Annotation:
    """``side`` is -1, 0 or 1 towards the right and towards the top."""
    text = axes.annotate(
        style.plain(name.text, 20),
        (name.at[0], name.at[1]),
        (0, 0),
        textcoords="offset points",
        fontsize=_FONT_PT,
        color=name.colour,
        weight=name.weight,
        zorder=8,
        path_effects=[withStroke(linewidth=1.6, foreground=("white", 0.8))],
        in_layout=False,
    )
    _turn(text, _SIDES.tolist().index(list(side)))
    return text


def _turn(text: Annotation, side: int) -> None:
    right, up = _SIDES[side]
    text.xyann = tuple(_OFFSETS_PT[side])
    text.set(ha=("center", "left", "right")[right], va=("center", "bottom", "top")[up])


class _Placer(Artist):
    """Draws nothing. It moves the names just before they are drawn, once the scale is known."""

    zorder = 7.9

    def __init__(
        self, names: Sequence[Name], texts: Sequence[Annotation], markers: Floats, stems_pt: Floats
    ) -> None:
        super().__init__()
        self._names, self._texts, self._markers, self._stems_pt = names, texts, markers, stems_pt
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        assert isinstance(self.axes, Axes)
        to_pt, transform = 72 / self.axes.figure.dpi, self.axes.transData.transform
        own = to_pt * transform([name.at[:2] for name in self._names])
        others = to_pt * transform(self._markers)
        stems = (others[: len(self._stems_pt)] + part * self._stems_pt for part in (0.5, 0.85))
        markers = np.unique(np.vstack([own, others, *stems]), axis=0)
        markers = markers[np.isfinite(markers).all(axis=1)]
        low, high = to_pt * self.axes.bbox.get_points()
        centres, halves = np.empty((2, 0, 2))
        for name, text, at in zip(self._names, self._texts, own, strict=True):
            text.set_visible(True)  # or it has no size
            half = to_pt * np.array(text.get_window_extent(renderer).size) / 2
            places = at + _OFFSETS_PT + _SIDES * half
            on_markers = _overlap(places, half, markers, _MARKER_PT) / (4 * half.prod())
            outside = np.maximum(np.maximum(low - places, places - high) + half, 0).sum(axis=1)
            clashes = _overlap(places, half + 0.2, centres, halves) + outside
            side = int(np.argmin(on_markers + clashes))
            fits = clashes[side] == 0 and on_markers[side] <= _MOST_HIDDEN
            text.set_visible(bool(fits or name.needed))
            if text.get_visible():
                _turn(text, side)
                centres, halves = np.vstack([centres, places[side]]), np.vstack([halves, half])


def _overlap(places: Floats, half: Floats, centres: Floats, halves: Floats | float) -> Floats:
    """[place] the area that a box at each of ``places`` shares with the boxes at ``centres``."""
    shared = half + halves - np.abs(places[:, None] - centres)
    return np.prod(np.clip(shared, 0, 2 * np.minimum(half, halves)), axis=2).sum(axis=1)
