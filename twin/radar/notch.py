"""What the static canceller and the cyclic prefix leave of the echoes in a snapshot."""

from dataclasses import dataclass

import numpy as np

from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.units import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Notch:
    """Scales the echo coefficients, so that the SINR and the solvers need no idea of Doppler.

    Without a waveform it leaves them as they are.
    """

    waveform: Waveform | None
    station_m: Floats

    def kept(self, position_m: Floats, velocity_mps: Floats) -> Floats:
        """[n, J receiver, J transmitter] the share of each echo's power that is left to integrate.

        A point whose velocity is NaN, for unknown, is taken to escape the canceller.
        """
        if (waveform := self.waveform) is None:
            return np.ones((len(position_m), 1, 1))
        delay_s, doppler_hz = waveform.paths(self.station_m, position_m, velocity_mps)
        moving = np.where(np.isnan(doppler_hz), 1.0, waveform.moving(doppler_hz))
        return waveform.within_prefix(delay_s) ** 2 * moving

    def __call__(self, snapshot: Snapshot, position_m: Floats, velocity_mps: Floats) -> Snapshot:
        """For targets that are at [L, 3] and move at [L, 3]."""
        if self.waveform is None:
            return snapshot
        return notched(snapshot, self.kept(position_m, velocity_mps))


def notched(snapshot: Snapshot, kept: Floats) -> Snapshot:
    return changed(snapshot, rcs=snapshot.rcs * np.sqrt(kept).transpose(1, 2, 0))


def with_targets(snapshot: Snapshot, steering: Complexes, rcs: Complexes) -> Snapshot:
    """With n further targets, of ``steering`` [J, n, M] and ``rcs`` [J, J, n]."""
    return changed(
        snapshot,
        steering=np.concatenate([snapshot.steering, steering], axis=1),
        rcs=np.concatenate([snapshot.rcs, rcs], axis=2),
    )
