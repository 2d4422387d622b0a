"""The report's plots, for your own figures.

Each function takes a trace (open, or its path), draws on the matplotlib axes ``ax`` and returns
them. Without ``ax`` it makes a figure of its own, which ``ax.figure.savefig`` can save.
``start_s`` and ``end_s`` choose a window of time. The plots of SINR, rate and tracking error also
take a list of traces, and compare them. ``sweep_cdf`` takes a whole sweep, and ``beam_pattern`` one
design.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from h5py import is_hdf5
from matplotlib.axes import Axes

from twin.analysis.metrics.pooled import measure_of, pooled
from twin.analysis.metrics.radiation import Radiation
from twin.analysis.metrics.run_metrics import RunMetrics, TraceOrPath, open_runs
from twin.analysis.plots import beams, charts, service, style, timelines
from twin.analysis.plots import map as map_plot
from twin.analysis.plots import sinr as sinr_plots
from twin.analysis.plots.pooled import draw_pooled
from twin.errors import InputError, InputWarning, require_type
from twin.radio import Design
from twin.scenario import Scenario, load_scenario
from twin.simulation.preparation import snapshot
from twin.trace import Trace

if TYPE_CHECKING:
    from pandas import DataFrame

if TYPE_CHECKING:
    from twin.radar.capture import Capture
    from twin.tracking import Detection

__all__ = [
    "beam_pattern",
    "link_load",
    "modes",
    "network_map",
    "power",
    "range_doppler",
    "save",
    "sensing_coverage",
    "sensing_sinr",
    "sensing_sinr_cdf",
    "sweep_cdf",
    "tracking_error",
    "user_coverage",
    "user_rate",
    "user_sinr",
    "user_sinr_cdf",
]

_COLUMN_IN = (style.COLUMN_IN, 3.0)
_MAP_TEXT_IN, _COVERAGE_TEXT_IN = 0.9, 1.5  # of the height, beside that of the map itself


def user_sinr(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The users' SINR over time: its range and its mean, with reselections and faults.

    Where the best user is far above the others, the axis ends below them and marks say so.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare their worst users.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.user_sinr(path).get_ylabel()
        'User SINR (dB)'
    """
    return _compare(sinr_plots.draw_user_sinr, trace, ax, start_s, end_s)


