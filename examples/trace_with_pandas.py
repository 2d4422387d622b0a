"""How does a target's SINR depend on its distance from the nearest station?

Everything after the run needs only the trace. The run is `tracking`, whose objective keeps all
three drones in view. This is one layout, and neighbouring epochs are not independent.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import twin

scenario = twin.load_scenario("tracking", {"duration_s": 20.0})
with TemporaryDirectory() as folder, twin.open_trace(twin.run(scenario, f"{folder}/a.h5")) as trace:
    targets = trace.table(entity="target")  # a row for each epoch and target
    station_m = trace["bs_position_m"]

targets = targets.query("time_s >= 2").copy()  # until then the CPU is still searching
offset_m = targets[["x_m", "y_m", "z_m"]].to_numpy()[:, None] - station_m
targets["distance_m"] = np.linalg.norm(offset_m, axis=2).min(axis=1)
bands = targets.groupby(pd.cut(targets.distance_m, range(0, 100, 10)), observed=True)
medians = bands[["distance_m", "mean_sensing_sinr_db"]].median()
print(medians.assign(rows=bands.size()).round(1))

plt.style.use("tableau-colorblind10")
figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
for (name, rows), marker in zip(targets.groupby("id"), "o^s", strict=True):
    axes.plot(rows.distance_m, rows.mean_sensing_sinr_db, marker, markersize=2.5, label=name)
axes.plot(medians.distance_m, medians.mean_sensing_sinr_db, "k-", label="median")
axes.set(xlabel="Distance to the nearest station (m)", ylabel="Sensing SINR (dB)")
axes.legend(fontsize=9, markerscale=2)
figure.savefig("trace_with_pandas.png", dpi=150)
