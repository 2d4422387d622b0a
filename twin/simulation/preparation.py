"""All that comes before a run's first epoch. It loads no solver, so ``twin check`` shares it."""

from __future__ import annotations  # keeps the signatures in help() short

from copy import deepcopy
from numbers import Integral, Real

from twin.constants import MAX_EXHAUSTIVE_STATIONS
from twin.errors import InputError, require_type
from twin.fronthaul import Network, build_network
from twin.radar.checks import check_radar
from twin.radar.notch import Notch
from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.scenario import Scenario, ScenarioLike, load_scenario
from twin.simulation.plausibility import warn_of_slips
from twin.units import to_ns
from twin.world import World

MAX_EPOCHS = 10**8
MAX_SAMPLES_PER_EPOCH = 10**5


def prepare(scenario: Scenario) -> tuple[World, Network]:
    """Read the input files and build the world and the fronthaul, or refuse the scenario."""
    _check_size(scenario)
    for key in scenario.plugins():
        scenario.load_plugin(key)
    world = World(scenario)
    check_radar(scenario, world)
    warn_of_slips(scenario, world)
    free = len(world.stations.ids) - len(scenario.control.pinned(world.stations.ids))
    if scenario.control.selection == "exhaustive" and free > MAX_EXHAUSTIVE_STATIONS:
        raise InputError(
            f"{scenario.place('control.selection')}: 'exhaustive' is limited to"
            f" {MAX_EXHAUSTIVE_STATIONS} stations that are not pinned, and there are {free}."
            " Use 'search'."
        )
    return world, build_network(scenario, world.stations, world.frame)


def snapshot(
    scenario: ScenarioLike = "default", time_s: float = 0.0, seed: int | None = None
) -> Snapshot:
    """The true channels of one instant, without a run and without a file.

    The fronthaul plays no part: every station is in service, and nothing is quantised. Under a
    waveform, ``rcs`` is what the static canceller leaves of the echoes, and clutter is left out.

    Args:
        scenario: A name, a path or a loaded scenario.
        time_s: From 0 to the scenario's ``duration_s``.
        seed: In place of the scenario's.

    Returns:
        The channels of the users and targets that are present then.

    Raises:
        InputError: For a bad scenario, or a time outside it.

    Example:
        >>> snapshot = twin.snapshot("paper", seed=3)
        >>> snapshot.user_channel.shape  # station, user, antenna
        (16, 8, 4)
        >>> bool(twin.solve(snapshot).served.all())
        True
    """
    require_type("time_s", time_s, Real, "a number of seconds")
    require_type("seed", seed, Integral | None, "a whole number")
    scenario = load_scenario(scenario, None if seed is None else {"seed": seed})
    if not 0 <= time_s <= scenario.duration_s:
        raise InputError(
            f"time_s is {time_s:g}, but the scenario lasts from 0 to {scenario.duration_s:g} s."
            " Choose a time in it, or raise its duration_s."
        )
    world = World(scenario)
    scene = world.scene(float(time_s))
    notch = Notch(Waveform.of(scenario), world.stations.position_m)
    velocity_mps = world.velocities_mps(scene.time_s)[1]
    true = notch(world.radio.snapshot(scene), scene.targets.position_m, velocity_mps)
    return deepcopy(true)  # a copy can be written to


def count_epochs(scenario: Scenario) -> int:
    """The last one is cut short where the duration is no multiple of the epoch."""
    return max(1, -(-to_ns(scenario.duration_s) // to_ns(scenario.control.epoch_s)))


def _check_size(scenario: Scenario) -> None:
    if (epochs := count_epochs(scenario)) > MAX_EPOCHS:
        raise InputError(
            f"{scenario.place('duration_s')}: that makes {epochs:,} epochs, and a run has at most"
            f" {MAX_EPOCHS:,}. Shorten it, or raise control.epoch_s."
        )
    period_s = scenario.trace.sample_period_s
    epoch_s = min(scenario.control.epoch_s, scenario.duration_s)
    if period_s is not None and epoch_s / period_s > MAX_SAMPLES_PER_EPOCH:
        raise InputError(
            f"{scenario.place('trace.sample_period_s')}: an epoch holds at most"
            f" {MAX_SAMPLES_PER_EPOCH:,} samples. Use {epoch_s / MAX_SAMPLES_PER_EPOCH:g} or more."
        )
