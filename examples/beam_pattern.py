"""Where does the network send its power, and how does the objective change that?

Both designs are for the same instant. The shades are the power that a target would get at each
place, from all stations together.
"""

import matplotlib.pyplot as plt
import numpy as np

import twin

SEED = 1

snapshot = twin.snapshot("paper", seed=SEED)
figure = plt.figure(figsize=(8, 5.2), layout="constrained")
for half, objective in zip(figure.subfigures(1, 2), ("sum", "max_min"), strict=True):
    design = twin.solve(snapshot, objective=objective)
    twin.plots.beam_pattern(
        "paper", half.subplots(), design=design, seed=SEED
    )  # station=0: by angle
    sinr_db = ", ".join(f"{db:.0f}" for db in 10 * np.log10(twin.sensing_sinr(snapshot, design)))
    print(title := f"{objective}: the targets get {sinr_db} dB")
    half.suptitle(title, fontsize=10)

left, right = (axes.images[0] for axes in figure.axes if axes.images)
right.set_clim(left.get_clim())  # one scale for both
figure.savefig("beam_pattern.png", dpi=150)
