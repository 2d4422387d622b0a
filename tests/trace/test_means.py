"""The per-epoch means: against sums by hand, and against the summary of real runs."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.trace.synthetic import as_format_1
from twin.analysis.report.text import format_summary
from twin.trace import format1, layout, means

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAN, NOTHING = np.nan, -np.inf
COMINGS_AND_GOINGS = [{"id": "late", "arrive_s": 1.25}, {"id": "early", "leave_s": 3.15}]
FAULTS_AND_ARRIVALS = {
    "seed": 2,
    "duration_s": 5,
    "users": {"count": 8, "listed": COMINGS_AND_GOINGS},
    "targets": {"count": 3, "listed": COMINGS_AND_GOINGS},
    "faults": {"station_mttf_s": 8, "station_mttr_s": 0.5},
}
BLACKOUTS = {"duration_s": 4, "faults": {"station_mttf_s": 1, "station_mttr_s": 0.5}}
RUNS = {
    "reselection": ("reselection", {"duration_s": 2}),
    "faults and arrivals": ("reselection", FAULTS_AND_ARRIVALS),
    "blackouts": (FIXTURES / "trace_v1.toml", BLACKOUTS),
}


def test_an_epoch_by_hand():
    samples = [
        {"time_s": 1.0, "user_sinr_db": [NOTHING, NAN, NAN], "sensing_sinr_db": [NOTHING, NAN]},
        {"time_s": 1.1, "user_sinr_db": [0.0, NOTHING, NAN], "sensing_sinr_db": [10.0, NAN]},
        {"time_s": 1.2, "user_sinr_db": [30.0, NOTHING, NAN], "sensing_sinr_db": [0.0, NOTHING]},
    ]
    samples = [sample | {"epoch": 10, "waiting": False} for sample in samples]
    target_db = 10 * np.log10(3)  # 2 bit/s/Hz
    expected = {
        "mean_sensing_sinr_db": [10 * np.log10(3), -100],
        "mean_sum_sensing_sinr_db": 10 * np.log10(3),
        "mean_user_sinr_db": [20, NAN, NAN],
        "user_rate_bps_hz": [(1 + 2 * np.log2(1001)) / 4, 0, NAN],
        "user_guaranteed_rate_bps_hz": [(1 + 2 * 2) / 4, 0, NAN],
        "user_outage_share": [0.5, 1, NAN],
        "user_present_s": [0.4, 0.3, NAN],
        "target_present_s": [0.4, 0.2],
    }
    found = means.epoch_means(samples, 1.4, target_db)
    assert list(found) == list(expected) == [dataset.name for dataset in layout.MEANS]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    with ExitStack() as stack:
        folder, paths = tmp_path_factory.mktemp("means"), {"format 1": FIXTURES / "trace_v1.h5"}
        for name, run in RUNS.items():
            paths[name] = twin.run(twin.load_scenario(*run), folder / f"{name}.h5")
        paths["old blackouts"] = as_format_1(paths["blackouts"])
        yield {name: stack.enter_context(twin.open_trace(path)) for name, path in paths.items()}


@pytest.mark.parametrize("run", ["reselection", "faults and arrivals"])
def test_plain_averages_give_the_summary(traces, run):
    trace = traces[run]
    summary, table = twin.summarize(trace), trace.table()
    users, sensing = summary["users"], summary["sensing"]
    summed_db = 10 * np.log10(np.nansum(10 ** (trace["mean_sensing_sinr_db"] / 10), axis=1))
    assert table.mean_sum_sensing_sinr_db.mean() == pytest.approx(sensing["sum_mean_db"], abs=0.2)
    assert table.mean_user_sinr_db.mean() == pytest.approx(users["served_mean_db"], abs=0.2)
    assert table.user_outage_share.mean() == pytest.approx(users["outage_share"], abs=0.01)
    assert table.user_rate_bps_hz.mean() == pytest.approx(users["rate_bps_hz"], rel=0.01)
    assert users["outage_share"] > 0.02
    assert summed_db.mean() == pytest.approx(sensing["sum_mean_db"], abs=0.2)


@pytest.mark.parametrize("run", [*RUNS, "format 1"])
def test_averages_weighted_by_presence_give_it_exactly(traces, run):
    trace = traces[run]
    summary = twin.summarize(trace)

    def over_time(values, axis):
        present_s = trace[f"{axis}_present_s"]
        return np.nansum(values * present_s, axis=0) / np.nansum(present_s, axis=0)

    for name in ("outage_share", "rate_bps_hz", "guaranteed_rate_bps_hz"):
        expected = [user[name] for user in summary["users"]["each"]]
        np.testing.assert_allclose(over_time(trace[f"user_{name}"], "user"), expected, atol=1e-6)
    np.testing.assert_allclose(
        10 * np.log10(over_time(10 ** (trace["mean_sensing_sinr_db"] / 10), "target")),
        [target["linear_mean_db"] for target in summary["sensing"]["each"]],
        atol=1e-4,
    )


@settings(max_examples=15, deadline=None)
@given(st.sampled_from(means.NAMES), st.integers(0, 40), st.integers(0, 12), st.integers(1, 60))
def test_format_1_gives_the_stored_means_in_blocks_of_any_size(traces, name, start, count, cells):
    trace = traces["blackouts"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(format1, "_BLOCK_CELLS", cells)
        found = traces["old blackouts"].read(name, start, start + count)
    np.testing.assert_allclose(found, trace[name][start : start + count], atol=1e-9)


def test_instantaneous_datasets_say_so():
    for name in ("user_sinr_db", "sensing_sinr_db"):
        assert "instantaneous" in layout.DATASETS[name].long_name
        assert f"mean_{name}" in layout.DATASETS[name].long_name


@pytest.mark.parametrize("in_background", [False, True])
def test_epochs_before_the_first_design_are_outage_but_no_part_of_a_mean_in_db(
    tmp_path, in_background
):
    late = {"duration_s": 0.6, "control.selection_delay_s": 0.25}
    late |= {"control.selection_in_background": in_background}
    scenario = twin.load_scenario("default", late | {"control.reselection.policy": "never"})
    with twin.Simulation(scenario, tmp_path / "run.h5") as simulation:
        steps = [simulation.step()]
        while not simulation.done:
            steps.append(simulation.step())
    with twin.open_trace(tmp_path / "run.h5") as trace:
        summary, epochs_db = twin.summarize(trace), trace["mean_sum_sensing_sinr_db"]
        live = np.searchsorted(trace["samples/time_s"], [0.25, 0.3, 0.4, 0.5])
        expected_db = means.summed_db(trace["samples/sensing_sinr_db"][live])[:, 0]
        within_the_wait = twin.summarize(trace, 0, 0.22)
        old = twin.summarize(as_format_1(trace.path))["sensing"]
    expected_db[0] += 10 * np.log10(1 / 2)  # the first design is on air for half of its epoch
    np.testing.assert_allclose(epochs_db, [NAN, NAN, *expected_db])
    steps_db = [step.sensing_db for step in steps if not np.isnan(step.sensing_db)]
    np.testing.assert_allclose(steps_db, expected_db)
    assert summary["sensing"]["sum_mean_db"] == pytest.approx(expected_db.mean())
    assert summary["users"]["outage_share"] == pytest.approx(0.25 / 0.6)
    assert summary["control"]["first_design_s"] == 0.25
    assert summary["control"]["awaiting_modes"] == 2 * in_background
    assert within_the_wait["sensing"]["sum_mean_db"] is None
    assert format_summary(within_the_wait, full=True).count("nothing was sensed") == 1
    assert old["sum_floor_share"] == pytest.approx(0.25 / 0.6 * in_background)


def test_a_network_that_starts_without_a_split_counts_at_the_floor(tmp_path):
    down = [{"station": f"bs{n}", "time_s": 0, "duration_s": 0.2} for n in range(4)]
    path = twin.run(
        twin.load_scenario(FIXTURES / "trace_v1.toml", {"faults.scripted": down}), tmp_path / "a.h5"
    )
    assert twin.summarize(path)["sensing"]["sum_floor_share"] >= 0.25
