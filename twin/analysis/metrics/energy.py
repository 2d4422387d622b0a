"""The power that the network drew, and what it got for it."""

from typing import Any

from twin.analysis.metrics.accumulators import Mean, ratio
from twin.analysis.metrics.window import Window
from twin.constants import DEFAULT_BANDWIDTH_HZ
from twin.radar.detector import required_sinr
from twin.trace import layout
from twin.units import to_db


def describe_energy(window: Window, sum_rate_bps_hz: float) -> dict[str, Any] | None:
    """None for a trace from before the power was recorded."""
    trace, names = window.trace, layout.LABELS["part"]
    if "samples/power_parts_w" not in trace:
        return None
    parts_w, scenario = Mean(len(names)), window.scenario
    for block in window.sample_blocks():
        parts_w.add(block["power_parts_w"], block.duration_s)
    bandwidth_hz = scenario.radio.bandwidth_hz or DEFAULT_BANDWIDTH_HZ
    required = required_sinr(scenario)
    return {
        "power_drawn_w": parts_w.each.sum(),
        "parts_w": dict(zip(names, parts_w.each, strict=True)),
        "bandwidth_hz": bandwidth_hz,
        "bits_per_joule": ratio(sum_rate_bps_hz * bandwidth_hz, parts_w.each.sum()),
        "required_sinr_db": required and to_db(required),
    }
