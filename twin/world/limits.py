"""What a snapshot holds beside its channels: power limits, noise and the users' SINR target."""

from typing import NamedTuple, Self

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.scenario.radio import Radio
from twin.units import Floats, dbm_to_watts, from_db
from twin.world.channels.model import Channels
from twin.world.scene import Stations

THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290


class Limits(NamedTuple):
    sinr_target: Floats
    power_budget_w: float
    user_noise_w: float
    sensing_noise_w: float
    station_power_w: Floats
    coherent: bool

    @classmethod
    def of(cls, scenario: Scenario, stations: Stations) -> Self:
        return cls(
            from_db(scenario.users.sinr_target_db),
            dbm_to_watts(scenario.radio.power_budget_dbm),
            *noise_w(scenario.radio),
            station_power_w=stations.power_limit_w,
            coherent=scenario.sensing.knowledge == "echoes",
        )

    def snapshot(self, channels: Channels) -> Snapshot:
        return Snapshot(*channels, **self._asdict())


def noise_w(radio: Radio) -> tuple[float, float]:
    """The noise power at a user, and at an antenna of a receiving station."""
    if radio.bandwidth_hz is None:
        return dbm_to_watts(radio.user_noise_dbm), dbm_to_watts(radio.sensing_noise_dbm)
    figures = from_db([radio.user_noise_figure_db, radio.sensing_noise_figure_db])
    user, sensing = THERMAL_NOISE_W_PER_HZ * radio.bandwidth_hz * figures
    return float(user), float(sensing)
