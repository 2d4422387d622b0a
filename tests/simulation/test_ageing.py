import numpy as np
import pytest

from tests.simulation.runs import first_three_transmit, simulate, small
from twin.errors import InputWarning
from twin.simulation.knowledge import LastReported, PerfectKnowledge
from twin.simulation.reports import Reporter, truth_of
from twin.world import World


@pytest.mark.parametrize(("age_s", "error_db"), [(0.001, None), (0.01, None), (0.002, -15)])
def test_the_expected_error_is_the_mean_of_the_true_one(age_s, error_db):
    scenario = small(control__estimation_error_db=error_db, users__count=8, duration_s=10)
    world = World(scenario)
    truth, report, ratios = truth_of(scenario, world), Reporter(scenario, world), []
    estimator = PerfectKnowledge(scenario, world, LastReported())
    for time_ns in range(10**8, 10**10, 2 * 10**8):
        estimator.update(report(truth(time_ns - 10**7), np.zeros(5, bool)))
        belief = estimator.update(report(truth(time_ns), np.zeros(5, bool)))
        later = truth(time_ns + round(age_s * 1e9)).snapshot
        error = later.user_channel - belief.snapshot.user_channel
        expected = estimator.channel_error(belief, age_s)
        ratios.append(np.mean(np.abs(error) ** 2, axis=2) / expected)
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    "cause",
    [
        {"control.compute_delay_s": 0.001},
        {"control.estimation_error_db": -22},
        {"fronthaul.topology": "star", "fronthaul.hop_delay_s": 0.0005},
    ],
)
def test_designing_for_the_error_keeps_users_above_their_target(cause):
    keys = cause | {"control.selection": first_three_transmit, "duration_s": 5}
    plain, guarded = simulate(keys), simulate(keys, control__outage_target=0.05)
    assert np.mean(guarded["user_sinr_db"] < 8) <= 0.05 < 0.3 < np.mean(plain["user_sinr_db"] < 8)
    gap_db = (guarded["planned_user_sinr_db"] - guarded["user_sinr_db"])[guarded["served"] == 1]
    # The plan is a little cautious: it counts the error on a user's own stream as noise too.
    assert 0.7 < np.mean(10 ** (gap_db / 10)) < 1.05


def test_with_nothing_to_guard_against_an_outage_target_is_warned_of():
    with pytest.warns(InputWarning, match="outage_target: has no effect"):
        run = simulate(control__outage_target=0.05)
    assert run["user_sinr_db"] == pytest.approx(simulate()["user_sinr_db"])


def test_an_outage_target_that_kept_beams_cannot_meet_is_warned_of():
    keys = {"control.compute_delay_s": 0.001, "trace.sample_period_s": 0.01, "duration_s": 0.3}
    with pytest.warns(InputWarning, match="outage_target: covers only the instant"):
        run = simulate(keys, control__outage_target=0.05)
    assert np.mean(run["samples/user_sinr_db"] < 8) > 0.2
