"""The signal model of one instant: channels, a design, and the SINRs they give."""

from twin.radio.design import Design
from twin.radio.sinr import best_filters, path_sinr, sensing_sinr, user_sinr
from twin.radio.snapshot import Snapshot

__all__ = ["Design", "Snapshot", "best_filters", "path_sinr", "sensing_sinr", "user_sinr"]
