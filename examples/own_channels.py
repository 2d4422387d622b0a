"""On channels from my own .mat file, what does a higher SINR threshold cost in sensing?

The script writes a stand-in for your file: Rayleigh channels of 6 stations with 4 antennas, to 4
users and 1 target. `help(twin.Snapshot)` gives the meaning of each array.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import savemat

import twin

J, M, K, L = 6, 4, 4, 1
rng = np.random.default_rng(1)


def rayleigh(gain_db: float, *shape: int) -> np.ndarray:
    return 10 ** (gain_db / 20) * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


arrays = {"user_channel": rayleigh(-90, J, K, M), "steering": rayleigh(-60, J, L, M)}
arrays |= {"rcs": rayleigh(0, J, J, L), "bs_channel": rayleigh(-110, J, J, M, M)}
with TemporaryDirectory() as folder:
    savemat(f"{folder}/mine.mat", arrays | {"sinr_target": 1.0, "power_budget_w": 1.0})
    mine = twin.Snapshot.load(f"{folder}/mine.mat")  # put the name of your file here

sensing_db = {}
for threshold_db in range(60):
    snapshot = replace(mine, sinr_target=10 ** (threshold_db / 10))
    design = twin.solve(snapshot)
    if not design.served.all():
        print(f"At {threshold_db} dB the budget no longer serves every user.")
        break
    sensing_db[threshold_db] = 10 * np.log10(twin.sensing_sinr(snapshot, design).sum())
    print(f"{threshold_db} dB for each user leaves {sensing_db[threshold_db]:.1f} dB for sensing")

figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
axes.plot(list(sensing_db), list(sensing_db.values()), ".-")
axes.set(xlabel="Users' SINR threshold (dB)", ylabel="Sensing SINR (dB)")
figure.savefig("own_channels.png", dpi=150)
