"""What happens if I reselect only once sensing has fallen 1 dB below its peak?

The run is stepped by hand. Beside it, the same world is run with its first modes kept, and with a
reselection each second. One seed shows how a rule behaves; to rank rules, use `twin.sweep`.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import twin

RULES = {
    "never": lambda epoch, fall_db: False,
    "after a fall of 1 dB": lambda epoch, fall_db: fall_db > 1,
    "each second": lambda epoch, fall_db: epoch % 10 == 0,
}

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
for (name, rule), look in zip(RULES.items(), ("k:", "C0-", "C1--"), strict=True):
    results, peak_db = [], -math.inf
    with twin.Simulation("reselection") as simulation:
        while not simulation.done:
            level_db = simulation.observe().sensing_db  # None until something is measured
            peak_db = peak_db if level_db is None else max(peak_db, level_db)
            fall_db = 0 if level_db is None else peak_db - level_db
            results.append(simulation.step(rule(len(results), fall_db)))
            if results[-1].reselected:
                peak_db = -math.inf

    time_s, sensing_db = np.transpose([(each.start_s, each.sensing_db) for each in results])
    selected = [epoch for epoch, each in enumerate(results) if each.reselected]
    if name == "never":
        never_db = sensing_db
    axes.plot(time_s, sensing_db - never_db, look, marker=".", markevery=selected, label=name)
    outage = np.mean([each.outage_share for each in results])
    print(f"{name}: {len(selected)} selections, {sensing_db.mean():.1f} dB, outage {outage:.1%}")

axes.set(xlabel="Time (s); dots mark selections", ylabel="Sensing SINR, less never's (dB)")
axes.legend(fontsize=9)
figure.savefig("stepped_run.png", dpi=150)
