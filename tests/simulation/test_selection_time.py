"""Selection costs the same time at every epoch length, and none on a processor of its own."""

import numpy as np
import pytest

import twin
from tests.simulation.runs import (
    STILL,
    alternate,
    assert_same,
    contents,
    first_three_transmit,
    simulate,
    small,
    times_of,
)
from twin.analysis.metrics.summary import headline

BUSY = {
    "control.selection": first_three_transmit,
    "control.selection_delay_s": 0.09,
    "control.reselection.period_s": 0.2,
    "duration_s": 0.6,
}
BACKGROUND = {"control.selection_in_background": True}


def outage(tmp_path, *keys):
    path = twin.run(small(BUSY, *keys), tmp_path / "run.h5", force=True)
    return headline(twin.summarize(path, start_s=0.2))["user_outage"]


def test_walking_users_are_in_outage_while_the_cpu_selects_at_every_epoch_length(tmp_path):
    shares = [outage(tmp_path, {"control.epoch_s": s, "users.count": 5}) for s in (0.01, 0.1, 0.2)]
    assert shares == pytest.approx([0.09 / 0.2] * 3, abs=0.07)
    assert np.ptp(shares) < 0.04


def test_beams_that_do_not_age_lose_nothing_while_the_cpu_selects(tmp_path):
    assert outage(tmp_path, STILL) == 0


@pytest.mark.parametrize("epoch_s", [0.01, 0.1])
def test_in_the_background_it_costs_only_the_age_of_the_modes(epoch_s, tmp_path):
    keys = BACKGROUND | {"control.epoch_s": epoch_s}
    assert outage(tmp_path, keys) == 0

    def every_200_ms(view):
        return alternate(view) if round(view.time_s * 1000) % 200 == 0 else False

    policy = {"control.reselection.policy": every_200_ms, "control.reselection.period_s": None}
    run = simulate(BUSY, keys, policy)
    assert not run["overrun"].any()
    assert times_of(run, "outage") == times_of(run, "recovered") == []
    assert run["live_time_s"][run["switches"] > 0] == pytest.approx([0.29, 0.49])
    served = np.isfinite(run["samples/user_sinr_db"][:, 0])
    assert run["samples/time_s"][served][0] == pytest.approx(0.09)


def test_an_epoch_does_not_wait_for_a_selection_that_would_make_the_next_an_overrun():
    run = simulate(BUSY, BACKGROUND, control__compute_delay_s=0.02)
    assert not run["overrun"].any()
    assert run["live_time_s"] - run["time_s"] == pytest.approx([0.02] * 6)


@pytest.mark.parametrize("in_background", [False, True])
def test_a_run_resumes_in_mid_selection(in_background, tmp_path):
    keys = {"control.epoch_s": 0.03, "control.selection_in_background": in_background}
    scenario = small(BUSY, keys, duration_s=0.36)

    def stop(done, total):
        if done == 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twin.run(scenario, tmp_path / "cut.h5", progress=stop)
    resumed = twin.run(scenario, tmp_path / "cut.h5", resume=True)
    assert_same(contents(resumed), contents(twin.run(scenario, tmp_path / "whole.h5")))
