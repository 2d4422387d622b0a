"""Design for channels that will have moved by the time the beams go live."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from twin.radio import Snapshot
from twin.units import Floats


def guard(snapshot: Snapshot, error_variance: Floats, outage_target: float) -> Snapshot:
    """The snapshot to design on, so that each user misses their target about that often.

    ``error_variance`` [J, K] is the expected squared error of ``user_channel``, per antenna. The
    error does two things. It lets the strong sensing beam leak to the user, with an exponentially
    distributed power, so the noise is set to that distribution's quantile. And it jitters the
    user's own amplitude, a Gaussian effect that a margin on the SINR target covers.
    """
    power = np.sum(np.abs(snapshot.user_channel) ** 2, axis=2)
    # Under a matched beam from half of the stations, the relative variance of the own amplitude.
    jitter = np.sum(error_variance * power, axis=0) / (np.sum(power, axis=0) ** 2 + 1e-300)
    margin = 1 + max(0.0, -ndtri(outage_target)) * np.sqrt(jitter)
    return replace(
        snapshot,
        channel_error=snapshot.channel_error + max(1.0, -np.log(outage_target)) * error_variance,
        sinr_target=snapshot.sinr_target * margin**2,
    )
