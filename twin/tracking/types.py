"""What a tracker is given and what it returns. Positions are metres east, north and up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from twin.units import Floats


@dataclass(frozen=True, eq=False)
class Detection:
    """One echo above the threshold. It may be a target, several, or a false alarm.

    Args:
        position_m: [3] east, north and up, as measured.
        covariance_m2: [3, 3] of that position's error.
        sinr_db: As measured, before the integration gain.
        velocity_mps: [3] as measured; None without a waveform.
        velocity_covariance_m2_s2: [3, 3] of that velocity's error; None without a waveform.

    Example:
        A tracker is given them as ``look.detections``. To try yours, make up a few:

        >>> import numpy as np
        >>> found = twin.Detection(np.array([40.0, 10.0, 30.0]), 0.25 * np.eye(3), sinr_db=-20.0)
        >>> np.sqrt(found.covariance_m2.diagonal())  # the standard deviations, in metres
        array([0.5, 0.5, 0.5])
    """

    position_m: Floats
    covariance_m2: Floats
    sinr_db: float
    velocity_mps: Floats | None = None
    velocity_covariance_m2_s2: Floats | None = None


@dataclass(frozen=True, eq=False)
class Look:
    """The detections of the integration that ended at ``time_s``. Their order means nothing."""

    time_s: float
    detections: tuple[Detection, ...]


@dataclass(frozen=True, eq=False)
class Track:
    """A tracker's estimate of one target, at the time of the latest look.

    Args:
        id: The tracker's own number for it, 0 or more, kept from look to look.
        position_m: [3] east, north and up.
        velocity_mps: [3].
        covariance_m2: [3, 3] of the position's error.
        confirmed: False for a tentative track, which gets a beam but is neither shown to
            policies nor recorded.

    Example:
        A tracker that believes every detection, and forgets it at once:

        >>> def gullible(look, memory):
        ...     return [
        ...         twin.Track(n, found.position_m, [0, 0, 0], found.covariance_m2)
        ...         for n, found in enumerate(look.detections)
        ...     ]
        >>> settings = {"sensing.knowledge": "tracks", "sensing.tracker": gullible}
        >>> scenario = twin.load_scenario("default", settings)
    """

    id: int
    position_m: Floats
    velocity_mps: Floats
    covariance_m2: Floats
    confirmed: bool = True

    def after(self, elapsed_s: float) -> Track:
        """The same track, moved on in a straight line."""
        return replace(self, position_m=self.position_m + elapsed_s * self.velocity_mps)


class Tracker(Protocol):
    def __call__(self, look: Look, memory: dict[Any, Any], /) -> Sequence[Track]:
        """All tracks after this look. State goes in ``memory``, which is saved with the trace."""