def user_rate(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The users' mean rate in each epoch, and the part of it that is guaranteed.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare both rates.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.user_rate(path).get_ylabel()
        'Rate (bit/s/Hz)'
    """
    return _compare(service.draw_user_rate, trace, ax, start_s, end_s)


def sensing_sinr(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The SINR of each target and their sum over time, with reselections and faults.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare their sums.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.sensing_sinr(path, start_s=0.1).get_xlabel()
        'Time (s)'
    """
    return _compare(sinr_plots.draw_sensing_sinr, trace, ax, start_s, end_s)


def tracking_error(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The position error of each target's track over time, with misses and false tracks.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare their GOSPA.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, it holds no tracks, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("tracking", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.tracking_error(path).get_ylabel()
        'Position error (m)'
    """
    return _compare(service.draw_tracking_error, trace, ax, start_s, end_s)


def user_sinr_cdf(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The distribution of SINR over all users, weighted by time.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare their distributions.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.user_sinr_cdf(path).get_xlabel()
        'User SINR (dB)'
    """
    return _compare(sinr_plots.draw_user_cdf, trace, _or_column(ax), start_s, end_s)


def sensing_sinr_cdf(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """The distribution of each target's SINR and of their sum, weighted by time.

    Args:
        trace: An open trace or its path; or a list of up to 8, to compare their sums.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.sensing_sinr_cdf(path).get_xlabel()
        'Sensing SINR (dB)'
    """
    return _compare(sinr_plots.draw_sensing_cdf, trace, _or_column(ax), start_s, end_s)


def sweep_cdf(
    sweep: DataFrame | str | Path,
    ax: Axes | None = None,
    *,
    quantity: str = "user_sinr",
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """A distribution over all the runs of a sweep, weighted by time, with a curve for each setting.

    A curve of SINR starts at the share of time with no signal at all. One of position error ends
    at the share of time in which targets were tracked.

    Args:
        sweep: Its folder; or what ``twin.sweep`` returns when given ``out``, or some rows of that.
        ax: The axes to draw on. By default those of a new figure, a paper's column wide.
        quantity: ``user_sinr``, ``user_rate``, ``sensing_sinr`` (of each target),
            ``sum_sensing_sinr`` or ``position_error``.
        start_s, end_s: The window of time in each run, in seconds. By default all of it.

    Returns:
        The axes.

    Raises:
        InputError: If the sweep kept no traces, or has over 16 settings.

    Example:
        >>> short = twin.load_scenario("default", {"duration_s": 0.1})
        >>> table = twin.sweep(short, {"users.count": [2, 4]}, seeds=2, out="users", workers=1)
        >>> axes = twin.plots.sweep_cdf("users", quantity="user_rate")
        >>> [line.get_label() for line in axes.lines]
        ['2', '4']
    """
    require_type("ax", ax, Axes | None, "matplotlib axes")
    measure = measure_of(quantity)
    pools = pooled(sweep, measure, start_s, end_s)
    axes = _or_column(ax)
    draw_pooled(axes, pools, measure)
    return axes


def network_map(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """Buildings, trajectories and the CPU's tracks, with modes and links as at the window's end.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.network_map(path).get_xlabel()
        'East (m)'
    """
    return _show(map_plot.draw_map, trace, ax, start_s, end_s, _MAP_TEXT_IN)


def sensing_coverage(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    height_m: float | None = None,
    rcs_dbsm: float | None = None,
) -> Axes:
    """Where the modes of the window's last epoch could detect a lone target.

    The transmitters with the strongest paths aim the power at each place in turn. The echo has its
    mean strength, and paths add in power. docs/analysis.md lists all that this assumes.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.
        height_m: Above the ground. By default the median height of the run's targets.
        rcs_dbsm: The mean radar cross section. By default the least of the run's targets.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, its channel model was a plug-in, or the window
            holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.sensing_coverage(path, height_m=30, rcs_dbsm=-13).get_xlabel()
        'East (m)'
    """
    draw = partial(map_plot.draw_coverage, entity="target", height_m=height_m, rcs_dbsm=rcs_dbsm)
    return _show(draw, trace, ax, start_s, end_s, _COVERAGE_TEXT_IN)


def user_coverage(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    height_m: float | None = None,
) -> Axes:
    """Where the modes of the window's last epoch could serve a lone user.

    All transmitters beam the power at each place in turn, over mean gains with no fading.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.
        height_m: Above the ground. By default the median height of the run's users.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, its channel model was a plug-in, or the window
            holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.user_coverage(path, height_m=1.5).get_xlabel()
        'East (m)'
    """
    draw = partial(map_plot.draw_coverage, entity="user", height_m=height_m)
    return _show(draw, trace, ax, start_s, end_s, _COVERAGE_TEXT_IN)


def beam_pattern(
    source: Trace | Scenario | str | Path,
    ax: Axes | None = None,
    *,
    design: Design | None = None,
    station: str | int | None = None,
    stream: int | None = None,
    epoch: int | None = None,
    time_s: float | None = None,
    seed: int | None = None,
    height_m: float | None = None,
) -> Axes:
    """What a design radiates: over the map, or by angle from one station.

    Users and targets are marked. A beam to a user follows their fading channel, so without a line
    of sight neither its lobes nor its nulls need point at a user.

    Args:
        source: A trace that was run with ``trace.record = "full"``, open or its path. With
            ``design``, the scenario or any trace that its snapshot came from.
        ax: The axes to draw on. By default those of a new figure, a paper's column wide.
        design: One that you have solved, in place of the recorded one.
        station: Its id or its number from 0, for its EIRP by angle. By default the map shows the
            power that arrives from all stations.
        stream: Only this column of the beams; the users' come first. By default all.
        epoch: Of a trace. By default the last.
        time_s, seed: Of a scenario, as they were given to ``twin.snapshot``.
        height_m: Of the map, above the ground. By default the median height of the targets.

    Returns:
        The axes.

    Raises:
        InputError: If the trace holds no beams, the design does not fit, or the station is silent.

    Example:
        >>> design = twin.solve(twin.snapshot("paper", seed=3), solver="rzf", selection="alternate")
        >>> twin.plots.beam_pattern("paper", design=design, seed=3, station=0).get_ylabel()
        'EIRP (dBm)'
    """
    require_type("ax", ax, Axes | None, "matplotlib axes")
    if station is not None and height_m is not None:
        raise InputError("height_m is for the map. Leave it out, or leave out station.")
    if ax is None:
        ax = style.new_figure(size_in=(style.COLUMN_IN, 3.9 if station is None else 3.0))[1]
    with _radiation(source, design, epoch, time_s, seed) as radiation:
        if station is None:
            beams.draw_over_map(ax, radiation, stream, height_m)
        else:
            beams.draw_by_angle(ax, radiation, station, stream)
    return ax


def modes(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """Each station over time: transmitting, receiving, switching, asleep or out of service.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.modes(path).get_xlabel()
        'Time (s)'
    """
    return _show(timelines.draw_modes, trace, ax, start_s, end_s)


def power(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """Each station's mean and peak transmit power, and its limit if it has one.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.power(path).get_ylabel()
        'Transmit power (W)'
    """
    return _show(timelines.draw_power, trace, ax, start_s, end_s)


def link_load(
    trace: Trace | str | Path,
    ax: Axes | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Axes:
    """Each fronthaul link's load over time, and when it was down.

    Args:
        trace: An open trace, or its path.
        ax: The axes to draw on. By default those of a new figure.
        start_s, end_s: The window of time, in seconds. By default the whole run.

    Returns:
        The axes.

    Raises:
        InputError: If the trace cannot be read, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("tight_tree", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.link_load(path).get_xlabel()
        'Time (s)'
    """
    return _show(timelines.draw_link_load, trace, ax, start_s, end_s)


def range_doppler(
    source: Capture | Trace | str | Path,
    ax: Axes | None = None,
    *,
    epoch: int | None = None,
    receiver: int | None = None,
    transmitter: int | None = None,
    detections: Sequence[Detection] | None = None,
) -> Axes:
    """The range-Doppler map of one pair of stations, with the true targets and clutter marked.

    Args:
        source: A capture, or a trace of a run with ``sensing.waveform = "ofdm"``.
        ax: The axes to draw on. By default those of a new figure.
        epoch: For a trace, the one whose look to show. By default one near the middle.
        receiver, transmitter: Indices of stations. By default those that see the targets best.
        detections: To mark, such as ``capture.detect()``. For a trace, by default the run's own.

    Returns:
        The axes.

    Raises:
        InputError: If the run had no waveform, or the stations are no such pair.

    Example:
        >>> path = twin.run(twin.load_scenario("airspace", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.range_doppler(path).get_ylabel()
        'Rate at which it shortens (m/s)'
    """
    from twin.analysis.plots import doppler  # the other plots need no receiver

    require_type("ax", ax, Axes | None, "matplotlib axes")
    require_type("epoch", epoch, Integral | None, "an epoch's number")
    if isinstance(source, doppler.Capture):
        if epoch is not None:
            raise InputError("A capture is of one epoch already. Leave epoch out.")
        capture = source
    else:
        with open_runs(source) as (run,):
            middle = doppler.middle_look(run.trace, range(run.trace.epochs))
            capture = doppler.look_of(run.trace, middle if epoch is None else epoch, receiver)
            if detections is None:
                detections = doppler.detections_at(run.trace, capture.end_s)
    pair = capture.clearest_pair(receiver, transmitter)
    ax = style.new_figure()[1] if ax is None else ax
    doppler.draw_range_doppler(ax, capture, pair, detections or ())
    return ax


def save(
    trace: Trace | str | Path | Sequence[Trace | str | Path],
    folder: str | Path,
    format: str = "pdf",
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    force: bool = False,
) -> list[Path]:
    """Save every plot that the trace has data for, sized for a paper's page or column.

    Args:
        trace: An open trace or its path; or a list of up to 8, each of which gets a subfolder.
        folder: Where the files go. It is made if need be.
        format: ``pdf``, ``svg`` or ``png``.
        start_s, end_s: The window of time, in seconds. By default the whole run.
        force: Whether to replace files that exist.

    Returns:
        The files written.

    Raises:
        InputError: If a file exists and ``force`` is not set; nothing is written then.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> twin.plots.save(path, "figures", "svg")[0].name
        'sensing_sinr.svg'
    """
    require_type("folder", folder, str | PathLike, "a path")
    require_type("format", format, str, "'pdf', 'svg' or 'png'")
    with open_runs(*_listed(trace), start_s=start_s, end_s=end_s) as runs:
        return charts.save_charts(charts.chart_files(runs, Path(folder), format, force))


def _compare(
    draw: Callable[[Axes, Sequence[RunMetrics]], None],
    trace: TraceOrPath | Sequence[TraceOrPath],
    ax: Axes | None,
    start_s: float | None,
    end_s: float | None,
) -> Axes:
    require_type("ax", ax, Axes | None, "matplotlib axes")
    axes = style.new_figure()[1] if ax is None else ax
    with open_runs(*_listed(trace), start_s=start_s, end_s=end_s) as runs:
        draw(axes, runs)
    return axes


def _show(
    draw: Callable[[Axes, RunMetrics], None],
    trace: TraceOrPath,
    ax: Axes | None,
    start_s: float | None,
    end_s: float | None,
    map_text_in: float | None = None,
) -> Axes:
    if isinstance(trace, list | tuple):
        raise InputError("This plot shows one trace. Call it for each, on axes of its own.")
    if ax is None and map_text_in:
        with open_runs(trace, start_s=start_s, end_s=end_s) as (run,):
            height_in = map_text_in + 0.9 * style.PAGE_WIDTH_IN * map_plot.map_aspect(run)
        ax = style.new_figure(size_in=(style.PAGE_WIDTH_IN, height_in))[1]
    return _compare(lambda axes, runs: draw(axes, runs[0]), trace, ax, start_s, end_s)


def _or_column(ax: Axes | None) -> Axes:
    return style.new_figure(size_in=_COLUMN_IN)[1] if ax is None else ax


@contextmanager
def _radiation(
    source: Trace | Scenario | str | Path,
    design: Design | None,
    epoch: int | None,
    time_s: float | None,
    seed: int | None,
) -> Iterator[Radiation]:
    wanted = "a trace; or a scenario, with your design as design=..."
    require_type("source", source, Trace | Scenario | str | PathLike, wanted)
    require_type("design", design, Design | None, "a twin.Design")
    if isinstance(source, Scenario) or not _names_a_trace(source):
        if design is None:
            raise InputError(
                f"'{getattr(source, 'name', source)}' is no trace. Give one, or give a scenario and"
                " design=twin.solve(twin.snapshot(scenario))."
            )
        if epoch is not None:
            raise InputError("epoch is for a trace. For a scenario, give time_s.")
        assert not isinstance(source, Trace)
        time_s = 0.0 if time_s is None else time_s
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the caller had them
            channels = snapshot(source, time_s, seed)
            scenario = load_scenario(source, None if seed is None else {"seed": seed})
        yield Radiation.in_scenario(scenario, float(time_s), channels, design)
    elif (time_s, seed) != (None, None):
        raise InputError("time_s and seed are for a scenario. For a trace, give epoch.")
    else:
        with open_runs(source) as (run,):
            yield Radiation.in_trace(run.trace, -1 if epoch is None else epoch, design)


def _names_a_trace(source: TraceOrPath) -> bool:
    return isinstance(source, Trace) or Path(source).suffix == ".h5" or is_hdf5(source)


def _listed(trace: TraceOrPath | Sequence[TraceOrPath]) -> list[TraceOrPath]:
    is_one = isinstance(trace, TraceOrPath) or not isinstance(trace, Iterable)
    return [trace] if is_one else list(trace)  # type: ignore[list-item, arg-type]
