"""The figures, against values worked out by hand. Epochs are 1 s long unless a test says so."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2, ncx2

import twin
from tests.analysis.traces import NAN, NOTHING, write_trace
from twin.analysis.metrics import window
from twin.analysis.metrics.summary import headline, summarize
from twin.analysis.report.text import format_summary
from twin.cli.main import main
from twin.errors import InputError, InputWarning
from twin.scenario import flatten


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def test_users(path):
    sinr_db = [[10, NAN], [0, NAN], [NOTHING, 20], [10, 0]]
    users = summarize(write_trace(path, 4, user_sinr_db=sinr_db))["users"]
    assert users["outage_share"] == users["epoch_outage_share"] == 0.5
    assert users["outages"] == {"count": 2, "mean_s": 1.5, "median_s": 1, "longest_s": 2}
    assert users["sinr_percentiles_db"] == {"p1": -100, "p5": -100, "p50": 0, "p95": 20, "p99": 20}
    assert list(users["rate_percentiles_bps_hz"].values()) == approx(np.log2([1, 1, 2, 101, 101]))
    assert users["served_mean_db"] == approx(40 / 5)
    bits = 2 * math.log2(11) + 2 * 1 + math.log2(101)
    assert (users["rate_bps_hz"], users["sum_rate_bps_hz"]) == approx((bits / 6, bits / 4))
    assert [(user["present_s"], user["longest_outage_s"]) for user in users["each"]] == [
        (4, 2),
        (2, 1),
    ]


def test_the_guaranteed_rate_counts_no_sinr_above_the_target(path):
    users = summarize(write_trace(path, 1, users=3, user_sinr_db=[28, 0, NOTHING]))["users"]
    each = [math.log2(1 + 10**0.8), 1, 0]
    assert [user["guaranteed_rate_bps_hz"] for user in users["each"]] == approx(each)
    assert users["guaranteed_rate_bps_hz"] == approx(np.mean(each))
    assert users["rate_bps_hz"] > 3.4


def test_a_user_just_under_target_is_not_in_outage(path):
    summary = summarize(write_trace(path, 1, users=3, user_sinr_db=[8 - 1e-9, 7.91, 7.89]))
    assert [user["outage_share"] for user in summary["users"]["each"]] == [0, 0, 1]


def test_an_absence_ends_an_outage(path):
    summary = summarize(write_trace(path, 3, users=1, user_sinr_db=[[0], [NAN], [0]]))
    assert summary["users"]["outages"]["count"] == 2


def test_a_switch_of_5_ms_in_100_ms_costs_5_percent(path):
    working = {
        "user_sinr_db": [8, 8],
        "sensing_sinr_db": [10],
        "mode": [0, 1, 0],
        "tx_power_w": [0, 1, 0],
    }
    write_trace(
        path,
        2,
        targets=1,
        settings={"control.epoch_s": 0.1},
        user_sinr_db=NOTHING,
        sensing_sinr_db=NOTHING,
        mode=[0, -1, 0],
        tx_power_w=0,
        samples=[(0.005, working), (0.105, working)],
    )
    summary = summarize(path)
    figures = headline(summary)
    assert figures["user_outage"] == approx(0.05)
    assert figures["user_rate_bps_hz"] == approx(0.95 * math.log2(1 + 10**0.8))
    assert figures["sensing_db"] == figures["sensing_linear_db"] == approx(10 - 0.2228, abs=1e-4)
    assert figures["detection_probability"] == approx(0.95, abs=1e-6)
    assert figures["longest_undetected_s"] == approx(0.005)
    assert summary["stations"]["mean_power_w"] == approx(0.95)
    assert summary["stations"]["mean_out_of_service"] == approx(0.05)


def test_sensing_means_in_db_and_in_linear_units(path):
    sensing = summarize(write_trace(path, 2, sensing_sinr_db=[[20, 0], [-10, 10]]))["sensing"]
    assert sensing["sum_mean_db"] == approx(5 * math.log10(101) + 5 * math.log10(10.1))
    assert sensing["sum_linear_mean_db"] == approx(10 * math.log10(111.1 / 2))
    assert sensing["weakest_mean_db"] == approx(-5)
    assert [target["mean_db"] for target in sensing["each"]] == approx([5, 5])
    assert sensing["each"][1]["linear_mean_db"] == approx(10 * math.log10(5.5))


def test_only_time_with_a_target_counts(path):
    sinr_db = [[NAN, NAN], [10, NAN], [10, 10]]
    sensing = summarize(write_trace(path, 3, sensing_sinr_db=sinr_db))["sensing"]
    assert sensing["sum_mean_db"] == approx((10 + 10 * math.log10(20)) / 2)
    assert sensing["weakest_mean_db"] == approx(10)


def test_an_empty_epoch_counts_at_the_floor_and_the_notes_say_so(path):
    summary = summarize(
        write_trace(path, 4, targets=1, sensing_sinr_db=[[NOTHING], [4], [8], [12]])
    )
    assert summary["sensing"]["sum_mean_db"] == approx(-76 / 4)
    assert summary["sensing"]["sum_floor_share"] == 0.25
    assert "Without them the sum's mean in dB is 8.00 dB" in " ".join(summary["notes"])


def test_undetected_time(path):
    """Pd is 0.9 at 13.18 dB, less the 10 dB of integration."""
    sinr_db = [[3.3], [3.1], [-20], [3.3], [3.1]]
    write_trace(
        path, 5, targets=1, sensing_sinr_db=sinr_db, settings={"sensing.integration_gain_db": 10}
    )
    (target,) = summarize(path)["sensing"]["each"]
    assert (target["undetected_share"], target["longest_undetected_s"]) == (0.6, 2)


@pytest.mark.parametrize(("knowledge", "paths"), [("echoes", [1, 1]), ("positions", [6, 4])])
def test_detection_pays_for_the_paths_that_it_combines(path, knowledge, paths):
    settings = {"sensing.knowledge": knowledge}
    mode = [[1, 1, 0, 0, 0], [1, 1, 0, 0, -1]]
    write_trace(path, 2, stations=5, mode=mode, sensing_sinr_db=-7, settings=settings)
    sensing, freedom = summarize(path)["sensing"], 2 * np.array(paths)
    expected = ncx2.sf(chi2.isf(1e-6, freedom), freedom, 2 * 10**1.3).mean()
    assert sensing["detection_probability"] == approx(expected, abs=1e-4)
    freedom, energy = freedom.mean(), 2 * 10 ** (2 + sensing["detector"]["required_sinr_db"] / 10)
    assert ncx2.sf(chi2.isf(1e-6, freedom), freedom, energy) == approx(0.9, abs=1e-4)


def test_the_gap_is_to_the_plan_on_air(path):
    """Designs go live at 0.5 s and, after an overrun, at 2.5 s. They plan 10 and 20 dB."""
    write_trace(
        path,
        4,
        users=1,
        targets=1,
        live_time_s=[0.5, 2.5, 2, 3],
        overrun=[0, 0, 1, 1],
        planned_user_sinr_db=[[10], [20], [10], [20]],
        user_sinr_db=[[NOTHING], [9], [7], [NOTHING]],
        planned_sensing_sinr_db=3,
        samples=[(0.5, {"user_sinr_db": [10]}), (2.5, {"user_sinr_db": [18]})],
    )
    gap = summarize(path)["gap"]
    assert gap["users"]["mean_db"] == approx((0 * 0.5 + 1 * 1 + 3 * 0.5 + 2 * 0.5) / 2.5)
    assert (gap["users"]["median_db"], gap["users"]["p95_db"]) == (1, 3)
    assert gap["users"]["nothing_delivered_share"] == approx(1 / 3.5)
    assert gap["sensing_sum"]["mean_db"] == approx(3)
    assert summarize(path, 2.0, 2.5)["gap"]["users"]["mean_db"] == approx(3)


def test_control_and_dwell(path):
    write_trace(
        path,
        5,
        stations=2,
        mode=[[1, 0], [1, 0], [1, 0], [0, 1], [0, -1]],
        reselected=[1, 0, 0, 1, 0],
        switches=[0, 0, 0, 2, 0],
        overrun=[0, 1, 0, 0, 0],
        status=[0, 3, 0, 0, 2],
    )
    summary = summarize(path)
    control, stations = summary["control"], summary["stations"]
    assert (control["reselections_per_s"], control["switches"], control["overruns"]) == (0.4, 2, 1)
    assert control["statuses"]["stalled"] == 1
    assert stations["transmit_dwell"] == {"count": 2, "mean_s": 2, "median_s": 1, "longest_s": 3}
    assert stations["receive_dwell"]["mean_s"] == 2.5
    assert [each["out_of_service_share"] for each in stations["each"]] == [0, 0.2]


def test_fronthaul_and_faults(path):
    write_trace(
        path,
        2,
        stations=2,
        star=True,
        link_load_bps=[[[1e9, 4e9], [0, 0]], [[2e9, 0], [0, 0]]],
        link_up=[[1, 1], [1, 0]],
        fronthaul_bits=[[12, 8], [4, 0]],
        events=[(0.0, "reselection"), (1.0, "link_down", "cpu-bs1")],
    )
    summary = summarize(path)
    fronthaul = summary["fronthaul"]
    busy, cut = fronthaul["each"]
    assert (busy["mean_load_bps"], busy["peak_utilisation"], cut["down_share"]) == (3e9, 0.4, 0.5)
    assert (fronthaul["mean_bits"], fronthaul["fewest_bits"]) == (8, 4)
    assert summary["faults"]["counts"] == {"link_down": 1}
    assert "link down cpu-bs1" in format_summary(summary, full=True)
    assert summarize(path, end_s=1)["faults"]["counts"] == {}


def test_a_window_cuts_samples_and_counts_the_epochs_that_begin_in_it(path):
    sinr_db = [[0], [10], [0], [10]]
    write_trace(
        path, 4, users=1, targets=1, user_sinr_db=sinr_db, sensing_sinr_db=sinr_db, reselected=1
    )
    summary = summarize(path, 0.5, 2.25)
    assert summary["users"]["outage_share"] == approx(0.75 / 1.75)
    assert summary["users"]["outages"]["longest_s"] == 0.5
    assert summary["sensing"]["sum_mean_db"] == approx(10 / 1.75)
    assert summary["control"]["reselections"] == 2
    within_one_epoch = summarize(path, 1.25, 1.5)
    assert within_one_epoch["sensing"]["sum_mean_db"] == approx(10)
    assert within_one_epoch["control"]["epochs"] == 0
    assert summarize(path, 1, 2)["users"]["outages"]["count"] == 0


def test_the_last_epoch_ends_with_the_run(path):
    write_trace(path, 2, users=1, user_sinr_db=[[8], [0]], settings={"duration_s": 1.25})
    assert summarize(path)["users"]["outage_share"] == approx(0.2)


@pytest.mark.parametrize("times", [(2, 1), (1, 1), (20, None), (None, 0), (NAN, 1), (0, NAN)])
def test_an_empty_window_is_refused(eventful, times):
    with pytest.raises(InputError, match="covers 0 to 20 s"):
        summarize(eventful, *times)


def test_a_window_past_the_end_is_cut_with_a_warning(eventful):
    with pytest.warns(InputWarning, match="was cut"):
        assert summarize(eventful, 15, 99)["window"] == {"start_s": 15, "end_s": 20}


def test_the_size_of_the_blocks_changes_nothing(path, monkeypatch):
    rng = np.random.default_rng(3)

    def sinrs(*shape):
        return rng.choice([NAN, NOTHING, -9, 3, 8, 12], size=(*shape, 2))

    write_trace(
        path,
        12,
        star=True,
        user_sinr_db=sinrs(12),
        sensing_sinr_db=sinrs(12),
        planned_user_sinr_db=sinrs(12),
        live_time_s=np.arange(12) + 2.5,
        tracks=rng.normal([60, 0, 1], 5, (12, 2, 3)),
        user_position_m=rng.normal(size=(12, 2, 3)),
        mode=rng.integers(-1, 2, (12, 3)),
        samples=[(t, {"sensing_sinr_db": sinrs()}) for t in np.sort(rng.uniform(0, 12, 30))],
    )
    whole = numbers(summarize(path, 0.3, 11.2))
    monkeypatch.setattr(window, "BLOCK_CELLS", 25)
    assert numbers(summarize(path, 0.3, 11.2)) == approx(whole)


def numbers(summary):
    each = {name: summary[name]["each"] for name in ("users", "sensing", "stations", "fronthaul")}
    flat = flatten(summary | {f"{name}{i}": e for name in each for i, e in enumerate(each[name])})
    return {key: value for key, value in flat.items() if isinstance(value, int | float)}


@pytest.mark.parametrize(
    ("settings", "far_longer", "view"),
    [
        ({"control.epoch_s": 0.1}, True, "re-precodes every slot"),
        ({"control.epoch_s": 0.001}, False, "re-precodes every slot"),
        ({"control.epoch_s": 0.1, "trace.sample_period_s": 0.01}, True, "include their ageing"),
    ],
)
def test_the_note_on_coherence(path, settings, far_longer, view):
    """At 1.5 m/s and 3.5 GHz the Doppler shift is 17.5 Hz."""
    position_m = np.arange(3)[:, None, None] * settings["control.epoch_s"] * [0.9, 1.2, 0]
    summary = summarize(write_trace(path, 3, settings=settings, user_position_m=position_m))
    assert summary["users"]["coherence_time_s"] == approx(0.01022, rel=1e-3)
    (note,) = summary["notes"]
    assert ("far longer than the channel's coherence time" in note) == far_longer
    assert view in note


@pytest.mark.parametrize(
    "options",
    [
        {"epochs": 0, "planned_epochs": 5},
        {"epochs": 2, "users": 0, "targets": 0},
        {"epochs": 2, "user_sinr_db": NAN, "sensing_sinr_db": NAN},
        {"epochs": 2, "user_sinr_db": NOTHING, "sensing_sinr_db": NOTHING, "mode": -1},
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_trace_with_nothing_in_it_gives_a_table_and_strict_json(path, options, capsys):
    write_trace(path, **options)
    assert main(["summary", str(path)]) == main(["summary", str(path), "--full"]) == 0
    assert not {"nan", "inf", "-inf", "None"} & set(capsys.readouterr().out.split())
    assert main(["summary", str(path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert summary["users"]["served_mean_db"] is None
    assert math.isnan(headline(summary)["sensing_db"]) or headline(summary)["sensing_db"] == -100


def test_an_unfinished_trace_ends_with_its_last_epoch(path):
    summary = summarize(write_trace(path, 3, planned_epochs=10))
    assert summary["window"]["end_s"] == 3
    assert "3 of 10 epochs" in summary["notes"][0]


def test_the_command_takes_a_window(eventful, capsys):
    assert main(["summary", str(eventful), "--json", "--start", "12", "--end", "14"]) == 0
    assert json.loads(capsys.readouterr().out)["users"]["outage_share"] == 0.25
    assert main(["summary", str(eventful), "--start", "30"]) == 2


def test_an_open_trace_stays_open(eventful):
    with twin.open_trace(eventful) as trace:
        assert twin.summarize(trace) == summarize(eventful)
        assert len(trace["time_s"]) == 20


def test_a_late_design_is_not_averaged_with_the_one_before_it(path):
    late = {"duration_s": 1, "control.selection_delay_s": 0.05}
    late["control.selection_in_background"] = True
    twin.run(twin.load_scenario("default", late), path)
    with twin.open_trace(path) as trace:
        weakest_db = trace["sensing_sinr_db"].min(axis=1)
    weakest_db[0] += 10 * math.log10(2 / 3)  # the first design bears the 50 ms before it
    on_air_s = [0.15, *[0.1] * 8, 0.05]
    expected = np.average(weakest_db, weights=on_air_s)
    assert summarize(path)["sensing"]["weakest_mean_db"] == approx(expected)


def test_user_epochs_count_each_user_who_is_present(path):
    users = summarize(write_trace(path, 2, user_sinr_db=[[0, NAN], [8, 8]]))["users"]
    assert users["epoch_outage_share"] == approx(1 / 3)


def test_a_window_weights_the_load_of_the_epochs_that_it_cuts(path):
    write_trace(path, 2, star=True, link_load_bps=np.array([5e9, 0])[:, None, None])
    assert summarize(path, 0.75)["fronthaul"]["each"][0]["mean_load_bps"] == approx(1e9)


def test_a_window_holds_nothing_of_the_epoch_that_ends_as_it_begins(path):
    write_trace(path, 2, star=True, fronthaul_bits=[[2], [8]])
    assert summarize(path, 1)["fronthaul"]["fewest_bits"] == 8


def test_the_gap_leaves_out_a_target_that_the_plan_did_not_know(path):
    write_trace(path, 1, sensing_sinr_db=[0, 20], planned_sensing_sinr_db=[3, NAN])
    assert summarize(path)["gap"]["sensing_sum"]["mean_db"] == approx(3)


def test_a_station_s_peak_power_and_mean_dwell(path):
    write_trace(path, 4, stations=2, mode=[[1], [0], [0], [1]], tx_power_w=[[0.8], [0], [0], [0.2]])
    station = summarize(path)["stations"]["each"][0]
    assert (station["peak_power_w"], station["mean_power_w"]) == (0.8, 0.25)
    assert station["mean_dwell_s"] == approx(4 / 3)


def test_sensing_is_pooled_over_the_targets(path):
    sensing = summarize(write_trace(path, 2, sensing_sinr_db=[[-40, 10], [10, 10]]))["sensing"]
    assert sensing["undetected_share"] == 0.25
    assert sensing["sum_percentiles_db"]["p95"] == approx(10 * math.log10(20))
