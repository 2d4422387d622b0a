"""A policy's view as a vector whose length depends on the number of stations alone."""

import numpy as np
from numpy.typing import NDArray

from twin.control.view import View
from twin.units import Bools, Floats, to_db

NETWORK_FEATURES = 8
STATION_FEATURES = 5


def observation(view: View, usable: Bools, peak_db: float | None) -> NDArray[np.float32]:
    """The network's features, then those of each of the J stations, all within -1 and 1.

    ``usable`` [J] marks the stations of ``view``. ``peak_db`` is the best ``view.sensing_db``
    since the last reselection.
    """
    report = view.report
    age_s = 0.0 if view.selected_s is None else view.time_s - view.selected_s
    speed_mps = np.linalg.norm(view.target_velocity_mps, axis=1).max(initial=0.0)
    has_feedback = view.sensing_db is not None and peak_db is not None
    network = [
        view.required,
        age_s / 10,
        age_s * speed_mps / 100,
        (view.sensing_db or 0.0) / 50,
        ((view.sensing_db or 0.0) - (peak_db or 0.0)) / 20 if has_feedback else 0.0,
        view.outage_share or 0.0,
        report.users / (len(usable) * report.antennas),
        report.targets / 20,
    ]
    users_db, targets_db = _gain_db(report.user_channel), _gain_db(report.steering)
    stations = np.zeros((len(usable), STATION_FEATURES))
    stations[usable, 0] = 1
    if view.is_transmitter is not None:
        stations[usable, 1] = np.where(view.is_transmitter, 1, -1) * view.is_awake
    if report.users:
        stations[usable, 2] = _scaled(users_db.max(axis=1))
    if report.targets:
        stations[usable, 3] = _scaled(targets_db.max(axis=1))
        stations[usable, 4] = _scaled(targets_db.mean(axis=1))
    return np.clip(np.concatenate([network, stations.ravel()]), -1, 1).astype(np.float32)


def _gain_db(channel: np.ndarray) -> Floats:
    """[J, n] mean power per antenna."""
    return to_db(np.mean(np.abs(channel) ** 2, axis=2))


def _scaled(gain_db: Floats) -> Floats:
    return (gain_db + 80) / 60
