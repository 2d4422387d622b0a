"""An epoch's true channels, worked out again from the scenario and the stored positions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from twin.plugins import is_plugin
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.trace import replay
from twin.units import Bools
from twin.world import Entities, Propagation, Scene, Stations


class Rebuilder:
    """Needs no input file and imports no plug-in: a plug-in model's channels are in the trace."""

    NEEDS = ("bs", "user", "target", "bs_position_m", "bs_bearing_rad")

    def __init__(self, resolved: Mapping[str, Any], static: Mapping[str, np.ndarray]) -> None:
        if is_plugin(resolved["propagation"]["model"]):  # the paper's gives all but the channels
            resolved = {**resolved, "propagation": resolved["propagation"] | {"model": "paper"}}
        stations = Stations(tuple(static["bs"]), static["bs_position_m"], static["bs_bearing_rad"])
        self._radio = Propagation(Scenario.from_resolved(resolved), stations)
        self._static = static

    def snapshot(self, row: replay.Row) -> Snapshot:
        users, targets = replay.present(row)
        scene = Scene(
            float(row["live_time_s"]),
            self._entities("user", users, row),
            self._entities("target", targets, row),
        )
        stored = replay.channels_from(row) if "channels/rcs" in row else {}
        return replace(self._radio.snapshot(scene), distortion=row["distortion"], **stored)

    def _entities(self, axis: str, present: Bools, row: replay.Row) -> Entities:
        ids, position_m = self._static[axis], row[f"live_{axis}_position_m"]
        return Entities(np.flatnonzero(present), tuple(ids[present]), position_m[present])
