from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.tracking.scoring import identity_switches, score
from twin.tracking.volume import WatchedVolume

NONE = [np.nan] * 3


def test_one_held_target_one_missed_and_one_false_track():
    targets = np.array([[NONE, [0, 0, 0], [50, 0, 0]], [NONE] * 3])
    tracks = np.array([[[50, 0, 10.5], NONE, [3, 4, 0]], [NONE] * 3])
    result = score(targets, tracks)
    assert result.slot.tolist() == [[-1, 2, -1], [-1, -1, -1]]
    np.testing.assert_array_equal(result.error_m[0], [NONE, [3, 4, 0], NONE])
    assert result.missed.tolist() == result.false_tracks.tolist() == [1, 0]
    assert result.gospa_m == pytest.approx([np.sqrt(25 + 50 + 50), 0])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_gospa_is_the_least_over_all_pairings(seed):
    rng = np.random.default_rng(seed)
    targets, tracks = rng.uniform(0, 18, (2, 6, 4, 3))
    targets[rng.random((6, 4)) < 0.3], tracks[rng.random((6, 4)) < 0.3] = np.nan, np.nan
    for true_m, track_m, gospa_m in zip(
        targets, tracks, score(targets, tracks).gospa_m, strict=True
    ):
        few, many = sorted((at[~np.isnan(at[:, 0])] for at in (true_m, track_m)), key=len)
        least = min(
            np.minimum(np.sum((few - many[list(order)]) ** 2, axis=1), 100).sum()
            for order in permutations(range(len(many)), len(few))
        )
        assert gospa_m == pytest.approx(np.sqrt(least + 50 * (len(many) - len(few))))


@pytest.mark.parametrize("first", [0, 1000, 10**8])
def test_any_stretch_of_the_sweep_stays_in_the_volume_and_leaves_no_large_gap(first):
    volume = WatchedVolume(500, -200, 100, 20, 60)
    swept_m = volume.sweep(first, 60)
    assert np.hypot(swept_m[:, 0] - 500, swept_m[:, 1] + 200).max() <= 100
    assert 20 <= swept_m[:, 2].min() < swept_m[:, 2].max() <= 60
    anywhere_m = volume.points(np.random.default_rng(0).random((2000, 3)))
    assert np.linalg.norm(anywhere_m[:, None] - swept_m, axis=2).min(axis=1).max() < 45


def test_a_target_switches_only_when_its_track_is_gone_or_too_far():
    """Track 7 is nearer at the second instant, and track 4 strays at the fourth."""
    east_m = np.array([[1, np.nan], [3, 1], [np.nan, np.nan], [30, 2], [1, 2], [1, np.nan]])
    track_m, target_m = east_m[:, :, None] * [1, 0, 0], np.zeros((6, 1, 3))
    ids, slot = np.where(np.isnan(east_m), -1, [4, 7]), score(target_m, track_m).slot[:, 0]
    assert identity_switches(target_m[:3, 0], track_m[:3], ids[:3], slot[:3], -1) == (0, 4)
    assert identity_switches(target_m[3:, 0], track_m[3:], ids[3:], slot[3:], 4) == (2, 4)
