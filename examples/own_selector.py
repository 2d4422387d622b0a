"""Is a mode selector of my own as good as the paper's?

Drops differ by several dB, so the intervals of the means overlap. Every method gets the same drops,
and the paired difference is the one to judge by. Take a hundred seeds or more before you publish.
"""

import matplotlib.pyplot as plt
import numpy as np

import twin

SEEDS = 16


def nearest_listen(snapshot: twin.Snapshot) -> np.ndarray:
    """The third of the stations that are nearest to a target receive. True means transmit."""
    nearness = np.abs(snapshot.steering[:, :, 0]).max(axis=1)
    rank = np.argsort(np.argsort(-nearness))
    return rank >= snapshot.stations // 3


one_epoch = twin.load_scenario("paper", {"duration_s": 0.1, "seed": 101})
methods = {"control.selection": ["random", nearest_listen, "joint", "search"]}
runs = twin.sweep(one_epoch, vary=methods, seeds=SEEDS)
means = twin.paired_means(runs, "sensing_db", baseline={"control.selection": "joint"})
print(means.round(2).to_string(index=False))

figure, axes = plt.subplots(figsize=(5, 2.6), layout="constrained")
names = ["random", "my own", "joint (the paper's)", "search (the twin's)"]
axes.errorbar(means.difference, names, xerr=means.difference_high - means.difference, fmt="o")
axes.axvline(0, color="0.8", zorder=0)
axes.set_xlabel("Sum of sensing SINR, less joint's (dB)")
axes.set_title(f"{SEEDS} drops, with 95% intervals", fontsize=10)
figure.savefig("own_selector.png", dpi=150)
