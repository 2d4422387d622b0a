"""The layers from which the still map, the coverage maps and the moving picture are built."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, PathPatch
from matplotlib.path import Path

from twin.analysis.metrics.geography import Estimates, Extent, Ground
from twin.analysis.metrics.modes import ASLEEP, SWITCHING
from twin.analysis.plots import names, style
from twin.radio.mode import Mode
from twin.units import Bools, Floats, Ints

_Z = Path([(-1, 1), (1, 1), (-1, -1), (1, -1)])
STATE_LOOKS: dict[int, dict[str, Any]] = {
    Mode.TRANSMIT: {"marker": "^", "color": style.TRANSMITTER, "label": "transmitter"},
    Mode.RECEIVE: {"marker": "v", "color": style.RECEIVER, "label": "receiver"},
    SWITCHING: {"marker": "h", "color": "white", "mec": style.GREY, "mew": 1, "label": "switching"},
    ASLEEP: {"marker": _Z, "color": "none", "mec": style.GREY, "mew": 1.3, "label": "asleep"},
    Mode.OFF: {"marker": "X", "color": style.FAILURE, "label": "out of service"},
}
_MARGIN = 0.06
_ASPECTS = (0.45, 1.0)  # the flattest and the tallest that a map may be
_MOST_NAMED_STATIONS, _MOST_NAMED_TARGETS = 40, 12
_MOST_VECTOR_RINGS = 2000


def marker_size(axes: Axes, ground: Ground) -> float:
    """Smaller in a paper's column, and in a crowd."""
    is_narrow = axes.bbox.width < style.COLUMN_IN * axes.figure.dpi
    return min(6 if is_narrow else 8, 8 if len(ground.station_m) <= _MOST_NAMED_STATIONS else 5)


def view_of(extent_m: Extent) -> Extent:
    """With a margin, and widened where the map would be a strip."""
    west, east, south, north = extent_m
    width_m, height_m = np.array([east - west, north - south])
    spare_m = 2 * _MARGIN * max(width_m, height_m)
    width_m = max(width_m + spare_m, (height_m + spare_m) / _ASPECTS[1])
    height_m = max(height_m + spare_m, width_m * _ASPECTS[0])
    across, up = west + east, south + north
    return (across - width_m) / 2, (across + width_m) / 2, (up - height_m) / 2, (up + height_m) / 2


def aspect_of(extent_m: Extent) -> float:
    """The height of its map over the width."""
    west, east, south, north = view_of(extent_m)
    return (north - south) / (east - west)


def frame(axes: Axes, extent_m: Extent) -> None:
    """Equal scales. The axes take the shape of the view, so that no part of them is empty."""
    view_m = view_of(extent_m)
    axes.set(xlabel="East (m)", ylabel="North (m)", xlim=view_m[:2], ylim=view_m[2:])
    axes.set_aspect("equal", adjustable="box")


def draw_buildings(axes: Axes, ground: Ground, extent_m: Extent, **look: Any) -> None:
    if rings := ground.outlines_m(extent_m):
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        look = {"fc": style.BUILDING, "ec": "#B5AEA2", "lw": 0.4, **look}
        axes.add_artist(PathPatch(outline, rasterized=len(rings) > _MOST_VECTOR_RINGS, **look))
        axes.fill([], [], label="building", **look)
        axes.grid(False)


def draw_bearings(axes: Axes, ground: Ground) -> None:
    """An arrow from each station, the way that its array faces."""
    arrows = _arrows_pt(axes, ground).T / 72
    look: dict[str, Any] = {"width": 0.011, "headwidth": 4.5, "color": style.INK, "zorder": 3.5}
    axes.quiver(*ground.station_m.T, *arrows, units="inches", scale=1, **look)
    axes.plot(
        [],
        [],
        ls="none",
        marker=r"$\rightarrow$",
        color=style.INK,
        mew=0,
        ms=9,
        label="array faces",
    )


def draw_stations(axes: Axes, ground: Ground, states: Ints) -> None:
    for state, look in STATE_LOOKS.items():
        size = marker_size(axes, ground) * (0.6 if state == ASLEEP else 1)
        marks(axes, ground.station_m[states == state], ms=size, zorder=4, **look)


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


def target_names(ids: Sequence[str], at: Floats, colours: Sequence[str]) -> list[names.Name]:
    """Of those that are present, unless they are too many."""
    present = np.flatnonzero(np.isfinite(at[:, 0])).tolist()
    named = [names.Name(ids[n], at[n, :2], colours[n], "bold", needed=True) for n in present]
    return named if len(named) <= _MOST_NAMED_TARGETS else []


def place_names(
    axes: Axes,
    ground: Ground,
    targets: Sequence[names.Name] = (),
    markers_m: Floats | None = None,
    bearings: bool = True,
) -> None:
    """Name ``targets`` and the stations, clear of ``markers_m`` and of any ``bearings``."""
    stations = list(map(names.Name, ground.station_labels, ground.station_m))
    more_m = np.empty((0, 2)) if markers_m is None else markers_m[:, :2]
    names.place(
        axes,
        [*targets, *stations * (len(stations) <= _MOST_NAMED_STATIONS)],
        np.vstack([ground.station_m, *(at_m for *_, at_m in ground.nodes), more_m]),
        _arrows_pt(axes, ground) if bearings else None,
    )


def _arrows_pt(axes: Axes, ground: Ground) -> Floats:
    facing = np.column_stack([np.sin(ground.bearing_rad), np.cos(ground.bearing_rad)])
    return 1.8 * marker_size(axes, ground) * facing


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
