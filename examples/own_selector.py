"""Compare a mode selector of your own with the paper's joint method, on the same drops.

Drops differ by several dB, so the means' intervals overlap. The paired difference is the one to
judge by. Raise SEEDS to a hundred or more before you publish it.
"""

import numpy as np

import twin

SEEDS = 6


def nearest_listen(snapshot: twin.Snapshot) -> np.ndarray:
    """The third of the stations that are nearest to a target receive. True means transmit."""
    nearness = np.abs(snapshot.steering[:, :, 0]).max(axis=1)
    rank = np.argsort(np.argsort(-nearness))
    return rank >= snapshot.stations // 3


one_epoch = twin.load_scenario("paper", {"duration_s": 0.1})
runs = twin.sweep(one_epoch, vary={"control.selection": ["joint", nearest_listen]}, seeds=SEEDS)
means = twin.paired_means(runs, "sensing_db", baseline={"control.selection": "joint"})
print(means.round(2).to_string(index=False))
