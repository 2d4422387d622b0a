"""What the receivers gather during a look.

A look integrates symbols spread evenly over its interval, so it has the mean SINR of that time.
A switch or a fault thus costs it the share of the time that it lasts, at any epoch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.radar.detector import combined_paths
from twin.radio.mode import Mode, Modes
from twin.units import Floats


class PathSinr(NamedTuple):
    """[n, J receiver, J transmitter] with the drawn echoes, and with those that the CPU expects."""

    drawn: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Exposure:
    """What the receivers get at one instant, or on average over a look.

    Attributes:
        sinr: [2, J receiver, J transmitter] of each path, by the id of what echoes: as it is,
            and as it would be with the cross section that the CPU expects.
        sent_w: [J receiver, J transmitter] the transmitter's power, where the receiver listens.
        paths: How many pairs of a transmitter and a receiver there are.
    """

    sinr: dict[str, Floats] = field(default_factory=dict)
    sent_w: Floats | float = 0.0
    paths: float = 0.0

    @classmethod
    def of(cls, ids: Sequence[str], paths: PathSinr, mode: Modes, power_w: Floats) -> "Exposure":
        sinr = dict(zip(ids, np.stack(paths, axis=1), strict=True))
        sent_w = np.outer(mode == Mode.RECEIVE, power_w)
        return cls(sinr, sent_w, float(combined_paths(mode, coherent=False)))

    def plus(self, other: "Exposure", share: float) -> "Exposure":
        added = {n: self.sinr.get(n, 0.0) + share * sinr for n, sinr in other.sinr.items()}
        sent_w, paths = self.sent_w + share * other.sent_w, self.paths + share * other.paths
        return Exposure(self.sinr | added, sent_w, paths)


@dataclass(eq=False)
class Integration:
    """The look in progress: what it had gathered by ``since_ns``, and what it gets ``now``."""

    since_ns: int = 0
    gathered: Exposure = Exposure()
    now: Exposure = Exposure()

    def expose(self, time_ns: int, exposure: Exposure, period_ns: int, interval_ns: int) -> None:
        """From ``time_ns`` on the receivers get this. They integrate the end of each period."""
        since_ns = max(self.since_ns, time_ns + -time_ns % period_ns - interval_ns)
        if time_ns > since_ns:
            self.gathered = self.gathered.plus(self.now, (time_ns - since_ns) / interval_ns)
        self.since_ns, self.now = time_ns, exposure

    def end(self, time_ns: int, period_ns: int, interval_ns: int) -> Exposure:
        """The mean over the look that ends now. The next begins."""
        self.expose(time_ns, self.now, period_ns, interval_ns)
        mean, self.gathered = self.gathered, Exposure()
        return mean
