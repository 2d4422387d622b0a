"""The layers from which the still map, the coverage maps and the moving picture are built."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from twin.analysis.metrics.geography import Estimates, Extent, Ground
from twin.analysis.metrics.modes import ASLEEP, SWITCHING
from twin.analysis.plots import style
from twin.radio.mode import Mode
from twin.units import Bools, Floats, Ints

STATE_LOOKS: dict[int, dict[str, Any]] = {
    Mode.TRANSMIT: {"marker": "^", "color": style.TRANSMITTER, "label": "transmitter"},
    Mode.RECEIVE: {"marker": "v", "color": style.RECEIVER, "label": "receiver"},
    SWITCHING: {"marker": "h", "color": "white", "mec": style.GREY, "mew": 1, "label": "switching"},
    ASLEEP: {"marker": "o", "color": style.SLEEP, "mec": style.GREY, "mew": 0.5, "label": "asleep"},
    Mode.OFF: {"marker": "X", "color": style.FAILURE, "label": "out of service"},
}
_INK = "#4A535C"
_FONT_PT = 7.0
_MARGIN = 0.07
_MOST_NAMED_STATIONS, _MOST_NAMED_TARGETS = 40, 12
_MOST_VECTOR_RINGS = 2000
# The ways in which a name may stand off from its marker.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def marker_size(ground: Ground) -> float:
    return 8 if len(ground.station_m) <= _MOST_NAMED_STATIONS else 5


def frame(axes: Axes, extent_m: Extent) -> None:
    """Equal scales, with at least ``extent_m`` in view."""
    west, east, south, north = extent_m
    axes.ignore_existing_data_limits = True
    spare_m = _MARGIN * max(east - west, north - south)
    axes.update_datalim([(west - spare_m, south - spare_m), (east + spare_m, north + spare_m)])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="East (m)", ylabel="North (m)")


def draw_buildings(axes: Axes, ground: Ground, extent_m: Extent, **look: Any) -> None:
    if rings := ground.outlines_m(extent_m):
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        look = {"fc": style.BUILDING, "ec": "#B5AEA2", "lw": 0.4, **look}
        axes.add_artist(PathPatch(outline, rasterized=len(rings) > _MOST_VECTOR_RINGS, **look))
        axes.fill([], [], label="building", **look)
        axes.grid(False)


def draw_bearings(axes: Axes, ground: Ground) -> None:
    """An arrow from each station, the way that its array faces."""
    length_in = marker_size(ground) / 38
    arrows = (length_in * f(ground.bearing_rad) for f in (np.sin, np.cos))
    look: dict[str, Any] = {"width": 0.011, "headwidth": 4.5, "color": _INK, "zorder": 3.5}
    axes.quiver(*ground.station_m.T, *arrows, units="inches", scale=1, **look)
    axes.plot(
        [], [], ls="none", marker=r"$\rightarrow$", color=_INK, mew=0, ms=9, label="array faces"
    )


def draw_stations(axes: Axes, ground: Ground, states: Ints) -> None:
    for state, look in STATE_LOOKS.items():
        marks(axes, ground.station_m[states == state], ms=marker_size(ground), zorder=4, **look)


def draw_fronthaul(axes: Axes, ground: Ground, works: Bools) -> None:
    for chosen, look in (
        (works, {"color": style.FRONTHAUL, "lw": 0.6, "alpha": 0.7, "label": "link"}),
        (~works, {"color": style.FAILURE, "lw": 1.2, "ls": "--", "label": "link down"}),
    ):
        strokes(axes, ground.link_m[chosen].transpose(1, 0, 2), zorder=1.5, **look)
    for kind, label, size in (("switch", "switch", 4), ("cpu", "CPU", 7)):
        at = np.array([at for _, each, at in ground.nodes if each == kind]).reshape(-1, 2)
        marks(axes, at, marker="s", ms=size, color=style.FRONTHAUL, label=label, zorder=3)


def draw_estimates(axes: Axes, estimates: Estimates, row: int, magnification: int) -> None:
    """The tracks of one time, each in its ellipse."""
    filled = estimates.id[row] >= 0
    at_m = estimates.position_m[row, filled, :2]
    enlarged = f" \N{MULTIPLICATION SIGN}{magnification}" * (magnification > 1)
    label = f"track, 95% ellipse{enlarged}"
    marks(axes, at_m, marker="+", ms=6, mec=style.ESTIMATE, mew=1.1, zorder=7, label=label)
    for (east_m, north_m), (*half_m, angle) in zip(
        at_m, estimates.ellipse[row, filled], strict=True
    ):
        width_m, height_m = 2 * magnification * np.array(half_m)
        look: dict[str, Any] = {"fc": (style.ESTIMATE, 0.15), "ec": style.ESTIMATE, "zorder": 4.5}
        axes.add_artist(
            Ellipse((east_m, north_m), width_m, height_m, angle=np.degrees(angle), **look)
        )


class Name(NamedTuple):
    text: str
    at_m: Floats
    colour: str = _INK
    weight: str = "normal"


def target_names(ids: Sequence[str], at_m: Floats, colours: Sequence[str]) -> list[Name]:
    """Of those that are present, unless they are too many."""
    present = np.flatnonzero(np.isfinite(at_m[:, 0])).tolist()
    names = [Name(ids[target], at_m[target, :2], colours[target], "bold") for target in present]
    return names if len(names) <= _MOST_NAMED_TARGETS else []


def place_names(
    axes: Axes,
    ground: Ground,
    extent_m: Extent,
    targets: Sequence[Name] = (),
    markers_m: Floats | None = None,
) -> None:
    """Name the stations and ``targets``, each on the side where it hides least."""
    west, east, south, north = extent_m
    box_pt = np.array(axes.get_window_extent().size) * 72 / axes.figure.dpi
    sides_m = np.array([east - west, north - south])
    scale = min(box_pt / (sides_m + 2 * _MARGIN * sides_m.max()))  # points in a metre
    middle_pt = scale * np.array([west + east, south + north]) / 2
    station_pt = scale * ground.station_m
    facing = np.column_stack([np.sin(ground.bearing_rad), np.cos(ground.bearing_rad)])
    node_pt = [scale * at_m for *_, at_m in ground.nodes]
    more_pt = [] if markers_m is None else scale * markers_m[np.isfinite(markers_m[:, 0]), :2]
    centres = np.vstack([station_pt, station_pt + 10 * facing, *node_pt, *more_pt])
    halves = np.full(centres.shape, 4.5)
    stations = list(map(Name, ground.station_labels, ground.station_m))
    for name in (*targets, *stations * (len(stations) <= _MOST_NAMED_STATIONS)):
        half = np.array([0.3 * len(style.plain(name.text, 20)), 0.55]) * _FONT_PT
        places = scale * name.at_m + _offset_pt(_SIDES) + _SIDES * half
        apart = np.abs(places[:, None] - centres)
        hidden = np.prod(np.maximum(half + halves - apart, 0), axis=2).sum(axis=1)
        outside = np.maximum(np.abs(places - middle_pt) + half - box_pt / 2, 0).sum(axis=1)
        best = np.argmin(hidden + 10 * outside)
        write(axes, name, tuple(_SIDES[best]))
        centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])


def write(axes: Axes, name: Name, side: tuple[int, int]) -> None:
    """``side`` is -1, 0 or 1 towards the east and towards the north."""
    axes.annotate(
        style.plain(name.text, 20),
        (name.at_m[0], name.at_m[1]),
        tuple(_offset_pt(np.array(side))),
        textcoords="offset points",
        ha=("center", "left", "right")[side[0]],
        va=("center", "bottom", "top")[side[1]],
        fontsize=_FONT_PT,
        color=name.colour,
        weight=name.weight,
        zorder=8,
        path_effects=[withStroke(linewidth=1.6, foreground=("white", 0.8))],
        in_layout=False,
    )


def _offset_pt(side: Ints) -> Floats:
    return 6 * side / np.linalg.norm(side, axis=-1, keepdims=True)


def strokes(axes: Axes, position_m: Floats, **look: Any) -> None:
    """A line through each column of ``position_m`` [point, column, east and north]."""
    if np.isfinite(position_m).any():
        pen_up = np.full_like(position_m[:1], np.nan)
        points_m = np.concatenate([position_m, pen_up]).transpose(1, 0, 2)
        axes.plot(points_m[:, :, 0].ravel(), points_m[:, :, 1].ravel(), **look)


def marks(axes: Axes, position_m: Floats, **look: Any) -> None:
    if np.isfinite(position_m).any():
        look = {"linestyle": "none", "mec": "white", "mew": 0.5, **look}
        axes.plot(position_m[:, 0], position_m[:, 1], **look)
