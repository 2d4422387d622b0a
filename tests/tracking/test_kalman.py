"""The built-in tracker on made-up detections, and against Stone Soup."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tracking.stone_soup import stone_soup_gospa, stone_soup_tracks
from twin.tracking import Detection, Look
from twin.tracking.kalman import KalmanTracker
from twin.tracking.scoring import score

TRACKER = KalmanTracker(process_noise_m2_s3=10, max_speed_mps=20, confirm_hits=3, coast_s=1)
PERIOD_S = 0.1


def looks_at(paths, count, seed=0, detected=1.0, clutter=0.0):
    """Looks at targets whose `paths` give a position, or None, for a time."""
    rng, looks = np.random.default_rng(seed), []
    for time_s in PERIOD_S * np.arange(count):
        places = [at for path in paths if (at := path(time_s)) is not None]
        places = [at for at in places if rng.random() < detected]
        places += list(rng.uniform(-100, 100, (rng.poisson(clutter), 3)))
        found = []
        for number in rng.permutation(len(places)):
            root = 0.3 * np.eye(3) + 0.1 * rng.standard_normal((3, 3))
            found.append(
                Detection(places[number] + root @ rng.standard_normal(3), root @ root.T, 0)
            )
        looks.append(Look(time_s, tuple(found)))
    return looks


def line(start_m, velocity_mps, until_s=np.inf):
    return lambda t: np.add(start_m, t * np.array(velocity_mps)) if t < until_s else None


def confirmed(looks):
    memory = {}
    return [[track for track in TRACKER(look, memory) if track.confirmed] for look in looks]


def test_a_track_is_confirmed_by_its_third_hit_coasts_for_a_second_and_is_deleted():
    tracks = confirmed(looks_at([line([0, 0, 20], [10, 0, 0], until_s=1.95)], 40))
    assert [len(now) for now in tracks] == [0] * 2 + [1] * 28 + [0] * 10
    assert np.linalg.norm(tracks[29][0].position_m - [29, 0, 20]) < 6
    assert np.trace(tracks[29][0].covariance_m2) > 20 * np.trace(tracks[19][0].covariance_m2)


@pytest.mark.parametrize("seed", range(5))
def test_crossing_targets_keep_their_tracks(seed):
    paths = [line([-20, -10, 20], [10, 5, 0]), line([-20, 10, 20], [10, -5, 0])]
    tracks = confirmed(looks_at(paths, 40, seed))
    before, after = ({t.id: t.position_m[1] > 0 for t in tracks[n]} for n in (5, -1))
    assert len(before) == 2
    assert after == {number: not north for number, north in before.items()}


def test_a_target_that_turns_about_keeps_its_track():
    tracks = confirmed(looks_at([lambda t: np.array([15 * abs(t - 2), 0, 0])], 40))
    assert {track.id for now in tracks for track in now} == {0}
    assert tracks[-1][0].velocity_mps[0] == pytest.approx(15, abs=4)


def test_false_alarms_alone_confirm_nothing():
    assert not any(confirmed(looks_at([], 100, clutter=3)))


def test_the_errors_of_a_target_that_moves_as_modelled_match_the_covariance():
    rng, t = np.random.default_rng(1), PERIOD_S
    root = np.linalg.cholesky(10 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]]))
    states = [np.zeros((2, 3))]
    for _ in range(1000):
        states.append([[1, t], [0, 1]] @ states[-1] + root @ rng.standard_normal((2, 3)))
    tracks = confirmed(looks_at([lambda time_s: states[round(time_s / t)][0]], 1000, detected=0.8))
    errors = [(now[0].position_m - states[n][0], now[0]) for n, now in enumerate(tracks) if now]
    normalised = [error @ np.linalg.solve(track.covariance_m2, error) for error, track in errors]
    assert np.mean(normalised) == pytest.approx(3, rel=0.12)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0, 1), st.floats(0, 5))
def test_ids_are_unique_and_covariances_positive(seed, detected, clutter):
    paths, memory = [line([0, 0, 0], [5, 0, 0]), line([1, 0, 0], [0, 5, 0])], {}
    for look in looks_at(paths, 15, seed, detected, clutter):
        tracks = TRACKER(look, memory)
        assert len({track.id for track in tracks}) == len(tracks) >= len(look.detections)
        assert all(np.linalg.eigvalsh(track.covariance_m2).min() > 0 for track in tracks)


@pytest.mark.slow
def test_stone_soup_makes_the_same_tracks_and_gospa_of_the_same_detections():
    """Two targets cross and a third leaves, among misses and false alarms."""
    paths = [
        line([-20, -10, 20], [10, 5, 0]),
        line([-20, 10, 24], [10, -5, 0]),
        line([50, 50, 30], [0, -8, 1], until_s=2),
    ]
    looks = looks_at(paths, 50, seed=2, detected=0.9, clutter=1)
    ours, theirs = confirmed(looks), stone_soup_tracks(looks, TRACKER)
    assert max(map(len, ours)) == 3
    for look, tracks, (position_m, covariance_m2) in zip(looks, ours, theirs, strict=True):
        tracks.sort(key=lambda track: track.position_m[0])
        our_m = np.reshape([track.position_m for track in tracks], (-1, 3))
        np.testing.assert_allclose(our_m, position_m, atol=1e-6)
        np.testing.assert_allclose([track.covariance_m2 for track in tracks], covariance_m2, 1e-6)
        true_m = np.array([at for path in paths if (at := path(look.time_s)) is not None])
        gospa_m = score(true_m[None], our_m[None]).gospa_m[0]
        assert gospa_m == pytest.approx(stone_soup_gospa(true_m, position_m))
