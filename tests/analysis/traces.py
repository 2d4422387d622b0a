"""Small traces with chosen values, written by the real writer."""

import h5py
import numpy as np

from tests.trace.synthetic import reseal
from twin.radio import Design, Snapshot
from twin.scenario import load_scenario
from twin.trace import Header, TraceWriter, layout, open_trace

NAN, NOTHING = np.nan, -np.inf
CAPACITY_BPS = 10e9
# Deviations of 2 m to the north-east and 1 m across.
TRACK_COVARIANCE_M2 = np.array([[2.5, 1.5, 0], [1.5, 2.5, 0], [0, 0, 1]])
SAMPLED = ("time_s", "user_sinr_db", "sensing_sinr_db", "mode", "tx_power_w")


def write_trace(
    path,
    epochs,
    *,
    users=2,
    targets=2,
    stations=3,
    star=False,
    samples=None,
    events=(),
    settings=None,
    planned_epochs=None,
    tracks=None,
    detections=(),
    track_velocity_mps=0,
    buildings=None,
    static=None,
    **columns,
):
    """A trace of 1 s epochs, unless ``settings`` say otherwise.

    ``users`` and ``targets`` are counts or ids. ``columns`` are per-epoch datasets, broadcast to
    their shapes; users are otherwise at their target of 8 dB, and targets at 0 dB. ``samples``
    are ``(time_s, {dataset: value})``, and add to the one at the start of each epoch. ``tracks``
    are positions [epoch, slot, xyz], with the covariance ``TRACK_COVARIANCE_M2``.
    ``detections`` are ``(time_s, received_s, position_m)``.
    """
    settings = {"control.epoch_s": 1.0} | (settings or {})
    epoch_s, planned_epochs = settings["control.epoch_s"], planned_epochs or epochs
    settings = {"duration_s": round(planned_epochs * epoch_s, 9)} | settings
    ids = {"bs": _ids("bs", stations), "user": _ids("user", users), "target": _ids("t", targets)}
    ids["node"] = ("cpu", *ids["bs"]) if star else ()
    ids["link"] = tuple(f"cpu-{station}" for station in ids["node"][1:])
    header = Header(
        scenario=load_scenario("default", settings).resolved(),
        fingerprint="test",
        epochs=planned_epochs,
        antennas=1,
        ids=ids,
        static=_static(ids) | (static or {}),
        buildings=buildings,
        track_slots=0 if tracks is None else np.shape(tracks)[1],
    )
    rows = _columns(ids, np.round(np.arange(epochs) * epoch_s, 9), columns)
    if tracks is not None:
        rows |= _track_columns(np.array(tracks, dtype=float))
        rows["track_velocity_mps"] += track_velocity_mps
    with TraceWriter.create(path, header) as writer:
        instant = _instant(len(ids["bs"]))
        for epoch in range(epochs):
            row = {name: column[epoch] for name, column in rows.items()}
            writer.add_epoch(row, *instant)
            sample = {name: row[name] for name in SAMPLED}
            sample |= {"waiting": 0, "sleep": row["asleep"], "power_parts_w": [100.0] * 6}
            writer.add_sample(sample | {"epoch": epoch})
            for time_s, changes in samples or ():
                if row["time_s"] < time_s < row["time_s"] + epoch_s:
                    writer.add_sample(sample | {"epoch": epoch, "time_s": time_s} | changes)
        for time_s, received_s, position_m in detections:
            when = {
                "time_s": time_s,
                "received_s": received_s,
                "epoch": np.ceil(time_s / epoch_s - 1e-9),
            }
            found = {"position_m": position_m, "covariance_m2": np.eye(3), "sinr_db": 0}
            writer.add_detection(when | found)
        for event in events:
            writer.add_event(*event)
        writer.finish() if epochs == planned_epochs else writer.commit(b"state")
    return path


def lengthen(short, path, times):
    """Write a trace with the rows of the finished trace ``short``, repeated ``times``."""
    with open_trace(short) as trace:
        duration_s = trace.scenario["duration_s"]
        header = Header(
            scenario=trace.scenario | {"duration_s": duration_s * times},
            fingerprint="test",
            epochs=trace.epochs * times,
            antennas=1,
            ids={axis: trace.ids(axis) for axis in layout.ENTITY_AXES},
            static={dataset.name: trace[dataset.name] for dataset in layout.STATIC},
            buildings=trace.buildings,
            track_slots=trace.shape("track_id")[1] if "track_id" in trace else 0,
        )
        with TraceWriter.create(path, header) as writer:
            writer.finish()
        shifts = {"time_s": duration_s, "live_time_s": duration_s, "epoch": trace.epochs}
        shifts |= {"sample": trace.samples, "event": trace.shape("events/event")[0]}
        with h5py.File(path, "r+") as file:
            for name in (dataset.name for dataset in header.datasets if dataset.grows):
                _repeat(trace[name], file[name], times, shifts.get(name.rpartition("/")[2]))
            counts = [shifts.get(axis, 0) * times for axis in layout.GROWING_AXES]
            file.attrs.modify("committed_rows", counts)
    return reseal(path)


