"""Who is where at one instant. Positions are metres east, north and up."""

from dataclasses import dataclass

from twin.radio.arrays import length_m
from twin.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stations:
    """The J base stations, each with the scenario's array.

    Attributes:
        position_m: [J, 3].
        bearing_rad: [J]. Where broadside points, clockwise from north.
        power_limit_w: [J]. The most that each may transmit; infinite for no limit.
    """

    ids: tuple[str, ...]
    position_m: Floats
    bearing_rad: Floats
    power_limit_w: Floats

    def offset_m(self, position_m: Floats) -> Floats:
        """[J, n, 3] from each station to each of the positions [n, 3]."""
        return position_m - self.position_m[:, None]

    def distance_m(self, position_m: Floats) -> Floats:
        """[J, n] from each station to each of the positions [n, 3]."""
        return length_m(self.offset_m(position_m))


@dataclass(frozen=True, eq=False)
class Entities:
    """The n users, or targets, that are present.

    Attributes:
        index: [n]. Their places among all that appear during the run.
        position_m: [n, 3].
    """

    index: Ints
    ids: tuple[str, ...]
    position_m: Floats


@dataclass(frozen=True, eq=False)
class Scatterers(Entities):
    """The n things present that echo: the targets, and after them any clutter.

    Attributes:
        velocity_mps: [n, 3].
        rcs_dbsm: [n] the mean radar cross section.
        spread_db: [n] the deviation of a log-normal fluctuation; 0 for the Gaussian one.
    """

    velocity_mps: Floats
    rcs_dbsm: Floats
    spread_db: Floats

    def first(self, count: int) -> "Scatterers":
        return Scatterers(*(column[:count] for column in vars(self).values()))

    def after(self, count: int) -> "Scatterers":
        """All but the first ``count``."""
        return Scatterers(*(column[count:] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Scene:
    time_s: float
    users: Entities
    targets: Entities
