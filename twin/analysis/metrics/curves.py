"""Time series thinned for display. Each step stands for a group of rows and keeps its extremes."""

import numpy as np

from twin.analysis.metrics.accumulators import Envelope, first_rows, least, ratio
from twin.analysis.metrics.modes import ASLEEP, SWITCHING, station_states, with_sleep
from twin.analysis.metrics.operation import busier_direction
from twin.analysis.metrics.window import Block, Window
from twin.constants import FLOOR_DB
from twin.radio.mode import Mode
from twin.trace.means import summed, summed_db
from twin.units import Floats, Ints

MOST_STEPS = 800


class Steps:
    """Cuts rows into at most ``most`` groups of consecutive ones, and notes when each begins."""

    def __init__(self, rows: range, end_s: float, most: int = MOST_STEPS) -> None:
        self.rows_each = max(-(-len(rows) // most), 1)
        self.count = len(rows[:: self.rows_each])
        self.edges_s = np.full(self.count + 1, end_s)
        self._first_row = rows.start

    def enter(self, block: Block) -> Ints:
        """The step of each row of ``block``."""
        step = (np.arange(block.rows.start, block.rows.stop) - self._first_row) // self.rows_each
        firsts = first_rows(step)
        self.edges_s[step[firsts]] = np.minimum(self.edges_s[step[firsts]], block.start_s[firsts])
        return step


class Curve(Envelope):
    """An envelope with a group for each of ``steps``."""

    def __init__(self, steps: Steps, columns: int) -> None:
        super().__init__(steps.count, columns)
        self.steps = steps


class SampleCurves:
    """SINRs at the floor are left out of the curves, and flagged in ``nothing`` instead.

    Attributes:
        users_db: Three columns: the worst user, the users' mean in dB, and the best.
        targets_db: A column for each target.
        sensing_db: Two columns: the sum over the targets, and the weakest.
        nothing: Two columns, of ones where some user, or some target, got nothing.
        transmitting: A column for each station: one, zero, or NaN while it has no mode.
        switching, off, asleep: A column for each station, of ones and zeros.
    """

    def __init__(self, window: Window) -> None:
        self.steps = steps = Steps(window.samples, window.end_s)
        targets, stations = (window.trace.shape(axis)[0] for axis in ("target", "bs"))
        self.users_db, self.targets_db = Curve(steps, 3), Curve(steps, targets)
        self.sensing_db, self.nothing = Curve(steps, 2), Curve(steps, 2)
        self.transmitting, self.switching = Curve(steps, stations), Curve(steps, stations)
        self.off, self.asleep = Curve(steps, stations), Curve(steps, stations)
        for block in window.sample_blocks():
            self._add(block, steps.enter(block), block.duration_s)

    def _add(self, block: Block, step: Ints, weight: Floats) -> None:
        both_db = block["user_sinr_db"], block["sensing_sinr_db"]
        nothing = np.column_stack([np.any(each <= FLOOR_DB, axis=1) for each in both_db])
        users_db, targets_db = (np.where(each > FLOOR_DB, each, np.nan) for each in both_db)
        mean_db = ratio(np.nansum(users_db, axis=1), np.isfinite(users_db).sum(axis=1))
        spread_db = np.column_stack([least(users_db), mean_db, -least(-users_db)])
        self.users_db.add(step, spread_db, weight)
        self.targets_db.add(step, targets_db, weight)
        self.sensing_db.add(step, np.hstack([summed_db(targets_db), least(targets_db)]), weight)
        self.nothing.add(step, nothing, weight)
        mode = with_sleep(block.trace, block.__getitem__)
        state = station_states(block.trace, block["epoch"], block.start_s, mode)
        self.asleep.add(step, state == ASLEEP, weight)
        self.transmitting.add(step, np.where(state < 0, np.nan, state == Mode.TRANSMIT), weight)
        self.switching.add(step, state == SWITCHING, weight)
        self.off.add(step, state == Mode.OFF, weight)


class EpochCurves:
    """Per-epoch values.

    Attributes:
        reselected: One column, of ones and zeros.
        rate_bps_hz: Two columns, of means over the users: the rate and the guaranteed rate.
        utilisation, link_up: A column for each link.
    """

    def __init__(self, window: Window) -> None:
        steps, capacity_bps = Steps(window.epochs, window.end_s), window.trace["link_capacity_bps"]
        self.reselected, self.rate_bps_hz = Curve(steps, 1), Curve(steps, 2)
        self.utilisation, self.link_up = (Curve(steps, len(capacity_bps)) for _ in range(2))
        for block in window.epoch_blocks():
            step, weight, present_s = steps.enter(block), block.duration_s, block["user_present_s"]
            rates = (block[f"user_{name}_bps_hz"] for name in ("rate", "guaranteed_rate"))
            totals = np.column_stack([np.nansum(rate * present_s, axis=1) for rate in rates])
            load_bps = busier_direction(block["link_load_bps"])
            self.reselected.add(step, block["reselected"][:, None], weight)
            self.rate_bps_hz.add(step, ratio(totals, summed(present_s)), weight)
            self.utilisation.add(step, ratio(load_bps, capacity_bps), weight)
            self.link_up.add(step, block["link_up"], weight)
