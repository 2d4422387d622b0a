from itertools import pairwise

import pytest

import twin
from tests.fronthaul.networks import link_between, loop, network_of
from twin.errors import InputError, InputWarning
from twin.fronthaul import FaultState, fault_timeline


def timeline_of(overrides):
    return list(fault_timeline(twin.load_scenario("default", overrides), network_of(overrides)))


def test_a_part_is_down_until_the_last_of_its_faults_is_repaired():
    script = [
        {"station": "bs1", "time_s": 1, "duration_s": 2},
        {"station": 1, "time_s": 2, "duration_s": 2},
        {"link": ["bs0", "cpu"], "time_s": 4},
    ]
    link, _ = link_between(network_of(loop()), "cpu", "bs0")
    assert timeline_of(loop() | {"faults.scripted": script}) == [
        (10**9, FaultState(stations=frozenset([1]))),
        (4 * 10**9, FaultState(links=frozenset([link]))),
    ]


@pytest.mark.parametrize(("kind", "parts"), [("station", 3), ("link", 4)])
def test_random_faults_keep_their_mean_times(kind, parts):
    keys = {f"faults.{kind}_mttf_s": 0.8, f"faults.{kind}_mttr_s": 0.2, "duration_s": 600}
    timeline = timeline_of(loop() | keys)
    down_ns = sum(
        len(getattr(d, f"{kind}s")) * (end - at) for (at, d), (end, _) in pairwise(timeline)
    )
    assert down_ns / (parts * 600e9) == pytest.approx(0.2, rel=0.08)
    assert len(timeline) == pytest.approx(2 * parts * 600, rel=0.06)


def test_a_stations_faults_depend_on_nothing_but_the_seed():
    def failures(**others):
        timeline = timeline_of({"faults.station_mttf_s": 2.0} | others)
        states = [(0, False)] + [(at, 0 in faults.stations) for at, faults in timeline]
        return [at for (_, was), (at, now) in pairwise(states) if was != now]

    assert failures() == failures(**{"base_stations.count": 5, "control.epoch_s": 0.03}) != []
    assert failures() != failures(seed=2)


@pytest.mark.parametrize(
    ("network", "fault", "message"),
    [
        (loop(), {"station": "bs7"}, "no station 'bs7'"),
        (loop(), {"station": 3}, "from 0 to 2"),
        (loop(), {"link": ["cpu", "bs1"]}, "has links to: bs0, bs2"),
        (loop(), {"link": ["cup", "bs1"]}, "Did you mean 'cpu'"),
        (loop(), {}, "either a station or a link"),
        ({}, {"link": ["cpu", "bs1"]}, "ideal fronthaul has no links"),
    ],
)
def test_a_fault_of_nothing_is_refused(network, fault, message):
    with pytest.raises(InputError, match=message):
        network_of(network | {"faults.scripted": [{"time_s": 1} | fault]})


def test_a_fault_after_the_end_is_warned_of():
    with pytest.warns(InputWarning, match="does not happen"):
        network_of({"faults.scripted": [{"time_s": 10, "station": 0}]})
