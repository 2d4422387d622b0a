"""What every channel model offers."""

from typing import NamedTuple, Protocol

import numpy as np

from twin.radio import Snapshot
from twin.units import Complexes, Floats
from twin.world.channels.echoes import Echoes
from twin.world.scene import Scene


class Channels(NamedTuple):
    """The four arrays of a ``Snapshot`` that a channel model decides."""

    user_channel: Complexes
    steering: Complexes
    rcs: Complexes
    bs_channel: Complexes


class ChannelModel(Protocol):
    """Channels as a pure function of the seed, the ids, the positions and the time.

    Attributes:
        echoes: The paths by way of targets, which can be asked about any position.
        is_replayable: Whether a trace's scenario, positions and buildings are enough to work the
            channels out again.
    """

    echoes: Echoes
    is_replayable: bool

    def channels(self, scene: Scene) -> Channels:
        """The true ones, after the receivers' direct-path cancellation."""

    def user_gain(self, scene: Scene) -> Floats:
        """[J, K] the mean power gain per antenna."""

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Channels:
        """One draw for ``future``, from no more than what was reported at ``scene``."""
