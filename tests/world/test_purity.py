"""The world is a function of the seed, the entity and the time, and of nothing else."""

import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.world.helpers import CHANNELS, make_world, snapshot_at
from twin.scenario import Scenario
from twin.world import World
from twin.world.channels.stochastic import StochasticModel

pytestmark = pytest.mark.filterwarnings("ignore:.*'umi' holds for")

SMALL = {"base_stations": {"count": 3, "antennas": 2}}
MODELS = st.sampled_from(["paper", "umi"])
MOBILITIES = st.sampled_from(["random_waypoint", "gauss_markov"])


def assert_same(one, other):
    for name in CHANNELS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


@given(st.lists(st.floats(0, 200), min_size=2, max_size=4), MODELS, MOBILITIES)
def test_earlier_queries_change_nothing(times_s, model, mobility):
    movers = {"count": 2, "mobility": mobility, "speed_mps": 60}
    settings = {**SMALL, "users": movers, "targets": movers, "propagation": {"model": model}}
    used = make_world(**settings)
    for time_s in times_s:
        last = snapshot_at(used, time_s)
    assert_same(last, snapshot_at(make_world(**settings), times_s[-1]))


def test_control_and_duration_change_nothing():
    comings = {"arrival_rate_hz": 1.0, "mean_stay_s": 4.0}
    one = make_world(users=comings)
    control = {"epoch_s": 0.007, "selection": "joint", "reselection": {"policy": "never"}}
    other = make_world(users=comings, control=control, duration_s=50.0)
    for epoch in range(100):
        snapshot_at(other, epoch * 0.007)
    assert_same(snapshot_at(one, 7.0), snapshot_at(other, 7.0))


@pytest.mark.parametrize("model", ["paper", "umi"])
def test_an_added_user_or_target_changes_nobody_else(model):
    few = make_world(propagation={"model": model})
    more = make_world(propagation={"model": model}, users={"count": 37}, targets={"count": 4})
    kept = snapshot_at(more, 4.2).subset(users=np.arange(8), targets=np.arange(3))
    assert_same(snapshot_at(few, 4.2), kept)


@pytest.mark.parametrize("model", ["paper", "umi"])
def test_an_added_station_changes_no_other(model):
    few = snapshot_at(make_world(propagation={"model": model}), 4.2)
    more = make_world(propagation={"model": model}, base_stations={"count": 19})
    kept = snapshot_at(more, 4.2).subset(stations=np.arange(16))
    for name in CHANNELS:
        np.testing.assert_allclose(getattr(few, name), getattr(kept, name), rtol=1e-12)


def test_another_seed_changes_everything():
    one, other = (snapshot_at(make_world(seed=seed), 0.0) for seed in (1, 2))
    for name in CHANNELS:
        assert not np.any(getattr(one, name)[0, 1] == getattr(other, name)[0, 1])


def test_channels_are_rebuilt_from_the_resolved_scenario_and_the_stations():
    scenario = Scenario().with_overrides({"propagation.model": "umi", "targets.kind": "human"})
    world = World(scenario)
    rebuilt = StochasticModel(Scenario.from_resolved(scenario.resolved()), world.stations)
    assert_same(rebuilt.snapshot(world.scene(3.0)), snapshot_at(world, 3.0))


def test_memory_does_not_grow_with_time():
    fast = {"count": 2, "speed_mps": 100}
    world = make_world(**SMALL, users={**fast, "mobility": "gauss_markov"}, targets=fast)

    def held_bytes(times_s):
        for time_s in times_s:
            snapshot_at(world, time_s)
        gc.collect()  # also empties the interpreter's lists of spare objects
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_bytes(range(0, 150, 5)), held_bytes(range(150, 900, 5))
    finally:
        tracemalloc.stop()
    assert late < early + 50_000
