"""What a split puts on air: the stations that the links carry, and the targets that they see."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from twin.optimize.models import model_for, new_model
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, limit_shares
from twin.optimize.sensing_model import SensingModel
from twin.radio import Snapshot
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, switched_off
from twin.radio.snapshot import changed
from twin.units import Bools, Complexes, Floats

# Of the strongest target's echo. Set by judgement: by default, a target whose two legs are both
# blocked is 80 dB down, and one that some station sees only 40 dB.
HIDDEN = 1e-6

Fronthaul = Callable[[Modes], tuple[Bools, Floats]]
"""From splits [n, J] to the stations that the links carry under each, and their ``distortion``."""


class SplitScorer:
    """Scores one snapshot's splits. Without a ``fronthaul``, all are carried.

    It may look at some ``stations`` [J] alone, and at the users who hear mostly those.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        objective: Objective,
        fronthaul: Fronthaul | None = None,
        stations: Bools | None = None,
    ) -> None:
        self._snapshot, self._objective, self._fronthaul = snapshot, objective, fronthaul
        self._stations, self._seen = slice(None) if stations is None else stations, snapshot
        if stations is not None:
            gain = np.sum(np.abs(snapshot.user_channel) ** 2, axis=2)
            self._seen = snapshot.subset(
                stations=stations, users=stations @ gain > ~stations @ gain
            )

    @cached_property
    def model(self) -> SensingModel:
        build = model_for if self._seen is self._snapshot else new_model
        return build(self._seen, self._objective)

    def among(self, stations: Bools) -> "SplitScorer":
        """A quicker scorer, for splits that differ only well inside ``stations`` [J]."""
        if stations.all():
            return self
        return SplitScorer(self._snapshot, self._objective, self._fronthaul, stations)

    def score(self, focus: int, splits: Modes, refined: bool = False) -> Floats:
        """[n] as ``SensingModel.score``. Splits that are granted the same bits share a model."""
        if self._fronthaul is None:
            return self.model.score(focus, splits[:, self._stations], refined)
        splits, distortion = _granted(self._snapshot, splits, self._fronthaul)
        splits, distortion = splits[:, self._stations], distortion[:, self._stations]
        alike: dict[bytes, list[int]] = {}
        for n, each in enumerate(distortion):
            alike.setdefault(each.tobytes(), []).append(n)
        scores = np.empty(len(splits))
        for members in alike.values():
            model = new_model(
                changed(self._seen, distortion=distortion[members[0]]), self._objective
            )
            scores[members] = model.score(focus, splits[members], refined)
        return scores

    def users_share(self, splits: Modes) -> Floats:
        """[n] about the share of its transmitters' power that each split needs for the users alone.

        That is the power of zero forcing, with no noise but thermal.
        """
        snapshot = self._snapshot
        if self._fronthaul is not None:
            splits = _granted(snapshot, splits, self._fronthaul)[0]
        sends = splits == TRANSMIT
        grams = np.tensordot(sends, self._grams, axes=1) + np.eye(snapshot.users)
        error = np.linalg.inv(grams).diagonal(axis1=1, axis2=2).real
        power = (error / np.maximum(1 - error, FLOOR)) @ snapshot.sinr_target
        return power / np.minimum(sends @ np.minimum(limit_shares(snapshot), 1), 1)

    @cached_property
    def _grams(self) -> Complexes:
        """[J, K, K] of the users' channels to each station, with the budget and the noise as 1."""
        snapshot, channel = self._snapshot, self._snapshot.user_channel
        gain = snapshot.power_budget_w / snapshot.user_noise_w
        return gain * channel.conj() @ channel.swapaxes(1, 2)


def on_air(snapshot: Snapshot, modes: Modes, fronthaul: Fronthaul | None) -> tuple[Problem, Bools]:
    """The problem of the stations that send or listen under ``modes``, and [J] which they are."""
    if fronthaul is not None:
        (modes,), (distortion,) = _granted(snapshot, modes[None], fronthaul)
        snapshot = changed(snapshot, distortion=distortion)
    is_on = modes != OFF
    snapshot = snapshot if is_on.all() else snapshot.subset(stations=is_on)
    return Problem(snapshot, modes[is_on] == TRANSMIT), is_on


def seen_targets(snapshot: Snapshot, modes: Modes, free: Bools | bool = False) -> Bools:
    """[L] those with a path from a transmitter to a receiver. ``free`` stations may be either."""
    reaches = np.abs(snapshot.steering).sum(axis=2) > 0
    pairs = np.outer((modes == RECEIVE) | free, (modes == TRANSMIT) | free)
    np.fill_diagonal(pairs, False)
    paths = (snapshot.rcs != 0) & pairs[:, :, None] & reaches & reaches[:, None]
    return np.asarray(paths.any(axis=(0, 1)))


def counted_targets(
    snapshot: Snapshot, objective: Objective, modes: Modes, free: Bools | bool = False
) -> Bools:
    """[L] the ``seen_targets``, and under a minimum only those that are not hidden.

    A blocked leg still leaks, so the echo of a hidden target is not zero. It is told by the power
    of all its paths over its weight, whatever the modes.
    """
    seen = seen_targets(snapshot, modes, free)
    if not objective.is_minimum:
        return seen
    gain = np.sum(np.abs(snapshot.steering) ** 2, axis=2)
    paths = np.abs(snapshot.rcs) ** 2 * gain * gain[:, None]
    strength = paths[~np.eye(snapshot.stations, dtype=bool)].sum(axis=0) / objective.weights
    return seen & (strength >= HIDDEN * strength.max(initial=0))


def within_sight(
    snapshot: Snapshot,
    objective: Objective,
    modes: Modes,
    free: Bools | bool = False,
    *,
    or_none: bool = False,
) -> tuple[Snapshot, Objective]:
    """Without the targets that no beams could show, which would flatten a minimum.

    They have no echo to speak of, so the others' SINRs are the same without them. If none is seen,
    all stay. A caller with a required SINR keeps the faint ones, and can do with some ``or_none``.
    """
    if objective.is_sum:
        return snapshot, objective
    if or_none:
        seen = seen_targets(snapshot, modes, free)
    else:
        seen = counted_targets(snapshot, objective, modes, free)
    if seen.all() or not (or_none or seen.any()):
        return snapshot, objective
    return snapshot.subset(targets=seen), objective.among(seen)


def _granted(snapshot: Snapshot, splits: Modes, fronthaul: Fronthaul) -> tuple[Modes, Floats]:
    carried, distortion = fronthaul(splits)
    splits = switched_off(splits, ~carried)
    return splits, np.where(splits == OFF, snapshot.distortion, distortion)
