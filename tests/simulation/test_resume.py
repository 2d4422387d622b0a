from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulation.runs import assert_same, contents, small
from twin.control import designer, plain_data
from twin.errors import InputError
from twin.trace import TraceWriter


def every_third(view):
    view.memory.setdefault("seen", []).append(view.time_s)
    return len(view.memory["seen"]) % 3 == 0


ROUGH = {
    "duration_s": 0.095,
    "targets.speed_mps": 100,
    "users.arrival_rate_hz": 30,
    "users.mean_stay_s": 0.05,
    "control.epoch_s": 0.01,
    "control.selection_delay_s": 0.004,
    "control.compute_delay_s": 0.0001,
    "control.switch_time_s": 0.013,
    "control.estimation_error_db": -30,
    "fronthaul.topology": "ring",
    "fronthaul.capacity_bps": 0.6e9,
    "fronthaul.hop_delay_s": 0.002,
    "faults.detection_delay_s": 0.015,
    "faults.link_mttf_s": 0.2,
    "faults.link_mttr_s": 0.02,
    "faults.scripted": [{"station": 1, "time_s": 0.03, "duration_s": 0.02}],
    "trace.record": "full",
}
POLICIES = [
    {"control.selection": "random", "trace.sample_period_s": 0.003},
    {"reselection__period_s": 0.025, "reselection__hysteresis_db": 0.5},
    {"reselection__policy": "never", "control.outage_target": 0.1, "users.speed_mps": 0.05},
    {
        "reselection__policy": "triggered",
        "reselection__distance_m": 2,
        "reselection__sensing_drop_db": 1,
    },
    {"reselection__policy": "lookahead", "reselection__period_s": 0.06, "reselection__draws": 2},
    {"reselection__policy": every_third},
]


class CutError(Exception):
    pass


def run_until(scenario, path, epoch):
    def cut(done, total):
        if done == epoch:
            raise CutError

    with pytest.raises(CutError):
        twin.run(scenario, path, resume=True, progress=cut)


def assert_resumes_exactly(scenario, folder, cuts):
    whole = contents(twin.run(scenario, folder / "whole.h5"))
    for epoch in cuts:
        run_until(scenario, folder / "cut.h5", epoch)
    assert_same(whole, contents(twin.run(scenario, folder / "cut.h5", resume=True)))
    return whole


@pytest.mark.parametrize("policy", POLICIES)
def test_a_run_cut_before_every_epoch_gives_the_unbroken_numbers(policy, tmp_path):
    whole = assert_resumes_exactly(small(ROUGH, policy), tmp_path, range(10))
    assert {"overrun", "reroute", "detected"} <= {event.kind for event in whole["events"]}


STEPS_S = st.sampled_from([0, 0.005, 0.01, 0.02])  # so that many events fall on one instant


@settings(max_examples=12)
@given(
    STEPS_S, STEPS_S, STEPS_S, STEPS_S, STEPS_S, st.sets(st.integers(1, 7), min_size=1, max_size=3)
)
def test_simultaneous_events_keep_their_order_across_a_cut(
    tmp_path_factory, selection_s, compute_s, switch_s, detection_s, fault_s, cuts
):
    scenario = small(
        duration_s=0.08,
        control__epoch_s=0.01,
        control__selection="random",
        control__selection_delay_s=selection_s,
        control__compute_delay_s=compute_s,
        control__switch_time_s=switch_s,
        faults__detection_delay_s=detection_s,
        faults__scripted=[{"station": 0, "time_s": 0.02 + fault_s, "duration_s": 0.02}],
    )
    assert_resumes_exactly(scenario, tmp_path_factory.mktemp("cut"), sorted(cuts))


def test_no_epoch_is_solved_twice(tmp_path, monkeypatch):
    calls = count()
    monkeypatch.setattr(designer, "solve", lambda *a, **k: (next(calls), twin.solve(*a, **k))[1])
    scenario = small(control__compute_delay_s=0.1)
    run_until(scenario, tmp_path / "run.h5", 3)
    for _ in range(2):  # the second finds it complete
        twin.run(scenario, tmp_path / "run.h5", resume=True)
    assert next(calls) == 5


def test_an_interrupt_in_mid_epoch_loses_only_what_was_not_committed(tmp_path, monkeypatch):
    scenario, calls = small(), count()
    whole = contents(twin.run(scenario, tmp_path / "whole.h5"))

    def solve(*arguments, **keywords):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return twin.solve(*arguments, **keywords)

    monkeypatch.setattr(TraceWriter, "commit_due", True)
    monkeypatch.setattr(designer, "solve", solve)
    with pytest.raises(KeyboardInterrupt):
        twin.run(scenario, tmp_path / "cut.h5")
    assert len(contents(tmp_path / "cut.h5")["time_s"]) == 3
    assert_same(whole, contents(twin.run(scenario, tmp_path / "cut.h5", resume=True)))


def test_a_changed_scenario_or_input_file_is_refused(tmp_path):
    walk = tmp_path / "walk.csv"
    walk.write_text("time_s,id,x,y\n0,a,0,0\n9,a,9,0\n")
    keys = {"users.file": str(walk), "users.count": None}
    run_until(small(keys), tmp_path / "run.h5", 2)
    with pytest.raises(InputError, match="seed was 1 and is now 2"):
        twin.run(small(keys, seed=2), tmp_path / "run.h5", resume=True)
    walk.write_text("time_s,id,x,y\n0,a,0,0\n9,a,0,9\n")
    with pytest.raises(InputError, match="input file"):
        twin.run(small(keys), tmp_path / "run.h5", resume=True)


def test_a_policy_with_state_of_its_own_is_not_resumed(tmp_path):
    calls = count()
    scenario = small(reselection__policy=lambda view: next(calls) % 2 == 0)
    run_until(scenario, tmp_path / "run.h5", 2)
    with pytest.raises(InputError, match=r"view\.memory"):
        twin.run(scenario, tmp_path / "run.h5", resume=True)


def test_a_bad_scenario_does_not_cost_the_trace_that_it_would_replace(tmp_path):
    before = twin.run(small(duration_s=0.1), tmp_path / "run.h5").read_bytes()
    with pytest.raises(InputError):
        twin.run(small(control__pinned_receivers=["nobody"]), tmp_path / "run.h5", force=True)
    assert (tmp_path / "run.h5").read_bytes() == before


def test_the_state_does_not_grow_with_the_run(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(TraceWriter, "commit_due", True)
    monkeypatch.setattr(TraceWriter, "commit", lambda _, saved: sizes.append(len(saved)))
    keys = {"reselection__policy": "triggered", "reselection__distance_m": 1e3, "duration_s": 6}
    twin.run(
        small(keys, fronthaul__topology="star", fronthaul__hop_delay_s=0.06), tmp_path / "run.h5"
    )
    assert max(sizes[30:]) < 1.05 * max(sizes[:10])


def test_plain_data_comes_back_exactly():
    data = {
        (1, "a"): [0.1, float("inf"), None, True, np.float32(2)],
        3: np.eye(2, 3, dtype=complex).T,
    }
    assert repr(plain_data.loads(plain_data.dumps(data))) == repr(data)
