"""Which stations must be awake as a drone passes?

Twelve stations line a road, with two users at its western end, and a drone flies east along it.
The objective `energy` wakes only those that the users and the drone need. The CPU is told where the
drone is; if it had to search for one, more stations would stay awake.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

import twin

stations = [{"id": f"{50 * n} m", "position_m": [50 * n, 15 * (-1) ** n, 10]} for n in range(12)]
users = [{"id": f"user{n}", "position_m": [20 * n, 0, 1.5]} for n in range(2)]
drone = {"id": "drone", "waypoints_m": [[0, 0, 30], [550, 0, 30]], "speed_mps": 25}
settings = {
    "duration_s": 22.0,
    "radio": {"bandwidth_hz": 20e6},
    "base_stations": {"count": None, "listed": stations},
    "users": {"count": None, "listed": users},
    "targets": {"count": None, "listed": [drone], "kind": "small_uav"},
    "sensing": {"knowledge": "positions", "integration_gain_db": 50},
    "control": {"objective": "energy", "epoch_s": 0.25, "wake_time_s": 0.05},
    "control.reselection.period_s": 0.5,
}

figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
with TemporaryDirectory() as folder:
    path = twin.run(twin.load_scenario("default", settings), f"{folder}/energy.h5")
    twin.plots.modes(path, axes)
    with twin.open_trace(path) as trace:
        axes.plot(trace["time_s"], trace["target_position_m"][:, 0, 0] / 50, "k--")
    summary = twin.summarize(path)

print(f"{summary['stations']['mean_asleep']:.1f} of {len(stations)} stations sleep on average")
print(f"Detection probability {summary['sensing']['detection_probability']:.2f}")
print(f"User outage {summary['users']['outage_share']:.1%}")
axes.set_ylabel("Station, by its place along the road")
axes.set_title("dashed: the drone", loc="right", fontsize=8)
figure.savefig("who_sleeps.png", dpi=150)
