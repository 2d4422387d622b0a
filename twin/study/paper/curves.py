"""The axes of the paper's figures, and the drops measured along them."""

from collections.abc import Mapping
from dataclasses import dataclass

from twin.study.batch import Results
from twin.study.grid import Point
from twin.study.paper.drops import Method
from twin.units import Floats


@dataclass(frozen=True)
class Axis:
    """One figure's x axis. The paper gives only the central value; the range is ours."""

    key: str
    symbol: str
    label: str
    values: tuple[int, ...]
    central: int


STATIONS = Axis("base_stations.count", "J", "Base stations, J", (8, 12, 16, 20, 24), 16)
SINR_TARGET = Axis("users.sinr_target_db", "gamma", "SINR target (dB)", (0, 4, 8, 12, 16), 8)
USERS = Axis("users.count", "K", "Users, K", (2, 4, 8, 12, 16), 8)
AXES = (STATIONS, SINR_TARGET, USERS)


@dataclass(frozen=True)
class Curves:
    """The points along each axis. All three axes share the central one."""

    points: Mapping[Axis, list[Point]]
    central: Point
    results: Results

    def values(self, point: Point, method: Method, name: str = "sensing_db") -> Floats:
        """[drop] one figure of one method."""
        return self.results.values(point, f"{method.name}.{name}")

    def gains_db(self, point: Point, method: Method, baseline: Method) -> Floats:
        return self.values(point, method) - self.values(point, baseline)
