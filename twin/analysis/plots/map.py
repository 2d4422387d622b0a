"""Still maps: the paths over a window with the network at its end, and coverage."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from twin.analysis.formatting import instant
from twin.analysis.metrics.coverage import Coverage, Entity, map_coverage
from twin.analysis.metrics.geography import Estimates, read_estimates
from twin.analysis.metrics.modes import SWITCHING, station_states, with_sleep
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import layers, style
from twin.constants import FLOOR_DB
from twin.units import Floats

# The colours begin at the required SINR, and rise in fixed steps so that runs can be compared.
_BANDS = 12
_SCALES = {"user": ("Greens", 5.0), "target": ("RdPu", 3.0)}  # with the step in dB
_UNCOVERED = "#BFC4C9"


def map_aspect(run: RunMetrics) -> float:
    """The height of ``draw_map``'s axes over their width."""
    return layers.aspect_of(run.ground.extent_m(*run.window.paths))


def draw_map(axes: Axes, run: RunMetrics) -> None:
    window, ground = run.window, run.ground
    user_m, target_m = window.paths
    extent_m, size = ground.extent_m(user_m, target_m), layers.marker_size(axes, ground)
    states, works = np.full(len(ground.station_m), SWITCHING), np.ones(len(ground.links), bool)
    if window.epochs:

        def last(name: str) -> np.ndarray:
            return window.last(f"samples/{name}")[None]

        mode = with_sleep(run.trace, last)
        states = station_states(run.trace, last("epoch"), last("time_s"), mode)[0]
        works = window.last("link_up")[ground.links] == 1
    layers.draw_stations(axes, ground, states)
    layers.draw_bearings(axes, ground)
    names = []
    if window.epochs:
        _draw_paths(axes, user_m, style.USER, label="user", marker="o", ms=0.65 * size)
        colours = style.target_colours(target_m.shape[1])
        for colour in dict.fromkeys(colours):
            these_m = target_m[:, np.array(colours) == colour]
            label = "target" if colour == colours[0] else None
            _draw_paths(axes, these_m, colour, label=label, marker="D", ms=0.75 * size)
        names = layers.target_names(run.trace.ids("target"), target_m[-1], colours)
        estimates = read_estimates(window, window.path_epochs)
        _draw_tracks(axes, estimates)
        layers.draw_estimates(axes, estimates, -1, estimates.magnification(extent_m))
    layers.draw_fronthaul(axes, ground, works)
    layers.draw_buildings(axes, ground, extent_m)
    layers.frame(axes, extent_m)
    last_m = np.concatenate([user_m[-1:], target_m[-1:]], axis=1).reshape(-1, 3)
    layers.place_names(axes, ground, names, last_m)
    style.legend_above(axes)


def _draw_paths(axes: Axes, position_m: Floats, colour: str, **mark: object) -> None:
    layers.strokes(axes, position_m, color=colour, linewidth=1.2, alpha=0.65, zorder=2)
    layers.marks(axes, position_m[-1], color=colour, zorder=5, **mark)


def _draw_tracks(axes: Axes, estimates: Estimates) -> None:
    """The pen is lifted where another track takes a slot."""
    position_m = estimates.position_m.repeat(2, axis=0)
    position_m[1:-1:2][np.diff(estimates.id, axis=0) != 0] = np.nan
    layers.strokes(axes, position_m, color=style.ESTIMATE, lw=1, ls=(0, (1, 2)), zorder=2.5)


def draw_coverage(
    axes: Axes,
    run: RunMetrics,
    entity: Entity,
    height_m: float | None = None,
    rcs_dbsm: float | None = None,
) -> None:
    ground, coverage = run.ground, map_coverage(run.window, run.ground, entity, height_m, rcs_dbsm)
    extent_m, sinr_db = coverage.extent_m, np.maximum(coverage.sinr_db, FLOOR_DB)
    scale, step_db = _SCALES[entity]
    levels_db = coverage.required_db + step_db * np.arange(_BANDS + 1)
    bands = ListedColormap(colormaps[scale](np.linspace(0.08, 0.66, _BANDS)))
    colours = bands.with_extremes(under=_UNCOVERED, bad=style.BUILDING)
    norm = BoundaryNorm(levels_db, _BANDS)
    image = axes.imshow(
        sinr_db, colours, norm, origin="lower", extent=extent_m, interpolation="none"
    )
    bar = axes.figure.colorbar(
        image,
        ax=axes,
        location="bottom",
        extend="both",
        aspect=30,
        shrink=0.8,
        pad=0.02,
        format="{x:z.0f}",
    )
    bar.set_ticks(levels_db[::2].tolist())
    verb = "serve" if entity == "user" else "detect"
    traced = run.trace.scenario["propagation"]["model"] == "ray_tracing"
    model = " without reflections" if traced and entity == "user" else ""
    label = f"SINR (dB){model}; grey: too low to {verb}\n{_assumptions(coverage)}"
    bar.set_label(label, fontsize=8)
    bar.ax.tick_params(labelsize=8)
    layers.draw_stations(axes, ground, coverage.mode)
    layers.draw_bearings(axes, ground)
    layers.draw_buildings(axes, ground, extent_m, fc="none", ec="#7A746A")
    layers.place_names(axes, ground)
    axes.set(xlabel="East (m)", ylabel="North (m)", xlim=extent_m[:2], ylim=extent_m[2:])
    axes.grid(False)
    style.legend_above(axes)


def _assumptions(coverage: Coverage) -> str:
    who = "user" if coverage.rcs_dbsm is None else f"{coverage.rcs_dbsm:.3g} dBsm target"
    return f"A lone {who} {coverage.height_m:.3g} m up; modes at {instant(coverage.time_s)}"
