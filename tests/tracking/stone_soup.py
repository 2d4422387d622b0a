"""A tracker and the GOSPA metric made of Stone Soup's parts, to compare ours with."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from twin.tracking.kalman import GATES, TENTATIVE_MISSES

START = datetime(2000, 1, 1)
POSITION = [0, 2, 4]  # in Stone Soup's state, x, vx, y, vy, z, vz


def stone_soup_tracks(looks, settings):
    """After each look, the confirmed tracks' positions and covariances, from west to east."""
    pytest.importorskip("stonesoup")
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeDeleter, UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition import linear
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    def scan(look):
        when = START + timedelta(seconds=look.time_s)
        return when, {
            Detection(one.position_m, when, LinearGaussian(6, POSITION, one.covariance_m2))
            for one in look.detections
        }

    axis = linear.ConstantVelocity(settings.process_noise_m2_s3)
    predictor = KalmanPredictor(linear.CombinedLinearGaussianTransitionModel([axis] * 3))
    updater = KalmanUpdater(None)
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=np.sqrt(GATES[3]))
    )
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(6), np.diag([0, (settings.max_speed_mps / 2) ** 2] * 3)),
        deleter=UpdateTimeStepsDeleter(TENTATIVE_MISSES),
        data_associator=associator,
        updater=updater,
        min_points=settings.confirm_hits,
    )
    deleter = UpdateTimeDeleter(timedelta(seconds=settings.coast_s))
    results = []
    for _, tracks in MultiTargetTracker(initiator, deleter, map(scan, looks), associator, updater):
        states = sorted((track.state for track in tracks), key=lambda state: state.mean[0, 0])
        position_m = np.reshape([np.array(state.mean)[POSITION] for state in states], (-1, 3))
        results.append((position_m, [state.covar[np.ix_(POSITION, POSITION)] for state in states]))
    return results


def stone_soup_gospa(target_m, track_m):
    pytest.importorskip("stonesoup")
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.state import State

    tracks, targets = ([State(at, START) for at in places] for places in (track_m, target_m))
    return GOSPAMetric(p=2, c=10).compute_gospa_metric(tracks, targets)[0].value["distance"]
