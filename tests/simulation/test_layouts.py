"""One layout over many seeds, and an SINR target for each user."""

import numpy as np
import pytest

import twin
from tests.simulation.runs import simulate, small
from twin.analysis.metrics.coverage import map_coverage
from twin.analysis.metrics.run_metrics import open_runs
from twin.errors import InputWarning
from twin.units import to_db

BLIND = {"control.solver": "rzf", "control.selection": "alternate", "duration_s": 0.1}


@pytest.mark.parametrize("layout", [0, 9])
def test_a_layout_stays_while_the_seed_changes(layout):
    own, other = simulate(BLIND, seed=layout), simulate(BLIND, seed=4)
    kept = simulate(BLIND, seed=4, base_stations__seed=layout)
    for name in ("bs_position_m", "bs_bearing_rad"):
        assert np.array_equal(kept[name], own[name])
        assert not np.array_equal(kept[name], other[name])
    for name in ("user_position_m", "target_position_m"):
        assert np.array_equal(kept[name], other[name])


def test_a_layout_seed_with_nothing_to_draw_is_warned_of():
    given = {"listed": [{"position_m": [0, 0]}], "count": 1, "bearing_deg": 0, "seed": 2}
    with pytest.warns(InputWarning, match="seed: has no effect"):
        small({f"base_stations.{key}": value for key, value in given.items()})


@pytest.mark.parametrize("given", [[0, 8, 25], {"early": 0, "user2": 25}])
def test_each_user_keeps_their_own_target_when_another_leaves(tmp_path, given):
    users = {"count": 3, "listed": [{"id": "early", "leave_s": 0.15}], "sinr_target_db": given}
    scenario = small({f"users.{key}": value for key, value in users.items()}, duration_s=0.3)
    with twin.Simulation(scenario, out=tmp_path / "run.h5") as simulation:
        steps = [simulation.step() for _ in range(3)]
    assert [step.outage_share for step in steps] == [0, 0, 0]
    with open_runs(tmp_path / "run.h5") as (run,):
        trace = run.trace
        assert trace["user_sinr_target_db"].tolist() == [0, 8, 25]
        np.testing.assert_allclose(to_db(trace.snapshot(2).sinr_target), [8, 25])
        assert np.nanmin(trace["user_sinr_db"] - [0, 8, 25]) == pytest.approx(0, abs=0.01)
        assert map_coverage(run.window, run.ground, "user").required_db == 25
        rates = [each["guaranteed_rate_bps_hz"] for each in twin.summarize(trace)["users"]["each"]]
    np.testing.assert_allclose(rates, np.log2(1 + 10 ** np.array([0, 0.8, 2.5])), rtol=1e-3)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([0, 10, 25], "has 3 entries, but 2 users appear"),
        ({"usr1": 3}, "there is no user 'usr1'. Did you mean 'user1'"),
        ([0, 900], "sinr_target_db.*80"),
    ],
)
def test_targets_that_do_not_fit_the_users_are_refused(given, words):
    with pytest.raises(twin.InputError, match=words):
        twin.snapshot(small(users__sinr_target_db=given))
