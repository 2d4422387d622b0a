"""The one picture that a run leaves beside its trace.

Every run waits for it, so its panels are placed by arithmetic: a layout engine would measure all
their text several times over, which takes longer than drawing them.
"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from twin.analysis.formatting import instant
from twin.analysis.metrics.run_metrics import TraceOrPath, open_runs
from twin.analysis.plots import style
from twin.analysis.plots.map import draw_map, map_aspect
from twin.analysis.plots.service import draw_tracking_error, draw_user_rate
from twin.analysis.plots.sinr import draw_sensing_sinr
from twin.analysis.plots.timelines import draw_modes

_DPI = 150
# In inches: the panels, the room for an axis's text to their left and below, and the title.
_WIDTH, _LEFT, _BELOW, _TITLE, _GAP = 4.7, 0.75, 0.45, 0.3, 0.13
_MODES_HEIGHT, _LEAST_HEIGHT = 1.7, 1.0
_FLAT = 0.8  # a map of a lower aspect leaves room for the modes below it


def save_overview(trace: TraceOrPath, out: str | Path) -> None:
    """The map, with sensing, any tracking error, the users' rate and the modes over time."""
    figure = Figure((2 * (_LEFT + _WIDTH) + 0.2, 6), _DPI)
    FigureCanvasAgg(figure)

    def panel() -> Axes:
        axes = figure.add_axes((0, 0, _WIDTH / figure.get_figwidth(), 1))
        style.dress(axes)
        for axis, most in ((axes.xaxis, 5), (axes.yaxis, 5)):  # ticks are slow to make and draw
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        return axes

    with open_runs(trace) as runs:
        (run,) = runs
        draw_map(map_axes := panel(), run)
        over_time = []
        for draw in (
            draw_sensing_sinr,
            *[draw_tracking_error] * bool(run.tracking),
            draw_user_rate,
        ):
            draw(axes := panel(), runs)
            over_time.append(axes)
        draw_modes(modes := panel(), run)
        aspect = map_aspect(run)
        title = (
            f"{style.plain(run.name)}: trajectories, and the network at {instant(run.window.end_s)}"
        )

    left = {map_axes: _WIDTH * aspect}
    right = dict.fromkeys(over_time, _LEAST_HEIGHT)
    (left if aspect < _FLAT else right)[modes] = _MODES_HEIGHT
    for axes in list(right)[:-1]:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
    height_in = max(map(_height_in, (left, right)))
    for column, stretched in ((left, [modes]), (right, list(right))):
        spare_in = (height_in - _height_in(column)) / len(stretched)
        column |= {axes: column[axes] + spare_in for axes in stretched if axes in column}
    figure.set_figheight(height_in + _TITLE)
    _stack(left, _LEFT, height_in)
    _stack(right, 2 * _LEFT + _WIDTH, height_in)
    _indent(modes, max(len(name.get_text()) for name in modes.get_yticklabels()))
    figure.text(0.008, 1 - 0.08 / figure.get_figheight(), title, size=11, va="top")
    style.save_figure(figure, out, dpi=_DPI, pil_kwargs={"compress_level": 2})


def _around_in(axes: Axes) -> tuple[float, float]:
    """The room for its key above, and for its axis below."""
    key = axes.get_legend()
    above_in = key.get_window_extent().height / _DPI + 0.08 if key else 0
    return above_in, _BELOW if axes.get_xlabel() else _GAP


def _height_in(column: dict[Axes, float]) -> float:
    return sum(height_in + sum(_around_in(axes)) for axes, height_in in column.items())


def _stack(column: dict[Axes, float], left_in: float, top_in: float) -> None:
    for axes, height_in in column.items():
        above_in, below_in = _around_in(axes)
        top_in -= above_in + height_in
        across_in, up_in = axes.figure.bbox.width / _DPI, axes.figure.bbox.height / _DPI
        axes.set_position(
            (left_in / across_in, top_in / up_in, _WIDTH / across_in, height_in / up_in)
        )
        top_in -= below_in


def _indent(modes: Axes, letters: int) -> None:
    """Make room for stations with long names."""
    more = max(0.15 + 0.07 * letters - _LEFT, 0) * _DPI / modes.figure.bbox.width
    left, bottom, width, height = modes.get_position().bounds
    modes.set_position((left + more, bottom, width - more, height))
