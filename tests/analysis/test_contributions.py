"""The lines of the moving maps, against what the SINR equations say of the same stations."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from twin.analysis.metrics import contributions
from twin.analysis.metrics.contributions import read_contributions, shares_of_beams
from twin.analysis.metrics.frames import read_frames
from twin.analysis.metrics.run_metrics import open_runs
from twin.radio.mode import Mode

QUICK = {"duration_s": 0.4, "control.solver": "rzf", "control.selection": "alternate"}
QUICK |= {"sensing.integration_gain_db": 40}


def lines_of(path):
    with open_runs(path) as (run,):
        epochs = np.arange(run.trace.epochs)
        frames = read_frames(run, epochs)
        return frames, read_contributions(run.trace, frames, epochs)


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_share_is_how_fast_the_signal_grows_with_that_station(seed, coherent):
    """Where noise rules, an SINR grows by twice a station's share of a small rise in its part."""
    snapshot = replace(twin.snapshot("paper", seed=seed), coherent=coherent)
    design = twin.solve(snapshot, solver="mrt", selection="alternate")
    noisy = replace(snapshot, user_noise_w=1e3, sensing_noise_w=1e3)
    shares = shares_of_beams(noisy, design)

    def growth(sinr, name):
        rises = 1 + 1e-6 * np.eye(snapshot.stations)[:, :, None, None]
        raised = [sinr(replace(noisy, **{name: getattr(noisy, name) * r}), design) for r in rises]
        return np.log(raised / sinr(noisy, design)) / 2e-6

    assert shares.serves == pytest.approx(growth(twin.user_sinr, "user_channel"), abs=1e-4)
    echo, sending = growth(twin.sensing_sinr, "steering"), design.is_transmitter[:, None]
    assert shares.hears == pytest.approx(echo * ~sending, abs=1e-4)
    if not coherent:
        noisy = replace(noisy, rcs=np.ones_like(noisy.rcs))
        lit = growth(twin.sensing_sinr, "steering") * sending
        assert shares.lights == pytest.approx(lit, abs=1e-4)


@pytest.mark.parametrize("record", ["full", "standard"])
def test_lines_join_the_right_kinds_and_say_what_they_rest_on(tmp_path, record):
    late = {"targets.listed": [{"id": "late", "position_m": [5, 5, 9], "arrive_s": 0.2}]}
    scenario = twin.load_scenario("default", QUICK | late | {"trace.record": record})
    frames, (lines, labels, note) = lines_of(twin.run(scenario, tmp_path / "a.h5"))
    assert ("serves a user" in labels) == ("trace.record" not in note) == (record == "full")
    for n, roles in enumerate(lines):
        for rows, mode in zip(roles, (Mode.TRANSMIT, Mode.TRANSMIT, Mode.RECEIVE), strict=True):
            assert set(frames.states[n, rows[:, 0].astype(int)]) == {mode}
        assert set(roles.serves[:, 1]) == set(range(8))
        detected = np.flatnonzero(frames.detection_probability[n] >= 0.9)
        assert set(roles.lights[:, 1]) == set(roles.hears[:, 1]) == set(detected)


@pytest.mark.parametrize(
    ("settings", "recorded"),
    [({}, 1), ({"control.switch_time_s": 0.01}, 2), ({"control.compute_delay_s": 0.07}, 0)],
)
def test_the_lines_are_of_the_design_that_the_frame_shows(tmp_path, settings, recorded):
    """The modes swap in epoch 1. A switch spoils its record, and a late design misses its frame."""
    settings = QUICK | {"trace.record": "full", "users.speed_mps": 0} | settings
    with twin.Simulation(twin.load_scenario("default", settings), tmp_path / "a.h5") as simulation:
        simulation.step(np.arange(16) < 8)
        simulation.step(np.arange(16) >= 8)
        while not simulation.done:
            simulation.step(False)
    with twin.open_trace(tmp_path / "a.h5") as trace:
        expected = shares_of_beams(trace.snapshot(recorded), trace.design(recorded)).serves
    rows = lines_of(tmp_path / "a.h5")[1].frames[1].serves
    assert rows[:8, 0].tolist() == expected.argmax(axis=0).tolist()
    assert rows[:8, 2] == pytest.approx(expected.max(axis=0))


def test_without_lines_the_note_says_why(eventful, monkeypatch):
    lines, _, note = lines_of(eventful)[1]
    assert "cannot be rebuilt" in note and not any(map(len, lines[0]))
    monkeypatch.setattr(contributions, "_MOST_COEFFICIENTS", 100)
    assert "shorter window" in lines_of(eventful)[1].note
