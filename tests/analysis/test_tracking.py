"""The figures of tracking, against values worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from tests.analysis.traces import NAN, write_trace
from twin.analysis.metrics.summary import headline, summarize
from twin.analysis.report.text import format_summary

NONE = [NAN] * 3


def test_held_time_errors_false_tracks_and_gospa(tmp_path):
    """The second target arrives at 1 s. In the last epoch its track is 12 m off, and so false."""
    path = write_trace(
        tmp_path / "a.h5",
        4,
        sensing_sinr_db=[[0, NAN], [0, 0], [0, 0], [0, 0]],
        target_position_m=[[0, 0, 0], [50, 0, 0]],
        tracks=[
            [NONE, NONE],
            [NONE, [3, 4, 0]],
            [[50, 0, 2], [0, 1, 0]],
            [[62, 0, 0], [0, 0, 0]],
        ],
    )
    summary = summarize(path)
    tracking = summary["tracking"]
    assert tracking["held_share"] == headline(summary)["held_share"] == approx(4 / 7)
    assert tracking["rmse_m"] == approx(np.sqrt((25 + 4 + 1 + 0) / 4))
    assert tracking["false_tracks"] == 0.25
    assert tracking["gospa_m"] == approx(np.sqrt([50, 25 + 50, 4 + 1, 50 + 50]).mean())
    assert [target["first_track_s"] for target in tracking["each"]] == [1, 1]
    expected = {"horizontal_p95_m": 5, "vertical_p95_m": 2, "refresh_s": 1}
    assert tracking["criteria"] == approx(
        expected | {"missed_share": 3 / 7, "false_alarm_share": 0.25}
    )
    assert tracking["short_of_next"] == ["missed_share", "false_alarm_share"]
    assert summarize(path, 2, 3)["tracking"]["held_share"] == 1


def test_a_target_that_is_never_found_does_not_shorten_the_time_to_first_track(eventful):
    tracking = summarize(eventful)["tracking"]
    assert [target["first_track_s"] for target in tracking["each"]] == [2, None]
    assert (tracking["first_track_s"], tracking["never_tracked"]) == (None, 1)


@pytest.mark.parametrize(
    ("error_m", "epoch_s", "missed", "false", "met"),
    [
        ([0.3, 0.3, 0.4], 0.1, 0, 0, [1, 2, 3, 4]),
        ([0.4, 0.4, 0.4], 0.1, 0, 0, [1, 2, 3]),
        ([0, 0, 3], 0.1, 0, 0, [1, 2]),
        ([0, 0, 0], 0.5, 0, 0, [1, 3]),
        ([0, 0, 0], 0.1, 1, 0, [1, 2]),
        ([0, 0, 0], 0.1, 0, 1, [2]),
        ([0, 0, 0], 0.1, 2, 0, []),
    ],
)
def test_the_category_needs_every_criterion(tmp_path, error_m, epoch_s, missed, false, met):
    tracks = np.tile([error_m, NONE], (25, 1, 1))
    tracks[:missed, 0], tracks[:false, 1] = NAN, 99
    options = {"targets": 1, "target_position_m": 0.0, "settings": {"control.epoch_s": epoch_s}}
    tracking = summarize(write_trace(tmp_path / "a.h5", 25, tracks=tracks, **options))["tracking"]
    assert (tracking["categories_met"], tracking["category"]) == (met, max(met, default=None))


@pytest.mark.filterwarnings("error")
def test_with_no_targets_every_track_is_false(tmp_path):
    path = write_trace(tmp_path / "a.h5", 2, targets=0, tracks=[[NONE], [[0, 0, 0]]])
    tracking = summarize(path)["tracking"]
    assert (tracking["held_share"], tracking["category"], tracking["false_tracks"]) == (
        None,
        None,
        0.5,
    )


def test_a_run_that_did_not_track_has_no_such_figures(tmp_path):
    summary = summarize(write_trace(tmp_path / "a.h5", 1))
    assert summary["tracking"] is None
    assert "held_share" not in headline(summary)


def test_a_window_weights_the_epochs_that_it_cuts(tmp_path):
    tracks = [[NONE], [[0, 0, 0]]]
    path = write_trace(tmp_path / "a.h5", 2, targets=1, target_position_m=0.0, tracks=tracks)
    assert summarize(path, 0.75)["tracking"]["held_share"] == approx(1 / 1.25)


def test_the_criteria_take_the_95th_percentile_of_errors_of_either_sign(tmp_path):
    tracks = np.arange(1, 41)[:, None, None] * [0.2, 0, -0.1]
    options = {"targets": 1, "target_position_m": 0.0, "settings": {"sensing.look_period_s": 3}}
    options["settings"]["sensing.knowledge"] = "tracks"
    tracking = summarize(write_trace(tmp_path / "a.h5", 40, tracks=tracks, **options))["tracking"]
    found = [tracking["criteria"][key] for key in ("horizontal_p95_m", "vertical_p95_m")]
    assert found == approx([7.6, 3.8])
    assert tracking["criteria"]["refresh_s"] == 3


def screen(summary):
    return " ".join(format_summary(summary).split())


def test_a_track_that_coasts_does_not_hide_the_missed_detections(tmp_path):
    """The target flies east at 30 m/s, and is seen in every other look, two to an epoch."""
    at_m = np.arange(11)[:, None, None] * [30.0, 0, 0]
    seen = [(time_s, np.ceil(time_s), [30 * time_s, 0, 0]) for time_s in np.arange(10) + 0.5]
    astray = (10.0, 10.0, [0, 0, 0])
    settings = {"sensing.knowledge": "tracks", "sensing.look_period_s": 0.5}
    options = {"targets": 1, "target_position_m": at_m, "tracks": at_m, "settings": settings}
    path = write_trace(tmp_path / "a.h5", 11, detections=[*seen, astray], **options)
    summary = summarize(path)
    tracking = summary["tracking"]
    assert (tracking["held_share"], tracking["categories_met"]) == (1, [1, 3])
    assert tracking["missed_detection_share"] == 0.5
    assert tracking["as_received"]["categories_met"] == []
    assert "held 100% of the time, and detected in 50% of looks" in screen(summary)
    assert "fails category 1 on misses" in screen(summary)
    assert summarize(path, 2.5, 4)["tracking"]["missed_detection_share"] == approx(1 / 3)


def test_tracks_count_only_once_the_cpu_has_them(tmp_path):
    """Reports take 1.5 s, in which the target flies 6 m, and its track at half its speed 3 m."""
    at_m = np.arange(8)[:, None, None] * [4.0, 0, 0]
    path = write_trace(
        tmp_path / "a.h5",
        8,
        targets=1,
        target_position_m=at_m,
        tracks=np.where(np.arange(8)[:, None, None] < 2, NAN, at_m),
        track_velocity_mps=[2, 0, 0],
        detections=[(time_s, time_s + 1.5, at_m[time_s, 0]) for time_s in (1, 2, 3, 5)],
    )
    tracking = summarize(path)["tracking"]
    keys = ("held_share", "rmse_m", "first_track_s")
    assert [tracking[key] for key in keys] == [6 / 8, 0, 2]
    assert [tracking["as_received"][key] for key in keys] == approx([4.5 / 8, 3, 3.5])
    assert tracking["as_received"]["longest_delay_s"] == 1.5
    assert summarize(path, 3, 4)["tracking"]["as_received"]["held_share"] == 0.5


def test_a_category_that_fails_below_the_best_one_is_named(tmp_path):
    tracks = np.tile([[0.0, 0, 0], NONE], (25, 1, 1))
    tracks[0, 1] = 99
    path = write_trace(
        tmp_path / "a.h5",
        25,
        targets=1,
        target_position_m=0.0,
        tracks=tracks,
        detections=[(n / 10, n / 10, [0, 0, 0]) for n in range(1, 25)],
        settings={"control.epoch_s": 0.1},
    )
    text = screen(summarize(path))
    assert "meets category 2 of" in text
    assert "fails category 1 on false alarms" in text


@pytest.mark.parametrize(
    ("settings", "height_m"),
    [
        ({}, 0),
        ({"targets.height_m": 30}, 30),
        ({"targets.height_m": 30, "sensing.watched_height_m": [20, 40]}, None),
        ({"targets.height_m": [20, 40]}, None),
    ],
)
def test_a_flat_watched_volume_tells_the_cpu_the_height(tmp_path, settings, height_m):
    settings = settings | {"sensing.knowledge": "tracks"}
    summary = summarize(write_trace(tmp_path / "a.h5", 1, tracks=[[NONE]], settings=settings))
    assert summary["sensing"]["known_height_m"] == height_m
    assert ("nothing about targets" in screen(summary)) == (height_m is None)
    assert ("the vertical error says nothing" in screen(summary)) == (height_m is not None)