def _repeat(rows, stored, times, shift):
    stored.resize(len(rows) * times, axis=0)
    at_once = max(100_000 // max(len(rows), 1), 1)
    for first in range(0, times if rows.size else 0, at_once):
        turns = range(first, min(first + at_once, times))
        copies = [(rows + turn * shift).round(9) if shift else rows for turn in turns]
        stored[first * len(rows) : turns.stop * len(rows)] = np.concatenate(copies)


def _ids(prefix, count):
    return tuple(f"{prefix}{n}" for n in range(count)) if isinstance(count, int) else tuple(count)


def _circle(count, radius_m):
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([radius_m * np.cos(angle), radius_m * np.sin(angle), np.ones(count)])


def _static(ids):
    stations, links = len(ids["bs"]), len(ids["link"])
    return {
        "bs_position_m": _circle(stations, 100),
        "bs_bearing_rad": np.zeros(stations),
        "user_sinr_target_db": np.full(len(ids["user"]), 8.0),
        "target_weight": np.ones(len(ids["target"])),
        "node_kind": ["cpu"] + ["bs"] * stations,
        "node_position_m": np.vstack([np.zeros(3), _circle(stations, 100)]),
        "link_ends": [(0, link + 1) for link in range(links)],
        "link_capacity_bps": np.full(links, CAPACITY_BPS),
        "link_length_m": np.full(links, 100.0),
    }


def _columns(ids, time_s, given):
    stations, users, targets, links = (len(ids[x]) for x in ("bs", "user", "target", "link"))
    mode = np.arange(stations) % 2
    defaults = {
        "time_s": (time_s, ()),
        "reselected": (0, ()),
        "switches": (0, ()),
        "overrun": (0, ()),
        "status": (0, ()),
        "solver_steps": (1, ()),
        "solve_time_s": (0.001, ()),
        "user_sinr_db": (8.0, (users,)),
        "served": (1, (users,)),
        "user_position_m": (_circle(users, 30), (users, 3)),
        "sensing_sinr_db": (0.0, (targets,)),
        "target_position_m": (_circle(targets, 60), (targets, 3)),
        "user_velocity_mps": (0.0, (users, 3)),
        "target_velocity_mps": (0.0, (targets, 3)),
        "mode": (mode, (stations,)),
        "tx_power_w": (mode / mode.sum(), (stations,)),
        "fronthaul_bits": (0, (stations,)),
        "in_service": (1, (stations,)),
        "asleep": (0, (stations,)),
        "power_drawn_w": (600.0, ()),
        "link_up": (1, (links,)),
        "link_load_bps": (0.0, (links, 2)),
    }
    columns = {
        name: np.broadcast_to(given.get(name, value), (len(time_s), *shape))
        for name, (value, shape) in defaults.items()
    }
    for entity, sinr in (("user", "user_sinr_db"), ("target", "sensing_sinr_db")):
        absent = np.isnan(columns[sinr])[:, :, None]
        for name in (f"{entity}_position_m", f"{entity}_velocity_mps"):
            columns[name] = np.where(absent, NAN, columns[name])
    for prefix, names in (
        ("planned_", ("user_sinr_db", "sensing_sinr_db", "mode")),
        ("live_", ("time_s", "user_position_m", "target_position_m")),
    ):
        for name in names:
            value = given.get(prefix + name, columns[name])
            columns[prefix + name] = np.broadcast_to(value, columns[name].shape)
    assert set(given) <= set(columns)
    return columns


def _track_columns(position_m):
    empty = np.isnan(position_m[:, :, 0])
    return {
        "track_position_m": position_m,
        "track_velocity_mps": 0 * position_m,
        "track_covariance_m2": np.where(empty[:, :, None, None], NAN, TRACK_COVARIANCE_M2),
        "track_id": np.where(empty, -1, np.arange(empty.shape[1])),
    }


def _instant(stations):
    """The writer wants a snapshot and a design, which the analysis never looks at."""
    empty = np.zeros((stations, 0, 1))
    between = np.zeros((stations, stations, 1, 1))
    snapshot = Snapshot(empty, empty, np.zeros((stations, stations, 0)), between, 1.0)
    modes = np.arange(stations) > 0
    return snapshot, Design(modes, empty.transpose(0, 2, 1), empty.transpose(1, 0, 2), modes[:0])
