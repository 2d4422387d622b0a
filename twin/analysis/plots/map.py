"""The map: tracks over the whole window, and the network as it stands at the window's end."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from twin.analysis.metrics.delivery import OUT_OF_SERVICE, RECEIVE, TRANSMIT
from twin.analysis.metrics.geography import Ground, read_ground
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.window import Window
from twin.analysis.plots import style
from twin.analysis.plots.timelines import RECEIVE_COLOUR, TRANSMIT_COLOUR
from twin.units import Bools, Floats

_MOST_TRACK_POINTS = 2000
_MOST_POSITIONS = 1_000_000
_MODE_LOOKS = {
    TRANSMIT: {"marker": "^", "color": TRANSMIT_COLOUR, "label": "transmitter"},
    RECEIVE: {"marker": "v", "color": RECEIVE_COLOUR, "label": "receiver"},
    OUT_OF_SERVICE: {"marker": "X", "color": style.BLACK, "label": "out of service"},
}


def draw_map(axes: Axes, run: RunMetrics) -> None:
    window, ground = run.window, read_ground(run.trace)
    user_m, target_m = _tracks(window)
    modes = _last(window, "samples/mode", window.samples, OUT_OF_SERVICE)
    size = 8 if len(modes) <= 40 else 5
    for mode, look in _MODE_LOOKS.items():
        _marks(axes, ground.station_m[modes == mode], ms=size, zorder=4, **look)
    _draw_tracks(axes, user_m, style.GREEN, "user", marker="o", ms=0.65 * size)
    _draw_tracks(axes, target_m, style.PURPLE, "target", marker="D", ms=0.75 * size)
    _draw_fronthaul(axes, ground, _last(window, "link_up", window.epochs, 1)[ground.links] == 1)

    west, east, south, north = ground.extent_m(user_m, target_m)
    axes.ignore_existing_data_limits = True
    axes.update_datalim([(west, south), (east, north)])
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    style.legend_above(axes)


def _tracks(window: Window) -> tuple[Floats, Floats]:
    """[time, entity, xyz] for the users and the targets, at evenly spread epochs."""
    epochs = window.epochs
    bodies = window.trace.shape("user")[0] + window.trace.shape("target")[0]
    count = min(len(epochs), _MOST_TRACK_POINTS, max(_MOST_POSITIONS // (bodies + 1), 2))
    shown = np.linspace(epochs.start, epochs.stop - 1, count).round().astype(int)
    return window.pick("user_position_m", shown), window.pick("target_position_m", shown)


def _last(window: Window, name: str, rows: range, default: int) -> np.ndarray:
    if not rows:
        return np.full(window.trace.shape(name)[1], default)
    return window.trace.read(name, rows[-1], rows.stop)[0]


def _draw_tracks(axes: Axes, position_m: Floats, colour: str, label: str, **mark: Any) -> None:
    if np.isnan(position_m).all():
        return
    pen_up = np.full_like(position_m[:1], np.nan)
    east, north, _ = np.concatenate([position_m, pen_up]).transpose(1, 0, 2).reshape(-1, 3).T
    axes.plot(east, north, color=colour, linewidth=0.9, alpha=0.6, zorder=2)
    last_m = position_m[-1, :, :2]
    _marks(axes, last_m, color=colour, label=f"{label} and track", zorder=5, **mark)


def _draw_fronthaul(axes: Axes, ground: Ground, works: Bools) -> None:
    for chosen, look in (
        (works, {"color": "#BBBBBB", "linewidth": 0.8, "label": "link"}),
        (~works, {"color": style.VERMILION, "linestyle": "--", "label": "link down"}),
    ):
        if chosen.any():
            ends = ground.link_m[chosen]
            strokes = np.concatenate([ends, np.full_like(ends[:, :1], np.nan)], axis=1)
            axes.plot(*strokes.reshape(-1, 2).T, zorder=1.5, **look)
    for kind, label, colour in (("switch", "switch", style.GREY), ("cpu", "CPU", style.BLACK)):
        at = np.array([at for _, each, at in ground.nodes if each == kind]).reshape(-1, 2)
        _marks(axes, at, marker="s", ms=6, color=colour, label=label, zorder=3)


def _marks(axes: Axes, position_m: Floats, **look: Any) -> None:
    if len(position_m):
        axes.plot(*position_m.T, linestyle="none", mec="white", mew=0.5, **look)
