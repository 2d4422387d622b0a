"""Can one receiver tell drones from walkers?

The map is made from the IQ samples of one look in `airspace`, for one transmitter and one receiver.
All transmitters send the same streams, so the echoes of the others show too.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

import twin

scenario = twin.load_scenario("airspace", {"duration_s": 1.6})
figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")

with TemporaryDirectory() as folder, twin.open_trace(twin.run(scenario, f"{folder}/a.h5")) as trace:
    twin.plots.range_doppler(trace, axes, epoch=15)

figure.savefig("range_doppler.png", dpi=150)
