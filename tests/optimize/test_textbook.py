"""The textbook precoders and the selections by rule of thumb."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

import twin
from tests.drops import alternate, drop
from twin.errors import InputWarning

SOLVERS = ("mrt", "zf", "rzf")
MODES = alternate(16)
NOISY = drop(0, user_noise_w=1e-7, power_budget_w=2.0)  # so that rzf is neither of the others


def solved(snapshot, solver, **arguments):
    return twin.solve(snapshot, solver=solver, selection="alternate", **arguments)


def rows(snapshot, stations):
    return np.array([h.ravel().conj() for h in snapshot.user_channel[stations].swapaxes(0, 1)])


def columns(design, stations=MODES):
    return design.beams[stations].reshape(-1, design.beams.shape[2])


def unit(matrix):
    return matrix / np.linalg.norm(matrix, axis=0)


def formula(solver, h):
    loading = len(h) * NOISY.user_noise_w / NOISY.power_budget_w if solver == "rzf" else 0
    gram = h @ h.conj().T + loading * np.eye(len(h))
    return h.conj().T if solver == "mrt" else h.conj().T @ np.linalg.inv(gram)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_users_get_the_formulas_directions_at_equal_power(solver):
    beams = columns(solved(NOISY, solver, sensing_share=0.2))
    expected = unit(formula(solver, rows(NOISY, MODES))) * np.sqrt(0.8 * 2 / 8)
    np.testing.assert_allclose(beams[:, :8], expected, atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_targets_share_their_part_by_weight(solver):
    beams = columns(solved(NOISY, solver, sensing_share=0.2, weights=[1, 2, 5]))
    h, aimed = rows(NOISY, MODES), NOISY.steering[MODES].swapaxes(1, 2).reshape(32, 3).conj()
    expected = {
        "mrt": aimed,
        "zf": null_space(h) @ null_space(h).conj().T @ aimed,
        "rzf": np.linalg.solve(h.conj().T @ h + 8 * 1e-7 / 2 * np.eye(32), aimed),
    }[solver]
    np.testing.assert_allclose(beams[:, 8:], unit(expected) * np.sqrt([0.05, 0.1, 0.25]), atol=1e-9)


def test_zero_forcing_gives_the_sinr_of_the_closed_form():
    snapshot = drop(1)
    h = rows(snapshot, MODES)
    expected = 0.5 / 8 / np.linalg.inv(h @ h.conj().T).diagonal().real / snapshot.user_noise_w
    np.testing.assert_allclose(twin.user_sinr(snapshot, solved(snapshot, "zf")), expected, 1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_user_is_served_by_their_strongest_transmitters(solver):
    design = solved(NOISY, solver, serving_stations=3)
    for user in range(8):
        gain = np.linalg.norm(NOISY.user_channel[:, user], axis=1) * MODES
        theirs = gain >= np.sort(gain)[-3]
        assert not design.beams[~theirs, :, user].any()
        expected = unit(formula(solver, rows(NOISY, theirs)))[:, user] * np.sqrt(1 / 8)
        np.testing.assert_allclose(columns(design, theirs)[:, user], expected, atol=1e-8)
    everyone = solved(NOISY, solver, serving_stations=99)
    np.testing.assert_array_equal(everyone.beams, solved(NOISY, solver).beams)


def test_with_more_users_than_antennas_zero_forcing_is_least_squares():
    snapshot = drop(2, stations=4, antennas=2, users=6, targets=1)
    h, beams = rows(snapshot, alternate(4)), columns(solved(snapshot, "zf"), alternate(4))
    expected = np.linalg.solve(h.conj().T @ h, h.conj().T)
    np.testing.assert_allclose(unit(beams[:, :6]), unit(expected), atol=1e-9)
    aimed = snapshot.steering[::2, 0].ravel().conj()
    np.testing.assert_allclose(unit(beams[:, 6]), unit(aimed), atol=1e-9)


@given(
    seed=st.integers(0, 999),
    sizes=st.tuples(st.integers(3, 6), st.integers(1, 3), st.integers(0, 9), st.integers(0, 3)),
    solver=st.sampled_from(SOLVERS),
    selection=st.sampled_from(["alternate", "nearest"]),
    serving=st.none() | st.integers(1, 3),
    share=st.floats(0.01, 0.99),
    limit_w=st.sampled_from([np.inf, 0.5, 0.01]),
    flags=st.tuples(st.booleans(), st.booleans()),
)
def test_any_network_is_at_full_power_within_its_limits(
    seed, sizes, solver, selection, serving, share, limit_w, flags
):
    (stations, _, users, targets), (coherent, all_up) = sizes, flags
    up = (np.arange(stations) != seed % stations) | all_up
    snapshot = drop(seed, *sizes, station_power_w=limit_w, coherent=coherent, in_service=up)
    design = twin.solve(
        snapshot, solver=solver, selection=selection, sensing_share=share, serving_stations=serving
    )
    load = max(design.power_w.sum(), design.power_w.max() / limit_w)
    assert load == pytest.approx(1 if users + targets else 0)
    assert design.beams.shape[2] == users + targets
    assert not design.beams[~design.is_transmitter].any()
    assert not design.is_transmitter[~up].any() and not design.filters[:, ~up].any()
    if users and targets:
        sensing_w = np.sum(np.abs(design.beams[:, :, users:]) ** 2)
        assert sensing_w == pytest.approx(share * design.power_w.sum())
    assert (twin.sensing_sinr(snapshot, design) > 0).all()
    reached = twin.user_sinr(snapshot, design) > 0.9999 * snapshot.sinr_target
    assert design.served.tolist() == reached.tolist()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_user_without_a_channel_takes_no_power(solver):
    channel = NOISY.user_channel * (np.arange(8) != 2)[:, None]
    design = solved(replace(NOISY, user_channel=channel), solver, sensing_share=0)
    power_w = np.sum(np.abs(design.beams) ** 2, axis=(0, 1))
    np.testing.assert_allclose(power_w, [2 / 7] * 2 + [0] + [2 / 7] * 5 + [0] * 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sensing_share": 0.5}, "sensing_share is for the solvers 'mrt'"),
        ({"serving_stations": 2}, "serving_stations is for the solvers 'mrt'"),
        ({"solver": "zf", "sensing_share": 50}, "from 0 to 1"),
        ({"solver": "zf", "sensing_share": np.nan}, "from 0 to 1"),
        ({"solver": "zf", "sensing_share": "half"}, "must be a number"),
        ({"solver": "zf", "serving_stations": 0}, "1 or more"),
        ({"solver": "zf", "serving_stations": 2.5}, "a whole number"),
        ({"solver": "RZF"}, "Did you mean 'rzf'"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(NOISY, **arguments)


def test_an_objective_that_chooses_nothing_is_warned_of():
    with pytest.warns(InputWarning, match="objective has no effect"):
        solved(NOISY, "zf", objective="max_min")


def receivers(snapshot, selection, **arguments):
    design = twin.solve(snapshot, solver="mrt", selection=selection, **arguments)
    return set(np.flatnonzero(~design.is_transmitter & snapshot.in_service).tolist())


def test_alternate_counts_the_stations_in_service_and_keeps_the_pins():
    snapshot = drop(0, stations=5)
    assert receivers(snapshot, "alternate") == {1, 3}
    assert receivers(replace(snapshot, in_service=[1, 0, 1, 1, 1]), "alternate") == {2, 4}
    assert receivers(snapshot, "alternate", pinned={0: "receive", 1: "transmit"}) == {0, 3}
    assert receivers(snapshot, "alternate", pinned={1: "transmit", 3: "transmit"}) == {4}


def test_the_station_nearest_to_each_target_listens():
    gain = np.array([[1, 2, 9], [9, 1, 1], [8, 9, 2], [2, 3, 3], [1, 1, 1], [1, 1, 1]])
    snapshot = replace(drop(0, stations=6, antennas=1), steering=1e-4 * gain[:, :, None])
    assert receivers(snapshot, "nearest") == {0, 1, 2}
    assert receivers(snapshot, "nearest", pinned={1: "transmit", 5: "receive"}) == {0, 2, 5}
    assert receivers(snapshot.subset(stations=range(4)), "nearest", weights=[1, 2, 3]) == {0, 2}
    assert receivers(snapshot.subset(targets=[]), "nearest", start=np.arange(6) < 5) == {5}


def test_modes_are_searched_for_the_fast_solver_which_also_takes_a_pattern():
    searched = twin.solve(drop(0), solver="rzf").is_transmitter
    assert searched.tolist() == twin.solve(drop(0)).is_transmitter.tolist()
    fixed = twin.solve(drop(0), is_transmitter=MODES)
    np.testing.assert_array_equal(solved(drop(0), "fast").beams, fixed.beams)
