"""Coverage, against the SINR equations applied to one place at a time."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import twin
from twin import plots
from twin.analysis.metrics.coverage import map_coverage
from twin.analysis.metrics.lone import lone_target_sinr, lone_user_sinr
from twin.analysis.metrics.run_metrics import open_runs

MODE = np.array([1, 1, 1, 0, 0, -1])
J, M = len(MODE), 3
LIMITS = st.sampled_from([np.inf, 0.1, [0.7, 0.2, 0.4, 1, 1, 1]])


def random_snapshot(seed, **fields):
    rng = np.random.default_rng(seed)

    def phases(*shape):
        return np.exp(2j * np.pi * rng.random(shape))

    level = rng.uniform(0.1, 1, (2, J, 1, 1))
    channels = level[0] * phases(J, 1, M), level[1] * phases(J, 1, M), 0.5 * phases(J, J, 1)
    direct = 10 ** rng.uniform(-2, 1) * phases(J, J, M, M)
    return twin.Snapshot(*channels, direct, 1.0, 1.0, 0.1, 0.1, in_service=MODE >= 0, **fields)


def aimed(direction, power_w):
    unit = direction / np.linalg.norm(direction, axis=1, keepdims=True)
    return (unit * np.sqrt(power_w)[:, None])[:, :, None]


@settings(max_examples=25)
@given(st.integers(0, 999), LIMITS, st.sampled_from([0, 0.1]), st.sampled_from([0, 0.01]))
def test_a_lone_target_gets_what_the_stated_design_delivers(seed, limit_w, distortion, error):
    impairments = {"distortion": distortion, "calibration_error": error}
    snapshot = random_snapshot(seed, station_power_w=limit_w, coherent=False, **impairments)
    steering, power_w, delivered = snapshot.steering[:, 0], np.zeros(J), []
    for station in np.argsort(-np.abs(steering[:3, 0])):
        power_w[station] = min(snapshot.station_power_w[station], max(1 - power_w.sum(), 0))
        beams = np.pad(aimed(steering.conj(), power_w), [(0, 0), (0, 0), (1, 0)])
        filters = twin.best_filters(snapshot, MODE == 1, beams)
        design = twin.Design(MODE == 1, beams, filters, np.ones(1, bool))
        delivered.append(twin.sensing_sinr(snapshot, design)[0])
    mapped = lone_target_sinr(snapshot, MODE, snapshot.steering, 0.25)
    assert mapped == pytest.approx([max(delivered[0], delivered[-1])])


@settings(max_examples=15)
@given(st.integers(0, 999), LIMITS)
def test_a_lone_user_gets_the_best_powers_within_the_limits(seed, limit_w):
    snapshot = random_snapshot(seed, station_power_w=limit_w)

    def delivered(snapshot, power_w):
        beams = aimed(snapshot.user_channel[:, 0], np.r_[power_w, 0, 0, 0])
        design = twin.Design(MODE == 1, beams, np.zeros((1, J, M)), np.ones(1, bool))
        return twin.user_sinr(snapshot, design)[0]

    best_w = minimize(
        lambda power_w: -np.log(delivered(snapshot, power_w)),
        np.full(3, 0.05),
        bounds=[(1e-9, limit) for limit in snapshot.station_power_w[:3]],
        constraints={"type": "ineq", "fun": lambda power_w: 1 - power_w.sum()},
        tol=1e-12,
    ).x
    gain = np.abs(snapshot.user_channel[:, :, 0]) ** 2
    for each in (snapshot, replace(snapshot, distortion=0.1)):
        assert lone_user_sinr(each, MODE, gain) == pytest.approx(
            [delivered(each, best_w)], rel=1e-3
        )


@pytest.mark.filterwarnings("error")
def test_without_transmitters_nothing_is_covered():
    snapshot, silent = random_snapshot(0), np.minimum(MODE, 0)
    assert lone_target_sinr(snapshot, silent, snapshot.steering, 1) == [0]
    assert lone_user_sinr(snapshot, silent, np.ones((J, 1))) == [0]


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    scenario = twin.load_scenario("default", {"duration_s": 0.1, "base_stations.count": 6})
    return twin.run(scenario, tmp_path_factory.mktemp("coverage") / "run.h5")


def test_each_cell_of_a_standard_trace_follows_the_papers_path_loss(standard):
    with open_runs(standard) as (run,):
        houses = np.array([shapely.box(10, 20, 30, 40), shapely.box(-30, -40, -10, -20)])
        ground = replace(run.ground, buildings=houses, roof_m=np.array([9.0, 3.0]))
        coverage = map_coverage(run.window, ground, "user", height_m=5)
        station_m = run.trace["bs_position_m"][run.trace["mode"][0] == 1]
    (rows, columns), (west, east, south, north) = coverage.sinr_db.shape, coverage.extent_m
    east_m, north_m = np.meshgrid(
        west + (east - west) * (np.arange(columns) + 0.5) / columns,
        south + (north - south) * (np.arange(rows) + 0.5) / rows,
    )
    position_m = np.dstack([east_m, north_m, np.full_like(east_m, 5)])
    gain = 1e-3 * np.linalg.norm(position_m[:, :, None] - station_m, axis=3) ** -2.5
    expected_db = 10 * np.log10(4 * gain.sum(axis=2) / 1e-11)
    expected_db[(abs(east_m - 20) < 10) & (abs(north_m - 30) < 10)] = np.nan
    np.testing.assert_allclose(coverage.sinr_db, expected_db)


def test_the_plot_follows_the_cross_section(standard):
    large, small = (plots.sensing_coverage(standard, rcs_dbsm=rcs).images[0] for rcs in (0, -10))
    np.testing.assert_allclose(large.get_array() - small.get_array(), 10)
    assert large.norm.boundaries[0] == pytest.approx(-6.82, abs=0.01)
    with pytest.raises(twin.InputError, match="height_m is nan"):
        plots.user_coverage(standard, height_m=np.nan)
