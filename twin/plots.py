"""The report's plots, for your own figures.

Each function takes a trace (open, or its path), draws on the matplotlib axes ``ax`` and returns
them. Without ``ax`` it makes a figure of its own, which ``ax.figure.savefig`` can save.
``start_s`` and ``end_s`` choose a window of time. The four SINR plots also take a list of traces,
and compare them.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.axes import Axes

from twin.analysis.metrics.run_metrics import RunMetrics, Source, open_runs
from twin.analysis.plots import charts, style, timelines
from twin.analysis.plots import map as map_plot
from twin.analysis.plots import sinr as sinr_plots
from twin.errors import InputError

__all__ = [
    "link_load",
    "modes",
    "network_map",
    "power",
    "save",
    "sensing_sinr",
    "sensing_sinr_cdf",
    "user_sinr",
    "user_sinr_cdf",
]

_Sources = Source | Sequence[Source]
_Time = float | None


def user_sinr(
    trace: _Sources, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """The users' range and mean over time, with reselections and faults; or each trace's worst."""
    return _compare(sinr_plots.draw_user_sinr, trace, ax, start_s, end_s)


def sensing_sinr(
    trace: _Sources, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """The targets and their sum over time, with reselections and faults; or each trace's sum."""
    return _compare(sinr_plots.draw_sensing_sinr, trace, ax, start_s, end_s)


def user_sinr_cdf(
    trace: _Sources, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """The time-weighted distribution over all users."""
    return _compare(sinr_plots.draw_user_cdf, trace, ax, start_s, end_s)


def sensing_sinr_cdf(
    trace: _Sources, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """The time-weighted distribution of each target and of their sum; or of each trace's sum."""
    return _compare(sinr_plots.draw_sensing_cdf, trace, ax, start_s, end_s)


def network_map(
    trace: Source, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """The tracks of users and targets, with modes and fronthaul links as at the window's end."""
    return _show(map_plot.draw_map, trace, ax, start_s, end_s)


def modes(
    trace: Source, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """Each station's mode over time."""
    return _show(timelines.draw_modes, trace, ax, start_s, end_s)


def power(
    trace: Source, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """Each station's mean and peak transmit power."""
    return _show(timelines.draw_power, trace, ax, start_s, end_s)


def link_load(
    trace: Source, ax: Axes | None = None, *, start_s: _Time = None, end_s: _Time = None
) -> Axes:
    """Each fronthaul link's load over time, and when it was down."""
    return _show(timelines.draw_link_load, trace, ax, start_s, end_s)


def save(
    trace: _Sources,
    folder: str | Path,
    format: str = "pdf",
    *,
    start_s: _Time = None,
    end_s: _Time = None,
    force: bool = False,
) -> list[Path]:
    """Save every plot as ``pdf``, ``svg`` or ``png``, sized for a paper, and list the files."""
    with open_runs(*_listed(trace), start_s=start_s, end_s=end_s) as runs:
        return charts.save_charts(charts.chart_files(runs, Path(folder), format, force))


def _compare(
    draw: Callable[[Axes, Sequence[RunMetrics]], None],
    trace: _Sources,
    ax: Axes | None,
    start_s: _Time,
    end_s: _Time,
) -> Axes:
    axes = style.new_figure()[1] if ax is None else ax
    with open_runs(*_listed(trace), start_s=start_s, end_s=end_s) as runs:
        draw(axes, runs)
    return axes


def _show(
    draw: Callable[[Axes, RunMetrics], None],
    trace: Source,
    ax: Axes | None,
    start_s: _Time,
    end_s: _Time,
) -> Axes:
    if not isinstance(trace, Source):
        raise InputError("This plot shows one trace. Call it for each, on axes of its own.")
    return _compare(lambda axes, runs: draw(axes, runs[0]), trace, ax, start_s, end_s)


def _listed(trace: _Sources) -> list[Source]:
    return [trace] if isinstance(trace, Source) else list(trace)
