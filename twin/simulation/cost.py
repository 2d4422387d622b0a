"""Roughly what a run will take. ``twin check`` says it, and a study orders its runs by it."""

import math

import numpy as np

from twin.fronthaul import FaultState, Network, SharedLinks, find_routes
from twin.scenario import Scenario
from twin.simulation.preparation import count_epochs
from twin.trace import layout, tiles
from twin.world import World

# One core's time, rounded by judgement. tests/benchmarks/estimates.py compares what follows from
# these with the shipped scenarios, and tests/benchmarks/scale.py gives the times of large networks.
_BEAMS_S = {"fast": 0.007, "reference": 15.0}  # at the paper's size, which is:
_PAPER_STATIONS, _PAPER_ANTENNAS, _PAPER_USERS, _PAPER_STREAMS = 16, 64, 8, 11
_STREAMS_EXPONENT = 0.5
_ANTENNAS_EXPONENT = 1.15
_PAIR_S = 1e-7  # to work out one echo between two stations, in each epoch
_SEARCH_IN_SOLVES = 2.0
_THIN_SEARCH_IN_SOLVES = 200.0  # where the modes decide how many bits the links grant
_HARDER_IN_SOLVES = 3  # non-coherent sensing, an objective other than the sum, or one antenna
_TRACE_S = 0.2  # to begin one
_START_S = 2.0  # to load the program, and to draw the plot
_COMPILING_S = 15
_SAMPLE_S = 0.0005
_TRACING_PER_SIMULATED_S = 3.0


def describe_cost(scenario: Scenario, world: World, network: Network) -> str:
    time_s, size = (
        _START_S + run_time_s(scenario, world, network),
        _trace_bytes(scenario, world, network),
    )
    times = [(86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "s")]
    unit_s, name = next((unit for unit in times if time_s >= 2 * unit[0]), times[-1])
    space = f"{_rough(size / 1e9)} GB" if size >= 1e9 else f"{_rough(size / 1e6)} MB"
    plug_ins = ", plug-ins aside" if scenario.plugins() else ""
    cost = f"roughly {_rough(time_s / unit_s)} {name} on one core{plug_ins}, and {space} of trace"
    return f"{cost}; a first run also compiles the solver, for roughly {_COMPILING_S} s"


def _rough(value: float) -> str:
    """One significant digit, and at least 1."""
    return f"{max(1, float(f'{value:.1g}')):,.0f}"


def _selections_per_epoch(scenario: Scenario) -> float:
    epoch_s, settings = scenario.control.epoch_s, scenario.control.reselection
    periods_s = {
        "never": math.inf,
        "triggered": 1.0,
        "periodic": settings.period_s or epoch_s,
        "lookahead": (settings.period_s or 1.0) / settings.reviews,
    }
    return epoch_s / max(periods_s.get(str(settings.policy), 0), settings.min_dwell_s, epoch_s)


def _samples_per_epoch(scenario: Scenario) -> float:
    control, period_s = scenario.control, scenario.trace.sample_period_s
    is_late = control.compute_delay_s > 0 or not scenario.fronthaul.is_ideal
    per_selection = 5 * (control.selection_delay_s > 0) + (control.switch_time_s > 0)
    regular = control.epoch_s / period_s if period_s else 0
    return 1 + is_late + regular + per_selection * _selections_per_epoch(scenario)


def run_time_s(
    scenario: Scenario, world: World | None = None, network: Network | None = None
) -> float:
    """Without the ``world``, what comes from a file is taken to be of the paper's size."""
    control, stations = scenario.control, scenario.base_stations.count or _PAPER_STATIONS
    present = (scenario.users.count or _PAPER_USERS) + (scenario.targets.count or 0)
    if world is not None:
        scene = world.scene(0.0)
        stations, present = len(world.stations.ids), len(scene.users.ids) + len(scene.targets.ids)
    streams = max(present, _PAPER_STREAMS / 2)
    size = (
        max(stations * scenario.base_stations.antennas / _PAPER_ANTENNAS, 0.5) ** _ANTENNAS_EXPONENT
    )
    size *= (streams / _PAPER_STREAMS) ** _STREAMS_EXPONENT
    beams_s = _BEAMS_S.get(str(control.solver), _BEAMS_S["fast"]) * size
    if scenario.sensing.knowledge != "echoes" or control.objective != "sum":
        beams_s *= _HARDER_IN_SOLVES
    solves = 2**stations if control.selection == "exhaustive" else _SEARCH_IN_SOLVES
    if control.selection == "search" and scenario.base_stations.antennas == 1:
        solves *= _HARDER_IN_SOLVES
    if control.selection == "search" and network is not None and _is_thin(network):
        solves = _THIN_SEARCH_IN_SOLVES
    epoch_s = beams_s * (1 + solves * _selections_per_epoch(scenario))
    epoch_s += _PAIR_S * stations**2 * (1 + (scenario.targets.count or 0))
    epoch_s += _SAMPLE_S * max(size, 1) * (_samples_per_epoch(scenario) - 1)
    is_traced = scenario.propagation.model == "ray_tracing"
    tracing_s = _TRACING_PER_SIMULATED_S * scenario.duration_s if is_traced else 0
    return _TRACE_S + epoch_s * count_epochs(scenario) + tracing_s


def _is_thin(network: Network) -> bool:
    return SharedLinks(find_routes(network, FaultState())).depend_on_modes


def _trace_bytes(scenario: Scenario, world: World, network: Network) -> float:
    epochs, start = count_epochs(scenario), world.scene(0.0)
    present = len(start.users.ids), len(start.targets.ids)
    users, targets = (  # the columns of the tiles that hold anyone
        min(len(ids), 2 * (count + tiles.COLUMNS) + len(ids) * tiles.ROWS / epochs)
        for ids, count in zip((world.user_ids, world.target_ids), present, strict=True)
    )
    sizes: dict[str, float] = {axis: len(labels) for axis, labels in layout.LABELS.items()}
    sizes |= {"bs": network.stations, "antenna": network.antennas, "link": network.links}
    sizes |= {"user": users, "target": targets}
    sizes |= {"epoch": 1, "sample": _samples_per_epoch(scenario), "stream": sum(present)}
    datasets = layout.PER_EPOCH + layout.SAMPLES
    with_looks = scenario.sensing.waveform == "ofdm"
    sizes["scatterer"] = len(world.echoers.at(0.0).ids)
    datasets += tuple(each for each in layout.LOOKS if each.grows) if with_looks else ()
    datasets += layout.DESIGNS if scenario.trace.record == "full" or with_looks else ()
    datasets += () if world.radio.is_replayable else layout.CHANNELS
    return epochs * sum(
        np.dtype(dataset.dtype).itemsize
        * math.prod(sizes[axis.removeprefix("from_")] for axis in dataset.axes)
        for dataset in datasets
    )
