"""Design for channels that will have moved by the time the beams go live."""

import numpy as np
from scipy.special import ndtri

from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.units import Floats

MAX_MARGIN = 0.6  # 2 dB, set by judgement; tests/benchmarks/ageing.py shows what a change does


def robust_margin(snapshot: Snapshot, error_variance: Floats, outage_target: float) -> Snapshot:
    """The snapshot to design on, so that each user misses their target at most about that often.

    ``error_variance`` [J, K] is the expected squared error of ``user_channel``, per antenna. A
    user planned to hear the strong sensing beam with amplitude ``y`` hears ``y + e`` instead, with
    ``e`` complex Gaussian. For any ``y`` and any margin ``t > 0``, the quantile of that power at
    outage ``p``, whose normal deviate is ``z``, is at most

        (1 + t) |y|^2 + (z^2 / (2 t) - ln p) var(e).

    So the SINR target grows by ``1 + t`` and the error counts as noise, which keeps the
    constraint a cone. ``t`` is set where the bound is tight for the usual ``y``, which the solver
    holds ``1 + target`` times below what an unsteered beam would leak.
    """
    deviate = max(0.0, -ndtri(outage_target))
    power = np.mean(np.abs(snapshot.user_channel) ** 2, axis=2).sum(axis=0)
    relative_error = error_variance.sum(axis=0) / (power + np.finfo(float).tiny)
    spread = deviate * np.sqrt(relative_error / 2)
    margin = np.clip(spread * (1 + snapshot.sinr_target), 1e-9, MAX_MARGIN)
    factor = (deviate**2 / (2 * margin) - np.log(outage_target)) / (1 + margin)
    return changed(
        snapshot,
        channel_error=snapshot.channel_error + factor * error_variance,
        sinr_target=snapshot.sinr_target * (1 + margin),
    )
