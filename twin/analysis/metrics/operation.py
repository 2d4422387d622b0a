"""How the network was run, from the trace's per-epoch values: the CPU and the fronthaul."""

from typing import Any

import numpy as np

from twin.analysis.metrics.accumulators import Mean, entries, ratio
from twin.analysis.metrics.window import Window
from twin.trace import layout
from twin.trace.means import in_outage
from twin.units import SPEED_OF_LIGHT_MPS, Floats

COARSE_BITS = 4  # from here down the model of quantisation errs; see docs/analysis.md


def control(window: Window) -> dict[str, Any]:
    """Counts over the epochs that begin in the window."""
    epochs = window.beginning("time_s")
    totals = dict.fromkeys(("reselected", "switches", "overrun", "solve_time_s"), 0)
    statuses, waiting = np.zeros(len(layout.STATUSES), dtype=int), 0
    first = window.first_design
    for rows in window.split(epochs):
        for name in totals:
            totals[name] += np.nansum(window.trace.read(name, rows.start, rows.stop))
        status = window.trace.read("status", rows.start, rows.stop)
        statuses += np.bincount(status, minlength=len(statuses))
        early = status[: max(first.epoch - rows.start, 0) if first else 0]
        waiting += int(np.sum(early == layout.STATUSES.index("no_split")))
    return {
        "epochs": len(epochs),
        "reselections": totals["reselected"],
        "reselections_per_s": ratio(totals["reselected"], window.duration_s),
        "switches": totals["switches"],
        "switches_per_s": ratio(totals["switches"], window.duration_s),
        "overruns": totals["overrun"],
        "statuses": dict(zip(layout.STATUSES, statuses, strict=True)),
        "mean_solve_time_s": ratio(totals["solve_time_s"], len(epochs)),
        "first_design_s": first and first.live_s,
        "awaiting_modes": waiting,
    }


def epoch_outage_share(window: Window) -> float:
    """The share of user-epochs in outage at the epoch's own measurement."""
    outage, target_db = Mean(), window.trace["user_sinr_target_db"]
    for block in window.epoch_blocks():
        sinr_db = block["user_sinr_db"]
        present = np.sum(~np.isnan(sinr_db), axis=1)
        missed = in_outage(sinr_db, target_db).sum(axis=1)
        outage.add(ratio(missed, present)[:, None], present * block.duration_s)
    return outage.pooled


def fronthaul(window: Window) -> dict[str, Any]:
    """A link's load is that of its busier direction."""
    ids = window.trace.ids("link")
    capacity_bps = window.trace["link_capacity_bps"]
    load, up, bits = Mean(len(ids)), Mean(len(ids)), Mean(window.trace.shape("bs")[0])
    coarse = Mean(len(bits.weight))
    peak_bps, fewest_bits = np.zeros(len(ids)), np.nan
    for block in window.epoch_blocks():
        load_bps = busier_direction(block["link_load_bps"])
        load.add(load_bps, block.duration_s)
        peak_bps = np.fmax(peak_bps, load_bps.max(axis=0))
        up.add(block["link_up"], block.duration_s)
        quantised = block["fronthaul_bits"].astype(float)
        quantised[quantised <= 0] = np.nan
        bits.add(quantised, block.duration_s)
        coarse.add(np.where(quantised > 0, quantised <= COARSE_BITS, np.nan), block.duration_s)
        fewest_bits = np.fmin.reduce(quantised, axis=None, initial=fewest_bits)
    return {
        "links": len(ids),
        "peak_utilisation": np.fmax.reduce(ratio(peak_bps, capacity_bps), initial=np.nan),
        "mean_bits": bits.pooled,
        "fewest_bits": fewest_bits,
        "coarse_share": coarse.pooled,
        "each": entries(
            ids,
            np.ones(len(ids), dtype=bool),
            capacity_bps=capacity_bps,
            mean_load_bps=load.each,
            peak_load_bps=peak_bps,
            mean_utilisation=ratio(load.each, capacity_bps),
            peak_utilisation=ratio(peak_bps, capacity_bps),
            down_share=1 - up.each,
        ),
    }


def busier_direction(load_bps: Floats) -> Floats:
    return np.maximum(load_bps[..., 0], load_bps[..., 1])


def coherence(window: Window) -> dict[str, Any]:
    """The users' mean speed from epoch to epoch, and the coherence time ``9 / (16 pi f_Doppler)``.

    That is about when the fading's power has a correlation of one half with what it was.
    """
    speed = Mean(window.trace.shape("user")[0])
    for rows in window.split(window.epochs):
        position_m = window.trace.read("user_position_m", max(rows.start - 1, 0), rows.stop)
        step_m = np.diff(position_m, axis=0)
        speed.add(np.linalg.norm(step_m, axis=2) / window.epoch_s, np.ones(len(step_m)))
    doppler_hz = speed.pooled * window.trace.scenario["radio"]["carrier_hz"] / SPEED_OF_LIGHT_MPS
    return {"user_speed_mps": speed.pooled, "coherence_time_s": ratio(9 / (16 * np.pi), doppler_hz)}
