"""The one figure that a run leaves beside its trace."""

from pathlib import Path

from twin.analysis.formatting import instant
from twin.analysis.metrics.run_metrics import Source, open_runs
from twin.analysis.plots import style
from twin.analysis.plots.map import draw_map
from twin.analysis.plots.sinr import draw_sensing_sinr, draw_user_sinr
from twin.analysis.plots.timelines import draw_modes


def save_overview(trace: Source, out: str | Path) -> None:
    """The map with tracks and modes, beside the SINRs and the modes over time."""
    figure, axes = style.new_figure(3, 2, (12.5, 7.0), width_ratios=(1, 1.15))
    grid = axes[0, 0].get_gridspec()
    for unused in axes[:, 0]:
        unused.remove()
    map_axes = figure.add_subplot(grid[:, 0])
    style.dress(map_axes)
    sensing, users, modes = axes[:, 1]
    with open_runs(trace) as runs:
        draw_map(map_axes, runs[0])
        draw_sensing_sinr(sensing, runs)
        draw_user_sinr(users, runs)
        draw_modes(modes, runs[0])
        end = instant(runs[0].window.end_s)
        title = f"{style.plain(runs[0].name)}: tracks, and the network at {end}"
    figure.suptitle(title, x=0.01, ha="left")
    sensing.set_xlabel("")
    users.set_xlabel("")
    modes.tick_params(axis="y", labelsize=6)
    style.save_figure(figure, out)
