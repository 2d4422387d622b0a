"""What the waveform was, and which targets moved too slowly for it."""

from typing import Any

import numpy as np

from twin.analysis.metrics.accumulators import Mean, entries
from twin.analysis.metrics.window import Window
from twin.radar.waveform import Waveform


def describe_waveform(window: Window) -> dict[str, Any] | None:
    """None for a run with a typed gain."""
    trace = window.trace
    if (waveform := Waveform.of(window.scenario)) is None:
        return None
    ids = trace.ids("target")
    too_slow = Mean(len(ids))
    for block in window.epoch_blocks():
        speed_mps = np.linalg.norm(block["target_velocity_mps"], axis=2)
        is_slow = np.where(np.isnan(speed_mps), np.nan, speed_mps < waveform.slowest_mps)
        too_slow.add(is_slow, block.duration_s)
    return {
        "subcarriers": waveform.subcarriers,
        "symbols": waveform.symbols,
        "interval_s": waveform.interval_s,
        "slowest_mps": waveform.slowest_mps,
        "unambiguous_mps": waveform.unambiguous_mps,
        "clutter": trace.shape("looks/scatterer")[0] - len(ids),
        "each": entries(ids, too_slow.weight > 0, too_slow_share=too_slow.each),
    }
