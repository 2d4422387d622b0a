"""Time series thinned for display. Each step stands for a group of rows and keeps its extremes."""

from dataclasses import dataclass

import numpy as np

from twin.analysis.metrics.accumulators import Envelope, first_rows, ratio
from twin.analysis.metrics.delivery import least
from twin.analysis.metrics.modes import OUT_OF_SERVICE, SWITCHING, TRANSMIT, station_states
from twin.analysis.metrics.operation import busier_direction
from twin.analysis.metrics.window import Block, Window
from twin.constants import FLOOR_DB
from twin.trace.means import summed
from twin.units import Ints, from_db, to_db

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


@dataclass(frozen=True)
class SampleCurves:
    """SINRs at the floor are left out of the curves, and flagged in ``nothing`` instead.

    Attributes:
        users_db: Three columns: the worst user, the users' mean in dB, and the best.
        targets_db: A column for each target.
        sensing_db: Two columns: the sum over the targets, and the weakest.
        nothing: Two columns, of ones where some user, or some target, got nothing.
        transmitting: A column for each station: one, zero, or NaN while it has no mode.
        switching, out_of_service: A column for each station, of ones and zeros.
    """

    steps: Steps
    users_db: Envelope
    targets_db: Envelope
    sensing_db: Envelope
    nothing: Envelope
    transmitting: Envelope
    switching: Envelope
    out_of_service: Envelope


def thin_samples(window: Window) -> SampleCurves:
    steps = Steps(window.samples, window.end_s)
    targets, stations = (window.trace.shape(axis)[0] for axis in ("target", "bs"))
    widths = (3, targets, 2, 2, stations, stations, stations)
    curves = SampleCurves(steps, *(Envelope(steps.count, width) for width in widths))
    for block in window.sample_blocks():
        step, weight = steps.enter(block), block.duration_s
        both_db = block["user_sinr_db"], block["sensing_sinr_db"]
        nothing = np.column_stack([np.any(each <= FLOOR_DB, axis=1) for each in both_db])
        users_db, targets_db = (np.where(each > FLOOR_DB, each, np.nan) for each in both_db)
        mean_db = ratio(np.nansum(users_db, axis=1), np.isfinite(users_db).sum(axis=1))
        spread_db = np.column_stack([least(users_db), mean_db, -least(-users_db)])
        sensing_db = np.hstack([to_db(summed(from_db(targets_db))), least(targets_db)])
        curves.users_db.add(step, spread_db, weight)
        curves.targets_db.add(step, targets_db, weight)
        curves.sensing_db.add(step, sensing_db, weight)
        curves.nothing.add(step, nothing, weight)
        state = station_states(window.trace, block["epoch"], block.start_s, block["mode"])
        curves.transmitting.add(step, np.where(state < 0, np.nan, state == TRANSMIT), weight)
        curves.switching.add(step, state == SWITCHING, weight)
        curves.out_of_service.add(step, state == OUT_OF_SERVICE, weight)
    return curves


@dataclass(frozen=True)
class EpochCurves:
    """Per-epoch values.

    Attributes:
        reselected: One column, of ones and zeros.
        rate_bps_hz: Two columns, of means over the users: the rate and the guaranteed rate.
        utilisation, link_up: A column for each link.
    """

    steps: Steps
    reselected: Envelope
    rate_bps_hz: Envelope
    utilisation: Envelope
    link_up: Envelope


def thin_epochs(window: Window) -> EpochCurves:
    steps = Steps(window.epochs, window.end_s)
    capacity_bps = window.trace["link_capacity_bps"]
    widths = (1, 2, len(capacity_bps), len(capacity_bps))
    curves = EpochCurves(steps, *(Envelope(steps.count, width) for width in widths))
    for block in window.epoch_blocks():
        step, weight = steps.enter(block), block.duration_s
        load_bps = busier_direction(block["link_load_bps"])
        curves.reselected.add(step, block["reselected"][:, None], weight)
        present_s = block["user_present_s"]
        rates = (block[f"user_{name}_bps_hz"] for name in ("rate", "guaranteed_rate"))
        totals = np.column_stack([np.nansum(rate * present_s, axis=1) for rate in rates])
        curves.rate_bps_hz.add(step, ratio(totals, summed(present_s)), weight)
        curves.utilisation.add(step, ratio(load_bps, capacity_bps), weight)
        curves.link_up.add(step, block["link_up"], weight)
    return curves
