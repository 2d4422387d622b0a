"""The objectives ``energy`` and ``rate``."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.drops import alternate, assert_valid, drop
from tests.optimize.cone_requirement import ConeRequirement
from tests.optimize.test_delivery import SMALL, hidden, thin_problem
from twin.fronthaul import allocate
from twin.radio.mode import modes_of
from twin.radio.power import PowerModel

UNMET = "requirement_unmet"
both_models = pytest.mark.parametrize("coherent", [True, False])
both_objectives = pytest.mark.parametrize("objective", ["energy", "rate"])


def small(seed, **changes):
    return drop(seed, **{"stations": 5, "antennas": 3, "users": 2, "targets": 2} | changes)


def most_sinr(snapshot, **how):
    return twin.sensing_sinr(snapshot, twin.solve(snapshot, objective="max_min", **how)).min()


def codes(design):
    return modes_of(design.is_transmitter, design.is_awake)


def watts(snapshot, design):
    return PowerModel().drawn(snapshot, design).total_w


def margin_db(snapshot, design):
    return 10 * np.log10(np.min(twin.user_sinr(snapshot, design) / snapshot.sinr_target))


def bisected_db(snapshot, required, from_db=0.0, stride_db=8.0, **how):
    """The most that the users' targets can rise while ``max_min`` gives ``required``, to 0.05 dB.

    It is ``from_db`` if they can rise no further than that.
    """

    def holds(rise_db):
        raised = replace(snapshot, sinr_target=snapshot.sinr_target * 10 ** (rise_db / 10))
        design = twin.solve(raised, objective="max_min", **how)
        return design.served.all() and twin.sensing_sinr(raised, design).min() >= required

    while holds(from_db + stride_db):
        from_db, stride_db = from_db + stride_db, 2 * stride_db
    while (stride_db := stride_db / 2) > 0.03:
        from_db += stride_db * holds(from_db + stride_db)
    return from_db


@given(
    seed=st.integers(0, 10**6),
    objective=st.sampled_from(["energy", "rate"]),
    required_db=st.floats(-70, 10),
    users=st.sampled_from([0, 1, 3, 9]),
    targets=st.integers(0, 2),
    coherent=st.booleans(),
    limit_w=st.sampled_from([np.inf, 0.15]),
    pinned=st.sampled_from([{}, {1: "receive"}, {0: "transmit", 4: "transmit"}]),
    down=st.sampled_from([None, 0, 2]),
)
@settings(max_examples=40)
def test_every_design_meets_the_constraints_or_says_that_it_cannot(
    seed, objective, required_db, users, targets, coherent, limit_w, pinned, down
):
    up, required = np.arange(5) != down, 10 ** (required_db / 10) * np.arange(1, targets + 1)
    sizes = {"antennas": 2, "users": users, "targets": targets}
    snapshot = small(seed, **sizes, coherent=coherent, station_power_w=limit_w, in_service=up)
    design = twin.solve(snapshot, objective=objective, required_sinr=required, pinned=pinned)
    assert_valid(snapshot, design)
    is_met = (twin.sensing_sinr(snapshot, design) >= required * (1 - 1e-4)).all()
    assert is_met == (design.status != UNMET)
    off = ~design.is_awake
    assert not (design.beams[off].any() or design.filters[:, off].any())
    assert not design.is_transmitter[off].any()
    assert off[~up].all()
    assert objective == "energy" or not off[up].any()
    assert all(codes(design)[j] == (mode == "transmit") for j, mode in pinned.items() if up[j])
    assert design.served.sum() == twin.solve(snapshot, pinned=pinned).served.sum()


@both_models
def test_one_target_alone_takes_the_closed_form_power_from_the_best_pair(coherent):
    snapshot = small(0, users=0, targets=1, coherent=coherent)
    snapshot = replace(snapshot, bs_channel=0 * snapshot.bs_channel)
    gain = np.sum(np.abs(snapshot.steering[:, 0]) ** 2, axis=1)
    pairs = np.abs(snapshot.rcs[..., 0]) ** 2 * np.outer(gain, gain) * (1 - np.eye(5))
    required = 0.6 * pairs.max() / snapshot.sensing_noise_w
    design = twin.solve(snapshot, objective="energy", required_sinr=required)
    assert design.is_awake.sum() == 2
    assert design.power_w.sum() == pytest.approx(0.6, rel=0.005)


@both_models
def test_the_rate_of_a_user_who_hears_nothing_of_the_sensing_has_a_closed_form(coherent):
    """Station 0 alone reaches the user and station 1 the target, so they share the budget."""
    snapshot = small(0, stations=3, users=1, targets=1, coherent=coherent)
    snapshot = replace(
        snapshot,
        user_channel=snapshot.user_channel * np.array([1, 0, 0])[:, None, None],
        steering=snapshot.steering * np.array([0, 1, 1])[:, None, None],
        bs_channel=0 * snapshot.bs_channel,
    )
    gain = np.sum(np.abs(snapshot.steering[:, 0]) ** 2, axis=1)
    required = 0.7 * abs(snapshot.rcs[2, 1, 0]) ** 2 * gain[1] * gain[2] / snapshot.sensing_noise_w
    design = twin.solve(
        snapshot, objective="rate", required_sinr=required, is_transmitter=[1, 1, 0]
    )
    expected = 0.3 * np.sum(np.abs(snapshot.user_channel) ** 2) / snapshot.user_noise_w
    assert twin.user_sinr(snapshot, design) == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
@both_models
@pytest.mark.parametrize("limit_w", [np.inf, 0.4])
def test_fixed_modes_are_solved_as_well_as_by_cone_programmes(coherent, limit_w):
    snapshot = small(1, stations=4, antennas=2, coherent=coherent, station_power_w=limit_w)
    how = {"is_transmitter": alternate(4)}
    required = most_sinr(snapshot, **how) / 2
    energy, rate = (
        twin.solve(snapshot, objective=o, required_sinr=required, **how) for o in ("energy", "rate")
    )
    cones = ConeRequirement(snapshot, alternate(4), required)
    start = cones.start()
    assert -1 < 10 * np.log10(energy.power_w.sum() / cones.least_power_w(start, steps=25)) < 0.05
    assert -0.05 < margin_db(snapshot, rate) - 10 * np.log10(cones.highest_margin(start, 20)) < 3


@pytest.mark.slow
@both_objectives
def test_the_reference_solver_agrees(objective):
    snapshot = small(1, stations=3, antennas=2, users=1, targets=1)
    how = {"is_transmitter": alternate(3)}
    how |= {"objective": objective, "required_sinr": most_sinr(snapshot, **how) / 2}
    fast, slow = (twin.solve(snapshot, solver=solver, **how) for solver in ("fast", "reference"))
    assert slow.status != UNMET
    assert slow.power_w.sum() == pytest.approx(fast.power_w.sum(), rel=0.02)
    assert objective == "energy" or abs(margin_db(snapshot, slow) - margin_db(snapshot, fast)) < 0.1


@both_models
def test_energy_comes_close_to_trying_every_choice_of_modes(coherent):
    excess = []
    for snapshot in (small(seed, coherent=coherent) for seed in range(4)):
        how = {"objective": "energy", "required_sinr": most_sinr(snapshot) / 3}
        found, best = (twin.solve(snapshot, selection=s, **how) for s in ("search", "exhaustive"))
        assert UNMET not in (found.status, best.status)
        excess.append(watts(snapshot, found) / watts(snapshot, best) - 1)
    assert min(excess) > -1e-9
    assert np.mean(excess) < 0.06  # one station too many in one of the four


def test_exhaustive_tries_all_three_modes():
    snapshot = small(2, stations=4, users=1, targets=1)
    how = {"objective": "energy", "required_sinr": most_sinr(snapshot) / 2}
    every = [modes for modes in np.ndindex(3, 3, 3, 3) if {1, 2} <= set(modes)]
    designs = [twin.solve(snapshot, is_transmitter=np.subtract(m, 1), **how) for m in every]
    least = min(watts(snapshot, design) for design in designs if design.status != UNMET)
    assert watts(snapshot, twin.solve(snapshot, selection="exhaustive", **how)) == least


@pytest.mark.slow
@both_models
def test_rate_comes_close_to_a_bisection_with_max_min(coherent):
    for snapshot in (small(seed, stations=4, coherent=coherent) for seed in range(2)):
        required = most_sinr(snapshot) / 3
        ours_db = margin_db(
            snapshot, twin.solve(snapshot, objective="rate", required_sinr=required)
        )
        assert bisected_db(snapshot, required, ours_db - 1, 1.2) == pytest.approx(ours_db, abs=0.2)


@both_models
def test_rate_comes_close_to_trying_every_split(coherent):
    for snapshot in (small(seed, stations=4, coherent=coherent) for seed in range(2)):
        how = {"objective": "rate", "required_sinr": most_sinr(snapshot) / 2}
        found, best = (twin.solve(snapshot, selection=s, **how) for s in ("search", "exhaustive"))
        assert margin_db(snapshot, found) == pytest.approx(margin_db(snapshot, best), abs=0.2)


def test_more_sensing_costs_watts_and_rate():
    snapshot = small(0, stations=6)
    required = most_sinr(snapshot) * np.array([1e-4, 0.1, 0.9])
    energy, rate = (
        [twin.solve(snapshot, objective=objective, required_sinr=each) for each in required]
        for objective in ("energy", "rate")
    )
    assert (np.diff([watts(snapshot, design) for design in energy]) > 0).all()
    assert (np.diff([margin_db(snapshot, design) for design in rate]) < 0).all()


def test_where_amplifiers_cost_most_more_stations_stay_awake():
    snapshot, hungry = small(0, stations=6), PowerModel(amplifier_slope=1e5)
    how = {"objective": "energy", "required_sinr": most_sinr(snapshot) / 30}
    usual, other = (twin.solve(snapshot, power_model=model, **how) for model in (None, hungry))
    assert other.is_awake.sum() > usual.is_awake.sum()
    assert hungry.drawn(snapshot, other).total_w < hungry.drawn(snapshot, usual).total_w


@both_models
@both_objectives
def test_a_requirement_out_of_reach_gets_the_best_for_the_weakest_target(coherent, objective):
    snapshot, required = small(0, coherent=coherent), np.array([1e3, 4e3])
    design = twin.solve(snapshot, objective=objective, required_sinr=required)
    best = twin.solve(snapshot, objective="max_min", weights=required)
    assert (design.status, design.served.all()) == (UNMET, True)
    ours, theirs = (np.min(twin.sensing_sinr(snapshot, d) / required) for d in (design, best))
    assert ours > 0.99 * theirs


@pytest.mark.parametrize("targets", [1, 2])
def test_a_target_that_cannot_be_seen_wakes_nobody_and_is_reported(targets):
    snapshot = hidden(small(0), []).subset(targets=[1, 0][:targets])
    how = {"objective": "energy", "required_sinr": 1e-6}
    design, without = twin.solve(snapshot, **how), twin.solve(snapshot.subset(targets=[]), **how)
    assert (design.status, without.status) == (UNMET, "converged")
    assert design.is_awake.sum() == without.is_awake.sum() == 2


@both_objectives
def test_the_modes_in_force_are_never_beaten_by_worse(objective):
    snapshot = small(3)
    how = {"objective": objective, "required_sinr": most_sinr(snapshot) / 5}
    best = codes(twin.solve(snapshot, selection="exhaustive", **how))
    assert np.array_equal(codes(twin.solve(snapshot, start=best, **how)), best)


def test_sleepers_leave_their_share_of_a_thin_fronthaul_to_the_others():
    problem, routes = thin_problem(0, 1e9, **SMALL)
    snapshot = problem["snapshot"]
    how = {"objective": "energy", "required_sinr": 1e-4, "fronthaul": problem["fronthaul"]}
    design = twin.solve(snapshot, **how)
    granted = allocate(routes, codes(design))
    assert np.array_equal(granted.carried, design.is_awake)
    delivered = replace(snapshot, distortion=granted.distortion)
    assert_valid(delivered, design)
    assert twin.sensing_sinr(delivered, design).min() == pytest.approx(1e-4, rel=0.05)


def test_a_selector_can_put_stations_to_sleep_under_energy_alone():
    def two_awake(snapshot, required_sinr, start):
        assert (required_sinr.tolist(), start.tolist()) == ([1e-7, 1e-7], [-1, -1, 1, 1, 0])
        return [1, -1, -1, 0, -1]

    how = {"objective": "energy", "required_sinr": 1e-7, "start": [-1, -1, 1, 1, 0]}
    assert codes(twin.solve(small(0), selection=two_awake, **how)).tolist() == [1, -1, -1, 0, -1]
    with pytest.raises(twin.InputError, match="must be 5 booleans"):
        twin.solve(small(0), selection=lambda snapshot: [1, -1, -1, 0, -1])


@pytest.mark.parametrize("selection", ["joint", "sensing_centric", "random", "nearest"])
def test_other_selections_keep_all_awake_and_save_only_on_the_beams(selection):
    design = twin.solve(small(0), objective="energy", required_sinr=1e-6, selection=selection)
    assert design.is_awake.all()
    assert design.status != UNMET
    assert design.power_w.sum() < 0.5


def test_a_textbook_design_is_judged_against_the_requirement():
    how = {"objective": "rate", "solver": "rzf"}
    statuses = [twin.solve(small(0), required_sinr=each, **how).status for each in (1e-12, 1e3)]
    assert statuses == ["converged", UNMET]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"required_sinr": None}, "'energy' needs required_sinr"),
        ({"required_sinr": -30}, "linear, not in dB"),
        ({"required_sinr": [1, 2, 3]}, "one for each of 2 targets"),
        ({"required_sinr": "0.1"}, "one positive number"),
        ({"required_sinr": np.nan}, "one positive number"),
        ({"weights": [1, 2]}, "takes no weights"),
        ({"objective": "sum"}, "required_sinr is for"),
        ({"objective": "enrgy"}, "Did you mean 'energy'"),
        ({"objective": "rate", "power_model": PowerModel()}, "power_model is for"),
        ({"power_model": {"fixed_w": 1}}, "must be a PowerModel"),
        ({"selection": "exhaustive"}, r"3\^9 splits. It is limited to 8"),
        ({"is_transmitter": [1] + [-1] * 8}, "one must receive"),
        ({"is_transmitter": [1, 0] + [-1] * 7, "pinned": {2: "receive"}}, "2 is pinned"),
    ],
)
def test_wrong_arguments_are_refused_in_words(arguments, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(small(0, stations=9), **{"objective": "energy", "required_sinr": 1} | arguments)
