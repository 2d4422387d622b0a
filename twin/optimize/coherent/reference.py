"""The start of Algorithm 1, and the concave lower bounds that its FP-MM steps maximise."""

import numpy as np

from twin.optimize.null_space import null_space_beam
from twin.optimize.objective import FLOOR
from twin.optimize.problem import Problem
from twin.optimize.sensing_model import Surrogate
from twin.units import Complexes


def start(problem: Problem, users: Complexes) -> Complexes:
    """[N, K + M] the users' beams, and empty radar columns."""
    beams = np.hstack([users, np.zeros((len(users), problem.snapshot.antennas))])
    if users.size == 0:  # zero beams would stay zero
        beams[:, :1] = problem.at_full_power(null_space_beam(problem, 1))
    return beams


def surrogates(problem: Problem, beams: Complexes) -> list[Surrogate]:
    """One bound for each target, from the best filters and ``tau`` at ``beams``."""
    filters = problem.design(beams).filters[:, ~problem.is_transmitter]
    bounds = []
    for target, receive in enumerate(filters.reshape(len(filters), -1)):
        filtered = np.tensordot(receive.conj(), problem.paths, axes=1)  # [path, N]
        interference = np.vstack(
            [np.delete(filtered, target, axis=0), *_noise_rows(problem, receive, filtered)]
        )
        noise = np.abs(receive) ** 2 @ (1 + problem.uplink_noise)
        echo = filtered[target] @ beams
        amplitude = np.linalg.norm(echo) + FLOOR
        tau = amplitude / (np.linalg.norm(interference @ beams) ** 2 + noise)
        slope = np.outer(filtered[target].conj(), echo) / amplitude
        bounds.append(Surrogate(tau * slope, tau * interference, float(tau**2 * noise)))
    return bounds


def _noise_rows(problem: Problem, receive: Complexes, filtered: Complexes) -> list[Complexes]:
    """Rows whose product with the beams has the power of the noise they cause after a filter."""
    rows: list[Complexes] = []
    reported = problem.paths * (np.abs(receive) * np.sqrt(problem.uplink_noise))[:, None, None]
    if problem.uplink_noise.any():
        rows.append(np.linalg.qr(reported.reshape(-1, reported.shape[2])).R.astype(complex))
    if problem.downlink_noise.any():
        reach = np.sum(np.abs(filtered) ** 2, axis=0) + np.sum(np.abs(reported) ** 2, axis=(0, 1))
        rows.append(np.diag(np.sqrt(problem.downlink_noise * reach)))
    if problem.snapshot.calibration_error:
        sensitivity = np.abs(receive) ** 2 * (1 + problem.uplink_noise)
        rows.append(np.diag(np.sqrt(sensitivity @ problem.calibration)))
    return rows
