"""What ``twin.solve`` makes of its arguments, and of stations that are out of service."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.drops import alternate, assert_valid, drop
from twin.errors import TwinError
from twin.optimize.problem import Problem

UP = np.array([False, True, True, False, True, True, True, True])
SNAPSHOT = drop(1, stations=8, users=3, in_service=UP)


def first_half(snapshot):
    return np.arange(snapshot.stations) < snapshot.stations // 2


def beamformer(snapshot, is_transmitter):
    return twin.solve(snapshot, is_transmitter=is_transmitter)


@pytest.mark.parametrize(
    ("among_all", "among_the_rest"),
    [
        ({}, {}),
        ({"selection": "joint"},) * 2,
        ({"selection": first_half},) * 2,
        ({"solver": beamformer},) * 2,
        ({"is_transmitter": alternate(8)}, {"is_transmitter": alternate(8)[UP]}),
        ({"start": alternate(8)}, {"start": alternate(8)[UP]}),
        (
            {"pinned": {0: "transmit", 3: "receive", 4: "receive", 7: "transmit"}},
            {"pinned": {2: "receive", 5: "transmit"}},
        ),
    ],
)
def test_stations_out_of_service_stay_silent_and_deaf(among_all, among_the_rest):
    design = twin.solve(SNAPSHOT, **among_all)
    assert_valid(SNAPSHOT, design)
    assert not design.is_transmitter[~UP].any()
    assert not design.filters[:, ~UP].any()
    without = twin.solve(SNAPSHOT.subset(stations=UP), **among_the_rest)
    assert np.array_equal(design.beams[UP], without.beams)
    assert np.array_equal(design.filters[:, UP], without.filters)


@pytest.mark.parametrize(
    ("in_service", "arguments"),
    [
        (False, {}),
        (np.arange(8) == 2, {}),
        (UP, {"is_transmitter": ~UP}),
        (np.arange(8) < 2, {"pinned": {0: "receive", 1: "receive"}}),
    ],
)
def test_too_few_stations_in_service_are_named_as_the_cause(in_service, arguments):
    with pytest.raises(twin.InputError, match="in_service leaves"):
        twin.solve(replace(SNAPSHOT, in_service=in_service), **arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"snapshot": "paper"}, "snapshot must be a twin.Snapshot"),
        ({"objective": ["sum"]}, "objective must be a name"),
        ({"selection": ["search"]}, "selection: there is no"),
        ({"solver": None}, "solver: there is no"),
        ({"weights": "equal"}, "weights: give one number"),
        ({"pinned": [0]}, "pinned must be a dict"),
        ({"is_transmitter": [[1], [0, 1]]}, "must be 8 booleans"),
        ({"seed": "one"}, "seed must be a whole number"),
    ],
)
def test_a_wrong_type_is_refused_in_words(arguments, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(**{"snapshot": SNAPSHOT, **arguments})


@pytest.mark.parametrize("solver", ["fast", "rzf"])
@pytest.mark.parametrize(
    ("limit_w", "words"), [(np.inf, "over the budget"), (0.1, "over its limit")]
)
def test_our_own_designs_are_held_to_the_power_limits(solver, limit_w, words, monkeypatch):
    honest = Problem.design
    monkeypatch.setattr(Problem, "design", lambda self, w, u=None: honest(self, 1.01 * w, u))
    with pytest.raises(TwinError, match=words):
        twin.solve(replace(SNAPSHOT, station_power_w=limit_w), solver=solver, selection="alternate")
