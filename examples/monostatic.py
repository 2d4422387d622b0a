"""How much better does a multistatic network sense than a monostatic one?

Each network has 8 arrays that transmit and 8 that listen, and the same power, users and targets.
The twin's stations are half duplex, so a monostatic site is two of them in one place, of which the
receiver uses only its own transmitter's echo. Echoes add in power, and all direct paths are taken
as cancelled, which flatters the shared sites most.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import twin

site = np.arange(16) // 2 * 2  # each odd station moves to the site of the even one before it
is_transmitter = np.arange(16) % 2 == 0
same_site = (site[:, None] == site)[:, :, None]

sinr_db = {"monostatic, 8 sites": [], "multistatic, the same 8": [], "multistatic, 16 sites": []}
for seed in range(101, 201):
    drop = twin.snapshot("paper", seed=seed)
    apart = replace(drop, coherent=False, bs_channel=0 * drop.bs_channel)
    shared = replace(apart, user_channel=drop.user_channel[site], steering=drop.steering[site])
    alone = replace(shared, rcs=drop.rcs * same_site)
    for values, snapshot in zip(sinr_db.values(), (alone, shared, apart), strict=True):
        design = twin.solve(snapshot, is_transmitter=is_transmitter, objective="proportional_fair")
        values.extend(10 * np.log10(twin.sensing_sinr(snapshot, design)))

plt.style.use("tableau-colorblind10")
figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
for (name, values), dashes in zip(sinr_db.items(), ("-", "--", "-."), strict=True):
    axes.ecdf(values, linestyle=dashes, label=name)
    print(
        f"{name}: 5th, 50th and 95th percentiles {np.percentile(values, [5, 50, 95]).round(1)} dB"
    )
axes.set(xlabel="Sensing SINR of each target (dB)", ylabel="Share at or below")
axes.legend(loc="lower right", fontsize=9)
figure.savefig("monostatic.png", dpi=150)
