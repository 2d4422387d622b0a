"""The start and the bounds of Algorithm 1, which share no kernel with the fast solver.

Each receiver's SINR is a ratio of two quadratic forms in the beams, which has the paper's concave
lower bound; a target's bound is the sum of its receivers'.
"""

import numpy as np
from scipy.linalg import block_diag, null_space

from twin.optimize.objective import FLOOR
from twin.optimize.problem import Problem
from twin.optimize.sensing_model import Surrogate
from twin.radio.impairments import calibration_variance
from twin.units import Complexes, Floats

# Set by judgement.
USERS_SHARES = (0.01, 0.1, 0.5, 0.9, 0.99)  # of the power at the start; the least that will do
OTHER_TRANSMITTERS = 0.1  # their amplitude in a start's radar column, against the best one's


def start(problem: Problem, users: Complexes) -> Complexes:
    """[N, K + L] the users' beams, and a radar column for each target that no user hears."""
    radar = _radar_columns(problem)
    for share in USERS_SHARES:
        beams = np.hstack([users * np.sqrt(share), radar * np.sqrt(1 - share)])
        if (problem.user_sinr(beams) >= problem.sinr_target).all():
            return beams
    return np.hstack([users, 0 * radar])


def surrogates(problem: Problem, beams: Complexes) -> list[Surrogate]:
    filters = problem.design(beams).filters[:, ~problem.is_transmitter]
    blocks = problem.by_station(beams)[problem.is_transmitter]
    bounds = []
    for target, receive in enumerate(filters):
        own, rest, noise = _quadratic_forms(problem, target, receive)
        signal, disturbance = (
            np.einsum("ims,jimn,ins->j", blocks.conj(), form, blocks).real for form in (own, rest)
        )
        slope = 1 / (disturbance + noise + FLOOR)
        cost = signal * slope**2
        linear = np.tensordot(slope, own, axes=1) @ blocks
        strength, directions = np.linalg.eigh(np.tensordot(cost, rest, axes=1))
        roots = directions.conj() * np.sqrt(np.maximum(strength, 0))[:, None]
        quadratic = block_diag(*roots.transpose(0, 2, 1))
        bounds.append(Surrogate(linear.reshape(beams.shape), quadratic, float(cost @ noise)))
    return bounds


def _radar_columns(problem: Problem) -> Complexes:
    """[N, L] at full power, each aimed mostly from the transmitter nearest to its target."""
    aimed = problem.snapshot.steering.transpose(0, 2, 1).conj()
    reach = np.linalg.norm(aimed, axis=1, keepdims=True) * problem.is_transmitter[:, None, None]
    nearest = np.where(reach == reach.max(axis=0), 1, OTHER_TRANSMITTERS)
    columns = problem.by_antenna(aimed * nearest)
    if len(problem.users):
        unheard = null_space(problem.users)
        columns = unheard @ (unheard.conj().T @ columns)
    lengths = np.linalg.norm(columns, axis=0)
    return (
        problem.at_full_power(columns / np.where(lengths, lengths, 1)) if lengths.any() else columns
    )


def _quadratic_forms(
    problem: Problem, target: int, receive: Complexes
) -> tuple[Complexes, Complexes, Floats]:
    """What passes the filters ``receive`` [R, M], as forms [R, T, M, M] in each station's beams.

    They are the target's echo and all else. The third result is the noise [R].
    """
    snapshot, sending = problem.snapshot, problem.is_transmitter
    gain, pairs = snapshot.power_budget_w / snapshot.sensing_noise_w, np.ix_(~sending, sending)
    outward, inward = snapshot.steering[sending], snapshot.steering[~sending]
    identity, distortion = np.eye(snapshot.antennas), snapshot.distortion[sending, None, None]
    # What a filter passes of a covariance C, with the uplink quantiser's noise, is trace(passed C).
    passed = receive[:, :, None] * receive[:, None].conj()
    reported = passed * (1 + problem.uplink_noise.reshape(-1, snapshot.antennas, 1) * identity)
    noise = np.einsum("jmm->j", reported).real

    def echoes(weighting: Complexes) -> Complexes:
        """[L, R, T, M, M]"""
        heard = np.einsum("jlm,jmn,jln->jl", inward.conj(), weighting, inward).real
        power = gain * np.abs(snapshot.rcs[pairs]) ** 2 * heard[:, None]
        return np.einsum("jil,ilm,iln->ljimn", power, outward.conj(), outward)

    direct = snapshot.bs_channel[pairs]
    everything = gain * direct.conj().swapaxes(2, 3) @ reported[:, None] @ direct
    unknown = gain * calibration_variance(snapshot)[pairs] * noise[:, None]
    everything += echoes(reported).sum(axis=0) + unknown[:, :, None, None] * identity
    own = (1 - distortion) * echoes(passed)[target]
    return own, everything * (1 - distortion * (1 - identity)) - own, noise
