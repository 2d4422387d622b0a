"""Short runs of a small network, read back as plain arrays."""

import tempfile
from pathlib import Path

import numpy as np

import twin

SMALL = {
    "duration_s": 0.5,
    "area.radius_m": 50,
    "base_stations.count": 5,
    "base_stations.antennas": 2,
    "users.count": 2,
    "targets.count": 1,
}
STILL = {"users.speed_mps": 0, "targets.speed_mps": 0, "propagation.echo_coherence_s": 1e9}


def small(*overrides, **keys):
    """Keys may be written as ``control__epoch_s``; ``reselection__`` is short for its table."""
    settings = dict(SMALL)
    for more in (*overrides, keys):
        for key, value in more.items():
            settings[key.replace("reselection__", "control__reselection__").replace("__", ".")] = (
                value
            )
    return twin.load_scenario("default", settings)


def contents(path):
    """Every dataset that a rerun must reproduce, and the events."""
    with twin.open_trace(path) as trace:
        names = set(trace.keys()) - {"solve_time_s"}
        return {name: trace[name] for name in names} | {"events": trace.events()}


def simulate(*overrides, **keys):
    with tempfile.TemporaryDirectory() as folder:
        return contents(twin.run(small(*overrides, **keys), Path(folder) / "run.h5"))


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one.keys() - {"events"}:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


def times_of(run, kind):
    return [round(event.time_s, 9) for event in run["events"] if event.kind == kind]


def subjects_of(run, kind):
    return [event.subject for event in run["events"] if event.kind == kind]


def reselecting_epochs(run):
    return np.flatnonzero(run["reselected"]).tolist()


def sample_at(run, name, time_s):
    """The value that holds at ``time_s``."""
    return run[f"samples/{name}"][np.searchsorted(run["samples/time_s"], time_s, "right") - 1]


def alternate(view):
    """A policy that turns every station over at each epoch."""
    if view.is_transmitter is None:
        return np.arange(view.report.stations) % 2 == 0
    return ~view.is_transmitter


def first_three_transmit(snapshot):
    return np.arange(snapshot.stations) < min(3, snapshot.stations - 1)
