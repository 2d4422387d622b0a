"""How much rate do the users gain for each decibel of sensing that is given up?

Each drop starts from the design that is best for the weakest target, with the users at their SINR
threshold. The objective `rate` then gives the targets less, and the users all that is left.
"""

import matplotlib.pyplot as plt
import numpy as np

import twin

SEEDS, GIVEN_UP_DB = range(101, 107), [0.25, 0.5, 1, 3, 10]


def least_rate(snapshot: twin.Snapshot, design: twin.Design) -> float:
    return np.log2(1 + twin.user_sinr(snapshot, design).min())


rates = []
for seed in SEEDS:
    snapshot = twin.snapshot("paper", seed=seed)
    fairest = twin.solve(snapshot, objective="max_min")
    best_sinr = twin.sensing_sinr(snapshot, fairest).min()
    designs = [
        twin.solve(snapshot, objective="rate", required_sinr=best_sinr / 10 ** (loss_db / 10))
        for loss_db in GIVEN_UP_DB
    ]
    rates.append([least_rate(snapshot, design) for design in [fairest, *designs]])

given_up_db, mean = [0, *GIVEN_UP_DB], np.mean(rates, axis=0)
for loss_db, rate in zip(given_up_db, mean, strict=True):
    print(f"{loss_db:4} dB given up: {rate:.1f} bit/s/Hz")

figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
drops = axes.plot(given_up_db, np.transpose(rates), color="0.8", linewidth=1)
means = axes.plot(given_up_db, mean, "o-")
axes.legend([*means, drops[0]], [f"mean of {len(SEEDS)} drops", "one drop"], loc="lower right")
axes.set(xlabel="SINR given up by the weakest target (dB)", ylim=(0, None))
axes.set_ylabel("Weakest user's rate (bit/s/Hz)")
figure.savefig("rate_or_sensing.png", dpi=150)
