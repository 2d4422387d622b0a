"""Numbers that several layers must agree on."""

FLOOR_DB = -100.0
"""Lower SINRs, and nothing delivered at all, count as this in a mean in dB."""

OUTAGE_TOLERANCE_DB = 0.1
"""Designs put users exactly on their target, so microseconds of ageing take half of them below."""

MAX_EXHAUSTIVE_STATIONS = 12
"""Of those that are not pinned. Each further station doubles the time."""

SENSING_SHARE = 0.5
"""The part of the power that a textbook precoder aims at the targets, unless it is told another."""

CYCLIC_PREFIX = 144 / 2048
"""As a share of the useful OFDM symbol, as in 5G NR."""

DEFAULT_BANDWIDTH_HZ = 20e6
"""For ranging and for bits per joule, where a scenario states none."""
