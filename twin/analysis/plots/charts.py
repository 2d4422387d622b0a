"""The set of plots that the report shows and that can be saved as files."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.analysis.metrics.coverage import coverage_obstacle
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import sinr, style, timelines
from twin.analysis.plots.map import draw_coverage, draw_map, map_aspect
from twin.analysis.plots.service import draw_tracking_error, draw_user_rate
from twin.errors import InputError, option, suggest, warn

FORMATS = ("pdf", "svg", "png")
WIDE_IN, COLUMN_IN = style.PAGE_WIDTH_IN, style.COLUMN_IN

_THINNED = " Where a step holds several samples, its band reaches their extremes."


@dataclass(frozen=True)
class Chart:
    """A plot with its data. ``name`` is that of its file.

    A map grows in height by ``aspect`` times its width, and is saved a page wide.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[Axes], None]
    wide: bool = True
    height_in: float = 2.8
    aspect: float = 0

    def figure(self, width_in: float | None = None) -> Figure:
        width_in = width_in or (WIDE_IN if self.wide or self.aspect else COLUMN_IN)
        height_in = self.height_in + self.aspect * min(width_in, WIDE_IN)
        figure, axes = style.new_figure(size_in=(width_in, height_in))
        self.draw(axes)
        return figure


def service_charts(runs: Sequence[RunMetrics]) -> list[Chart]:
    """Of one run, or of several together. Plots of what was never present are left out."""
    charts = []

    def add(name: str, title: str, caption: str, draw: Callable, **size: Any) -> None:
        charts.append(Chart(name, title, caption, partial(draw, runs=runs), **size))

    several = len(runs) > 1
    thinned = _THINNED * any(run.sample_curves.steps.rows_each > 1 for run in runs)
    spread = "Weighted by time. Each curve starts at the share in which nothing was delivered."
    if any(run.tracking for run in runs):
        error = "Of each target, while it is tracked." + thinned
        gospa = "GOSPA, which also counts missed targets and false tracks."
        add("tracking_error", "Tracking error", gospa if several else error, draw_tracking_error)
    if any(run.delivery.saw("target") for run in runs):
        what = "As delivered, after the receive filters."
        what = "The sum over the targets." if several else what
        add("sensing_sinr", "Sensing SINR", what + thinned, sinr.draw_sensing_sinr)
        title = "Distribution of sensing SINR"
        add("sensing_sinr_cdf", title, spread, sinr.draw_sensing_cdf, wide=False)
    if any(run.delivery.saw("user") for run in runs):
        what = (
            "The mean over the users and over each epoch. The guaranteed rate counts no SINR"
            " above the threshold."
        )
        add("user_rate", "User rate", what, draw_user_rate, height_in=2.2)
        what = "The worst user at each moment." if several else "As delivered." + thinned
        add("user_sinr", "User SINR", what, sinr.draw_user_sinr)
        add("user_sinr_cdf", "Distribution of user SINR", spread, sinr.draw_user_cdf, wide=False)
    return sorted(charts, key=lambda chart: not chart.wide)


def network_charts(run: RunMetrics) -> list[Chart]:
    charts = _coverage_charts(run)

    def add(name: str, title: str, caption: str, draw: Callable, *size: float) -> None:
        charts.append(Chart(name, title, caption, partial(draw, run=run), True, *size))

    charts += _doppler_charts(run)
    stations, links = (run.trace.shape(axis)[0] for axis in ("bs", "link"))
    add("modes", "Modes", "Each row is a station.", timelines.draw_modes, _rows_in(stations))
    if links:
        what = "The busier direction of each link, at its peak within each step."
        add("link_load", "Link load", what, timelines.draw_link_load, _rows_in(links))
    what = "Of each station, counting zero while it receives."
    height_in = 2.3 + 0.06 * min(max(map(len, run.ground.station_ids)), 20)
    add("power", "Transmit power", what, timelines.draw_power, height_in)
    add(
        "network_map",
        "Trajectories",
        "With the modes and links at the end.",
        draw_map,
        0.8,
        _aspect(run),
    )
    return charts


def _coverage_charts(run: RunMetrics) -> list[Chart]:
    if coverage_obstacle(run.window):
        return []
    held = "With the last epoch's modes, power limits and bits, and nobody else to share them."
    sensing = (
        " The transmitters with the strongest paths aim the power at the place. The echo has its"
        " mean strength, and paths add in power."
    )
    users = " All transmitters beam the power at the place. Gains are means, with no fading."
    charts, size = [], (False, 1.3, _aspect(run))
    if run.delivery.saw("target"):
        draw = partial(draw_coverage, run=run, entity="target")
        title = "Where a target could be detected"
        charts.append(Chart("sensing_coverage", title, held + sensing, draw, *size))
    if run.delivery.saw("user"):
        draw = partial(draw_coverage, run=run, entity="user")
        title = "Where a user could be served"
        charts.append(Chart("user_coverage", title, held + users, draw, *size))
    return charts


def _doppler_charts(run: RunMetrics) -> list[Chart]:
    """Of the look in the middle of the window, if its samples can be made."""
    trace, epochs = run.trace, run.window.epochs
    if "looks/mode" not in trace:
        return []
    from twin.analysis.plots import doppler  # other reports need no receiver

    try:
        capture = doppler.look_of(trace, doppler.middle_look(trace, epochs), None)
    except InputError as error:
        warn(f"There is no range-Doppler map. {error}")
        return []
    found = doppler.detections_at(trace, capture.end_s)
    what = "From the IQ samples of one pair of stations, after the static canceller."
    what += " The detections are the run's, which all pairs make together." * bool(found)
    draw = partial(
        doppler.draw_range_doppler, capture=capture, pair=capture.clearest_pair(), detections=found
    )
    return [Chart("range_doppler", "Range-Doppler map", what, draw, True, 3.4)]


def chart_files(
    runs: Sequence[RunMetrics], folder: Path, format: str, force: bool
) -> dict[Path, Chart]:
    """Where each plot goes. With several runs, each has a subfolder beside the comparisons."""
    if format not in FORMATS:
        raise InputError(f"Figures cannot be saved as '{format}'. {suggest(format, FORMATS)}")
    for part in (folder, *folder.parents):
        if part.exists() and not part.is_dir():
            raise InputError(f"{part} is a file. Name a folder for the figures.")
    places = [(folder, service_charts(runs))]
    for number, run in enumerate(runs, 1):
        if len(runs) == 1:
            places.append((folder, network_charts(run)))
        else:
            own = folder / f"{number}_{re.sub(r'[^A-Za-z0-9.=-]+', '_', run.name)[-100:]}"
            places.append((own, service_charts([run]) + network_charts(run)))
    files = {at / f"{chart.name}.{format}": chart for at, charts in places for chart in charts}
    for path in files:
        if path.exists() and not force:
            raise InputError(
                f"{path} exists. Add {option('force')} to replace it, or choose another folder."
            )
    return files


def save_charts(files: dict[Path, Chart]) -> list[Path]:
    for path, chart in files.items():
        style.save_figure(chart.figure(), path)
    return list(files)


def _aspect(run: RunMetrics) -> float:
    return 0.9 * map_aspect(run)  # the rest of the width is the axis's


def _rows_in(rows: int) -> float:
    return 1.2 + 0.13 * min(max(rows, 6), 24)
