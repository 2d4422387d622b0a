"""Selection on what a split delivers: over thin links, and with targets that it cannot see."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.drops import alternate, assert_valid, drop
from twin.fronthaul import allocate
from twin.optimize.objective import Objective
from twin.optimize.selection.holding import held_modes
from twin.radio.mode import modes_of


def thin_scenario(seed, capacity_bps, **more):
    settings = {"seed": seed, "fronthaul.capacity_bps": capacity_bps, "duration_s": 0.3}
    return twin.load_scenario("tight_tree", settings | more)


def thin_problem(seed, capacity_bps, **more):
    with twin.Simulation(thin_scenario(seed, capacity_bps, **more)) as simulation:
        problem = simulation.observe().problem()
    return problem, problem["fronthaul"].routes


def delivered(snapshot, routes, is_transmitter):
    """The users served and the sum of sensing SINRs in dB, with the streams that are granted."""
    granted = allocate(routes, modes_of(is_transmitter))
    snapshot = replace(snapshot, distortion=granted.distortion, in_service=granted.carried)
    design = twin.solve(snapshot, is_transmitter=is_transmitter)
    return design.served.sum(), 10 * np.log10(twin.sensing_sinr(snapshot, design).sum())


def best_random(snapshot, routes, seed):
    splits = np.random.default_rng(seed).random((20, snapshot.stations)) < 0.5
    return max(delivered(snapshot, routes, m) for m in splits if 0 < m.sum() < len(m))


@pytest.mark.parametrize("capacity_bps", [pytest.param(0.6e9, marks=pytest.mark.slow), 2e9])
def test_search_delivers_more_than_the_best_of_twenty_random_splits(capacity_bps):
    gains = []
    for seed in range(2):
        problem, routes = thin_problem(seed, capacity_bps)
        snapshot = problem["snapshot"]
        ours = delivered(snapshot, routes, twin.solve(**problem).is_transmitter)
        gains.append(np.subtract(ours, best_random(snapshot, routes, seed)))
    users, gain_db = np.transpose(gains)
    assert users.min() >= 0
    assert gain_db.min() > -0.5
    assert gain_db.mean() > -0.1


SMALL = {"base_stations.count": 6, "fronthaul.branches": 2, "users.count": 3}


@pytest.mark.parametrize("selection", ["search", "exhaustive"])
def test_the_best_split_on_thin_links_is_found_and_promises_what_it_delivers(selection):
    problem, routes = thin_problem(0, 1e9, **SMALL)
    snapshot, design = problem["snapshot"], twin.solve(**problem, selection=selection)
    every = np.arange(1, 63)[:, None] >> np.arange(6) & 1 == 1
    best = max(delivered(snapshot, routes, modes) for modes in every)
    assert delivered(snapshot, routes, design.is_transmitter) == pytest.approx(best, abs=0.1)
    granted = allocate(routes, modes_of(design.is_transmitter))
    assert not design.beams[~granted.carried].any()
    assert not design.filters[:, ~granted.carried].any()
    assert_valid(replace(snapshot, distortion=granted.distortion), design)


@pytest.mark.parametrize(
    "reselection", [{"hysteresis_db": 1}, {"policy": "lookahead", "draws": 1}], ids=str
)
def test_a_run_chooses_its_modes_for_what_the_links_grant(reselection):
    more = {f"control.reselection.{key}": value for key, value in reselection.items()}
    more |= SMALL | {"base_stations.count": 12, "control.reselection.period_s": 0.1}
    gains = []
    for seed in range(2):
        with twin.Simulation(thin_scenario(seed, 0.6e9, **more)) as simulation:
            simulation.step()
            problem = simulation.observe().problem()
            simulation.step()
            chosen = simulation.observe().is_transmitter
        blind = twin.solve(**problem | {"fronthaul": None}).is_transmitter
        arguments = problem["snapshot"], problem["fronthaul"].routes
        gains.append(delivered(*arguments, chosen)[1] - delivered(*arguments, blind)[1])
    assert np.mean(gains) > 1


def test_ample_links_need_no_asking():
    with twin.Simulation(thin_scenario(0, 25e9)) as simulation:
        assert "fronthaul" not in simulation.observe().problem()


@pytest.mark.parametrize(
    ("fronthaul", "words"),
    [
        ("tree", "must be a function"),
        (lambda modes: modes, "two arrays of the shape"),
        (lambda modes: (modes == 1, 0.0 * modes), "carry a transmitter and a receiver"),
        (lambda modes: (modes >= 0, modes + 2.0), "distortion must be at least 0 and below 1"),
    ],
)
def test_a_wrong_fronthaul_is_refused_in_words(fronthaul, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(drop(0, stations=4, users=2), fronthaul=fronthaul)


def hidden(snapshot, seen_by):
    """Only the stations ``seen_by`` have a path to target 1."""
    steering = snapshot.steering.copy()
    steering[~np.isin(np.arange(snapshot.stations), seen_by), 1] = 0
    return replace(snapshot, steering=steering)


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("objective", ["max_min", "proportional_fair"])
@pytest.mark.parametrize(
    ("seen_by", "modes"), [([], None), ([3], None), ([0, 2], alternate(6))], ids=str
)
def test_a_target_that_cannot_be_seen_costs_the_others_nothing(coherent, objective, seen_by, modes):
    snapshot = hidden(drop(0, stations=6, users=3, coherent=coherent), seen_by)
    design = twin.solve(snapshot, objective=objective, is_transmitter=modes, weights=[1, 5, 2])
    assert_valid(snapshot, design)
    others = snapshot.subset(targets=[0, 2])
    without = twin.solve(others, objective=objective, is_transmitter=modes, weights=[1, 2])
    expected = np.insert(twin.sensing_sinr(others, without), 1, 0)
    assert twin.sensing_sinr(snapshot, design) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("coherent", [True, False])
def test_max_min_leaves_out_a_target_behind_walls_but_not_a_faint_one(coherent):
    snapshot = drop(0, stations=6, users=3, coherent=coherent)

    def solved(snapshot):
        return twin.sensing_sinr(snapshot, twin.solve(snapshot, objective="max_min"))

    def with_leg_loss(db):
        return replace(snapshot, steering=snapshot.steering * [[1], [10 ** (-db / 20)], [1]])

    alone = solved(snapshot.subset(targets=[0, 2]))
    assert solved(with_leg_loss(45))[[0, 2]] == pytest.approx(alone, rel=1e-3)
    assert solved(with_leg_loss(10))[[0, 2]].min() < alone.min() / 2


def test_modes_are_held_for_the_targets_that_can_be_seen():
    snapshot = drop(0, stations=8, users=3)
    both = hidden(snapshot, []), snapshot.subset(targets=[0, 2])
    assert np.array_equal(*(held_modes([each], objective="max_min") for each in both))


@pytest.mark.parametrize("coherent", [True, False])
def test_two_stations_that_alone_see_a_target_are_given_different_modes(coherent):
    snapshot = hidden(drop(0, stations=8, users=3, coherent=coherent), [2, 4])
    design = twin.solve(snapshot, objective="max_min")
    assert Objective.of("max_min", 3).value(twin.sensing_sinr(snapshot, design)) > 0
