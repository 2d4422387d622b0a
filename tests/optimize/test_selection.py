"""Mode selection and admission."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ncx2

import twin
from tests.drops import alternate, assert_valid, drop, gaussian, sensing_db
from twin.optimize import NoSplitError, reference
from twin.optimize.ageing import robust_margin
from twin.optimize.coherent.model import CoherentModel
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.problem import Problem
from twin.optimize.reference import ReferenceSolver
from twin.optimize.selection.holding import held_modes
from twin.optimize.selection.local import LocalSearch
from twin.radio.mode import modes_of

PAPER = ["communication_centric", "sensing_centric", "joint"]
QUICK = [*PAPER, "random", "search"]


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    stations=st.integers(2, 6),
    antennas=st.integers(1, 3),
    users=st.integers(0, 6),
    targets=st.integers(0, 3),
    target_db=st.sampled_from([-10, 8, 25, 40, 90]),
    distortion=st.sampled_from([0, 0, 0.1]),
    station_power_w=st.sampled_from([np.inf, np.inf, 0.3, 1e-3]),
    selection=st.sampled_from(QUICK),
    objective=st.sampled_from(["sum", "proportional_fair", "max_min"]),
)
def test_every_design_meets_the_constraints(selection, objective, **network):
    snapshot = drop(**network)
    assert_valid(snapshot, twin.solve(snapshot, selection=selection, objective=objective))


@pytest.mark.parametrize("selection", QUICK)
@pytest.mark.parametrize("dead", ["user_channel", "steering", "rcs", "bs_channel"])
def test_channels_that_are_zero_do_no_harm(selection, dead):
    snapshot = drop(0, stations=5, antennas=2, users=2, targets=2)
    snapshot = replace(snapshot, **{dead: 0 * getattr(snapshot, dead)})
    design = twin.solve(snapshot, selection=selection)
    assert_valid(snapshot, design)
    assert design.served.sum() == (0 if dead == "user_channel" else 2)


@pytest.mark.parametrize("selection", PAPER)
def test_the_papers_methods_choose_alike_on_either_solver(selection, monkeypatch):
    snapshot = drop(1, stations=5, antennas=2, users=2, targets=2)
    monkeypatch.setattr(reference, "MAX_STEPS", 2)  # the final beams are not the subject here
    fast, slow = (
        twin.solve(snapshot, selection=selection, solver=s) for s in ("fast", "reference")
    )
    assert_valid(snapshot, slow)
    assert fast.is_transmitter.tolist() == slow.is_transmitter.tolist()


def test_communication_centric_gives_up_the_station_that_users_cannot_hear():
    snapshot = drop(2, stations=4, antennas=1, users=3, target_db=0)
    channel = snapshot.user_channel * np.array([1, 1, 1e-3, 1])[:, None, None]
    design = twin.solve(replace(snapshot, user_channel=channel), selection="communication_centric")
    assert design.is_transmitter.tolist() == [True, True, False, True]


def test_search_beats_the_papers_methods_of_which_two_beat_random(first_seed=0):
    """Communication-centric does not reliably beat random, and on one drop in about a hundred the
    search ends over 0.1 dB below one of the three.
    """
    drops = [drop(first_seed + n) for n in range(24)]
    levels = {
        m: np.array([sensing_db(s, twin.solve(s, selection=m)) for s in drops]) for m in QUICK
    }
    assert all(levels[m].mean() > levels["random"].mean() + 1 for m in PAPER[1:])
    assert levels["search"].mean() > levels["joint"].mean() + 0.25
    lead = levels["search"] - np.max([levels[m] for m in PAPER], axis=0)
    assert lead.mean() > 0.1
    assert np.sum(lead < -0.1) <= 3


def test_exhaustive_is_the_best_split_and_search_is_near_it():
    snapshot = drop(3, stations=6, users=4)
    splits = [np.isin(range(6), tx) for n in range(1, 6) for tx in combinations(range(6), n)]
    best = max(sensing_db(snapshot, twin.solve(snapshot, is_transmitter=m)) for m in splits)
    assert sensing_db(snapshot, twin.solve(snapshot, selection="exhaustive")) == pytest.approx(best)
    assert sensing_db(snapshot, twin.solve(snapshot)) > best - 0.15


@pytest.mark.parametrize("selection", [*QUICK, "exhaustive"])
def test_pinned_stations_keep_their_mode(selection):
    snapshot = drop(4, stations=6, users=4)
    free = twin.solve(snapshot, selection=selection).is_transmitter
    pinned = {j: "receive" if free[j] else "transmit" for j in (0, 3)}
    design = twin.solve(snapshot, selection=selection, pinned=pinned)
    assert_valid(snapshot, design)
    assert (design.is_transmitter != free)[[0, 3]].all()


@given(st.integers(0, 10**6))
def test_search_is_never_worse_than_the_modes_in_force(seed):
    snapshot = drop(seed, stations=8)
    held = twin.solve(snapshot, selection="joint")
    found = twin.solve(snapshot, start=held.is_transmitter)
    assert sensing_db(snapshot, found) >= sensing_db(snapshot, held) - 1e-6


@pytest.mark.parametrize(
    ("network", "bias"),
    [({"users": 3}, 100), ({"users": 10, "antennas": 2, "target_db": -10}, -100)],
    ids=["the winner falls short of its score", "the users crowd the antennas"],
)
def test_full_solves_rescue_a_search_whose_score_misleads(network, bias, monkeypatch):
    honest = CoherentModel.score
    monkeypatch.setattr(CoherentModel, "score", lambda *a, **k: bias - honest(*a, **k))
    for snapshot in (drop(seed, stations=7, **network) for seed in range(2)):
        found, *papers = (
            sensing_db(snapshot, twin.solve(snapshot, selection=m)) for m in ("search", *PAPER[1:])
        )
        assert found > max(papers) - 1e-6


@pytest.mark.parametrize("targets", [0, 2])
def test_the_modes_in_force_stay_where_nothing_is_to_be_gained(targets):
    snapshot = drop(0, stations=6, users=2, targets=targets)
    snapshot = replace(snapshot, rcs=0 * snapshot.rcs)
    for start in (alternate(6), ~alternate(6), np.arange(6) < 2):
        assert (twin.solve(snapshot, start=start).is_transmitter == start).all()


@given(st.permutations(range(8)), st.permutations(range(8)))
def test_a_climb_swaps_stations_where_no_flip_gains(worth, order):
    def score(splits):
        return splits @ np.array(worth) - 100.0 * abs(splits.sum(axis=1) - 4)

    search = LocalSearch(score, ModeConstraints.of(drop(0, stations=8)), np.arange(8))
    assert search.climb(modes_of(np.array(order) < 4)) == 4 + 5 + 6 + 7


def test_random_selection_follows_its_seed():
    first, again, other = (twin.solve(drop(0), selection="random", seed=s) for s in (1, 1, 2))
    assert first.is_transmitter.tolist() == again.is_transmitter.tolist()
    assert first.is_transmitter.tolist() != other.is_transmitter.tolist()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cause", [{"target_db": 36}, {"target_db": 10, "station_power_w": 2e-3}])
def test_no_larger_set_of_users_could_have_been_served(seed, cause):
    snapshot, modes = drop(seed, stations=6, antennas=2, users=6, **cause), alternate(6)
    design = twin.solve(snapshot, is_transmitter=modes)
    assert_valid(snapshot, design)
    assert 0 < design.served.sum() < 6
    for users in combinations(range(6), design.served.sum() + 1):
        larger = Problem(snapshot.subset(users=np.array(users)), modes)
        assert ReferenceSolver().least_power(larger) is None


@given(st.integers(0, 10**6))
@settings(max_examples=5)
def test_of_many_users_who_do_not_interfere_the_cheapest_are_served(seed):
    """There are too many to try every set, so the order in which they are dropped decides."""
    need = np.random.default_rng(seed).permutation(np.geomspace(0.005, 0.6, 20))
    snapshot = drop(0, stations=2, antennas=20, users=20, targets=0, target_db=0)
    channel = np.array([np.diag(np.sqrt(snapshot.user_noise_w / need))] * 2)
    design = twin.solve(replace(snapshot, user_channel=channel), is_transmitter=[True, False])
    affordable = np.cumsum(np.sort(need)) <= snapshot.power_budget_w
    assert sorted(need[design.served]) == sorted(need)[: affordable.sum()]


def test_the_receiver_is_the_station_that_the_users_can_spare():
    """Station 3 seems to matter least, but users 2 and 3 cannot both be served without it."""
    reach = np.array([[1, 0.3, 0, 0], [0.3, 1, 0, 0], [0, 0, 1, 2], [0, 0, 0, 1]])
    snapshot = drop(0, stations=4, antennas=2, users=4, target_db=3)
    channel = 1e-4 * reach[:, :, None] * np.eye(2)[[0, 1, 0, 0]]
    design = twin.solve(replace(snapshot, user_channel=channel))
    assert design.served.all()
    assert design.is_transmitter[2:].all()


def test_of_two_users_on_one_spot_one_is_dropped():
    snapshot = drop(0)
    snapshot = replace(snapshot, user_channel=snapshot.user_channel[:, [0, 0, 2, 3, 4, 5, 6, 7]])
    design = twin.solve(snapshot)
    assert_valid(snapshot, design)
    assert design.served[:2].sum() == 1
    assert design.served[2:].all()


@pytest.mark.parametrize("relative_error", [2e-4, 6e-3])
@pytest.mark.parametrize("outage_target", [0.01, 0.1])
def test_the_guard_keeps_outage_below_its_target(relative_error, outage_target):
    rng, missed, lost = np.random.default_rng(0), [], []
    for snapshot in map(drop, range(6)):
        variance = relative_error * np.mean(np.abs(snapshot.user_channel) ** 2, axis=2)
        design = twin.solve(
            robust_margin(snapshot, variance, outage_target), is_transmitter=alternate(16)
        )
        plain = twin.solve(snapshot, is_transmitter=alternate(16))
        lost.append(sensing_db(snapshot, plain) - sensing_db(snapshot, design))
        for error in np.sqrt(variance)[:, :, None] * gaussian(rng, 100, 16, 8, 4):
            aged = replace(snapshot, user_channel=snapshot.user_channel + error)
            missed.append(twin.user_sinr(aged, design) < snapshot.sinr_target)
    assert np.mean(missed) < outage_target
    assert np.mean(lost) < 0.5


@pytest.mark.parametrize("outage_target", [0.01, 0.1])
@pytest.mark.parametrize("amplitude", [0, 1, 10, 100])
def test_the_guard_covers_any_leak_of_the_sensing_beam(amplitude, outage_target):
    """What a user hears of a beam of unit power is Rician, whatever was planned."""
    snapshot = drop(0, stations=2, users=1)
    variance = 1e-3 * np.mean(np.abs(snapshot.user_channel) ** 2, axis=2)
    guarded = robust_margin(snapshot, variance, outage_target)
    planned = amplitude**2 + guarded.channel_error[0, 0] / variance[0, 0]
    covered = planned * guarded.sinr_target[0] / snapshot.sinr_target[0]
    assert ncx2.sf(2 * covered, 2, 2 * amplitude**2) <= outage_target


def test_modes_chosen_on_many_draws_hold_better_than_on_one():
    def redrawn(snapshot, rng):
        return replace(snapshot, rcs=gaussian(rng, *snapshot.rcs.shape))

    rng, gains = np.random.default_rng(0), []
    for snapshot in map(drop, range(6)):
        choices = held_modes([redrawn(snapshot, rng) for _ in range(8)]), held_modes([snapshot])
        for future in (redrawn(snapshot, rng) for _ in range(6)):
            many, one = (sensing_db(future, twin.solve(future, is_transmitter=m)) for m in choices)
            gains.append(many - one)
    assert np.mean(gains) > 0.3


def test_held_modes_stay_where_switching_costs_more_than_it_gains():
    start = alternate(16)
    assert (held_modes([drop(0)], start=start, switch_cost_db=lambda _: 50) == start).all()
    assert (held_modes([drop(0)], start=start, switch_cost_db=lambda _: 0.01) != start).any()


def test_the_cost_of_switching_is_in_decibels():
    snapshot, start = drop(0, stations=2, users=0, targets=1), alternate(2)
    rcs = np.array([[0, 10 ** (3 / 20)], [1, 0]])[:, :, None]  # the other way round is 3 dB better
    snapshot = replace(snapshot, rcs=rcs, bs_channel=0 * snapshot.bs_channel)
    assert (held_modes([snapshot], start=start, switch_cost_db=lambda _: 3.1) == start).all()
    assert (held_modes([snapshot], start=start, switch_cost_db=lambda _: 2.9) != start).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"selection": "serch"}, "Did you mean 'search'"),
        ({"solver": "ecos"}, "fast, reference"),
        ({"objective": "maxmin"}, "Did you mean 'max_min'"),
        ({"weights": [1, 2]}, "each of 3 targets"),
        ({"selection": "exhaustive"}, "limited to 12 stations"),
        ({"is_transmitter": [0, 3, 5]}, "16 booleans"),
        ({"is_transmitter": np.ones(16, bool)}, "one must receive"),
        ({"is_transmitter": alternate(16), "pinned": {0: "receive"}}, "station 0 is pinned"),
        ({"pinned": {16: "receive"}}, "no station 16"),
        ({"pinned": {1: "recieve"}}, "Did you mean 'receive'"),
    ],
)
def test_bad_arguments_are_refused_in_words(arguments, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(drop(0), **arguments)


def test_one_station_cannot_be_split():
    with pytest.raises(NoSplitError):
        twin.solve(drop(0, stations=1))
