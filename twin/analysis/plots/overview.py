"""The one figure that a run leaves beside its trace."""

from pathlib import Path

from twin.analysis.formatting import instant
from twin.analysis.metrics.run_metrics import TraceOrPath, open_runs
from twin.analysis.plots import style
from twin.analysis.plots.map import draw_map
from twin.analysis.plots.service import draw_tracking_error, draw_user_rate
from twin.analysis.plots.sinr import draw_sensing_sinr
from twin.analysis.plots.timelines import draw_modes


def save_overview(trace: TraceOrPath, out: str | Path) -> None:
    """The map, beside sensing, any tracking error, the users' rate and the modes over time."""
    with open_runs(trace) as runs:
        (run,) = runs
        plots = [draw_sensing_sinr, *[draw_tracking_error] * bool(run.tracking), draw_user_rate]
        ratios = {"width_ratios": (1, 1.1), "height_ratios": [1] * len(plots) + [1.4]}
        figure, axes = style.new_figure(len(plots) + 1, 2, (12.5, 7.0), **ratios)
        grid = axes[0, 0].get_gridspec()
        for unused in axes[:, 0]:
            unused.remove()
        map_axes = figure.add_subplot(grid[:, 0])
        style.dress(map_axes)
        draw_map(map_axes, run)
        *over_time, modes = axes[:, 1]
        for draw, each in zip(plots, over_time, strict=True):
            draw(each, runs)
            each.set_xlabel("")
            each.yaxis.label.set_size(9)
        draw_modes(modes, run)
        title = f"{style.plain(run.name)}: paths, and the network at {instant(run.window.end_s)}"
    figure.suptitle(title, x=0.01, ha="left")
    modes.tick_params(axis="y", labelsize=6)
    style.save_figure(figure, out)
