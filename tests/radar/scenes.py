"""A small network with a waveform, whose one or two drones are where a test puts them."""

import twin

STATIONS_M = [[-60, 0, 10], [60, 0, 10], [0, 60, 14], [0, -60, 10], [-45, 45, 6]]
DRONE = {"id": "drone", "position_m": [10, 15, 40], "velocity_mps": [8, -5, 0]}
SQUARE = {
    "duration_s": 0.3,
    "area.radius_m": 60,
    "radio.bandwidth_hz": 10e6,
    "base_stations.count": len(STATIONS_M),
    "base_stations.listed": [{"position_m": at} for at in STATIONS_M],
    "base_stations.rows": 2,
    "users.count": 2,
    "targets.count": None,
    "targets.listed": [DRONE],
    "targets.kind": "small_uav",
    "propagation.model": "umi",
    "propagation.target_path": "free_space",
    "control.pinned_transmitters": ["bs0", "bs3"],
    "control.pinned_receivers": ["bs1", "bs2", "bs4"],
    "control.objective": "proportional_fair",
    "sensing.waveform": "ofdm",
    "sensing.knowledge": "positions",
    "sensing.symbols": 64,
    "sensing.user_echoes": False,
    "sensing.watched_height_m": [30, 50],
    "sensing.assumed_rcs_dbsm": -12.8,
}


def square(*overrides, **keys):
    """Keys may be written as ``sensing__symbols``."""
    settings = dict(SQUARE)
    for more in (*overrides, keys):
        settings |= {key.replace("__", "."): value for key, value in more.items()}
    return twin.load_scenario("default", settings)


def run(folder, *overrides, **keys):
    return twin.run(square(*overrides, **keys), folder / "run.h5", force=True)
