"""What the CPU is told about the world, and what it can infer from that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import j0

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.simulation.state import Motion
from twin.units import NS_PER_S, Floats, from_db
from twin.world import Entities, Propagation, Scene, World
from twin.world.streams import stream


@dataclass(frozen=True, eq=False)
class Instant:
    """Positions and channels at one time: the true ones, or as the stations report them."""

    time_ns: int
    scene: Scene
    snapshot: Snapshot


Truth = Callable[[int], Instant]


def truth_of(world: World) -> Truth:
    """The world by the clock's time. Recent instants are kept, as each is needed several times."""

    @lru_cache(maxsize=6)
    def truth(time_ns: int) -> Instant:
        scene = world.scene(time_ns / NS_PER_S)
        return Instant(time_ns, scene, world.radio.snapshot(scene))

    return truth


def reported(truth: Instant, scenario: Scenario, radio: Propagation) -> Instant:
    """The truth with the stations' estimation error on the users' channels."""
    if scenario.control.estimation_error_db is None:
        return truth
    channel = truth.snapshot.user_channel.copy()
    variance = from_db(scenario.control.estimation_error_db) * radio.fading_variance(truth.scene)
    for user, name in enumerate(truth.scene.users.ids):
        random = stream(scenario.seed, "estimation error", name, truth.time_ns)
        error = random.standard_normal((*channel[:, user].shape, 2)) @ np.array([1, 1j])
        channel[:, user] += np.sqrt(variance[:, user, None] / 2) * error
    return replace(truth, snapshot=replace(truth.snapshot, user_channel=channel))


def quantised(snapshot: Snapshot, distortion: Floats) -> Snapshot:
    return replace(snapshot, distortion=distortion) if distortion.any() else snapshot


def tracked(before: Motion, bodies: Entities, time_ns: int) -> Motion:
    """Velocities as the difference between this report and the one before."""
    if time_ns <= before.time_ns:
        return before
    velocity_mps = np.full(bodies.position_m.shape, np.nan)
    now, then = np.nonzero(bodies.index[:, None] == before.index)
    elapsed_s = (time_ns - before.time_ns) / NS_PER_S
    velocity_mps[now] = (bodies.position_m[now] - before.position_m[then]) / elapsed_s
    return Motion(time_ns, bodies.index, bodies.position_m, velocity_mps)


def expected_error(
    scene: Scene, users: Motion, age_s: float, scenario: Scenario, radio: Propagation
) -> Floats:
    """[J, K] variance per antenna of the true channel, ``age_s`` on, less the reported one.

    Moving ``d`` metres adds ``2 (1 - J0(2 pi d / wavelength))`` times the fading power to the
    estimation error. A user seen only once is taken to move at ``users.speed_mps``.
    """
    speed_mps = np.linalg.norm(users.velocity_mps, axis=1)
    moved_m = np.nan_to_num(speed_mps, nan=scenario.users.speed_mps) * age_s
    relative = 2 * (1 - j0(2 * np.pi * moved_m / radio.wavelength_m))
    if scenario.control.estimation_error_db is not None:
        relative += from_db(scenario.control.estimation_error_db)
    return np.maximum(relative, 0) * radio.fading_variance(scene)
