"""Which targets the looks missed, and when their detections reached the CPU."""

import numpy as np

from twin.analysis.metrics.accumulators import Mean
from twin.analysis.metrics.window import Window
from twin.tracking.scoring import score
from twin.units import NS_PER_S, Floats, to_ns


def missed_share(window: Window) -> Mean:
    """Of each target's looks, those with no detection as near as a track that holds it must be."""
    trace, period_ns = window.trace, to_ns(window.trace.scenario["sensing"]["look_period_s"])
    reported_ns = (trace.epochs - 1) * to_ns(window.epoch_s)  # later looks never reach the CPU
    first = max(-(-to_ns(window.start_s) // period_ns), 1)
    last = min(to_ns(window.end_s) - 1, reported_ns) // period_ns
    missed = Mean(trace.shape("target")[0])
    for looks in window.split(range(first, last + 1)):
        time_s = np.arange(looks.start, looks.stop + 1) * period_ns / NS_PER_S
        rows = [window.rows_before("detections/time_s", at_s) for at_s in time_s[[0, -1]]]
        look = np.searchsorted(time_s, trace.read("detections/time_s", *rows), "right") - 1
        slot = np.arange(len(look)) - np.searchsorted(look, look)
        found_m = np.full((len(looks), slot.max(initial=0) + 1, 3), np.nan)
        found_m[look, slot] = trace.read("detections/position_m", *rows)
        target_m = targets_at(window, time_s[:-1])
        is_missed = np.where(np.isnan(target_m[:, :, 0]), np.nan, score(target_m, found_m).slot < 0)
        missed.add(is_missed, np.ones(len(looks)))
    return missed


def report_delays_s(window: Window) -> Floats:
    """[epoch] how long its reports took to the CPU. One without detections is like the last."""
    trace = window.trace
    delay_s, known = np.zeros(trace.epochs), np.zeros(trace.epochs, dtype=int)
    for rows in window.split(range(trace.shape("detections/epoch")[0])):
        epoch = trace.read("detections/epoch", rows.start, rows.stop)
        received_s = trace.read("detections/received_s", rows.start, rows.stop)
        delay_s[epoch], known[epoch] = (received_s - window.start_of(epoch)).round(9), epoch
    return delay_s[np.maximum.accumulate(known)]


def targets_at(window: Window, time_s: Floats) -> Floats:
    """[time, target, xyz] at increasing times, on straight lines between the epochs' positions."""
    last, name = window.trace.epochs - 1, "target_position_m"
    epoch = np.minimum((time_s / window.epoch_s + 1e-9).astype(int), last)
    after = np.minimum(epoch + 1, last)
    step_m = np.nan_to_num(window.pick(name, after) - window.pick(name, np.maximum(after - 1, 0)))
    part = (time_s - window.start_of(epoch)) / window.epoch_s
    return window.pick(name, epoch) + part[:, None, None] * step_m
