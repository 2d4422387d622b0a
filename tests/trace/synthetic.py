"""A stand-in for a run, whose every row is a function of its epoch number.

As a script it writes a trace, committing all the time: ``python -m tests.trace.synthetic FILE N``.
"""

import json
import resource
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import shapely

from twin.formats.footprints import Footprints
from twin.radio import Design, Snapshot
from twin.scenario import Scenario
from twin.trace import Header, TraceWriter, checksums, layout, means, open_trace
from twin.trace.settings import end_of

IDS = {
    "bs": ("bs0", "bs1", "bs2"),
    "user": ("ann", "bo"),
    "target": ("drone",),
    "node": ("cpu", "bs0", "bs1", "bs2"),
    "link": ("cpu-bs0", "cpu-bs1", "cpu-bs2"),
    "scatterer": ("drone", "users/ann"),
}
ANTENNAS = 2
RESEALED_ROWS = 50_000
COURTYARD = shapely.Polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [[(3, 3), (3, 6), (6, 6)]])
BUILDINGS = Footprints(np.array([COURTYARD, shapely.box(20, 0, 25, 8)]), np.array([12.5, 30.0]))
SLOTS = 2
EVERYTHING = {
    "with_detector": True,
    "with_designs": True,
    "with_channels": True,
    "buildings": BUILDINGS,
    "track_slots": SLOTS,
    "with_looks": True,
    "inputs": {"users.file": "2 users"},
}


def header(epochs, ids=IDS, **changes):
    static = {d.name: _filled(d, ids, 0) for d in layout.STATIC}
    if changes.get("with_looks"):
        static |= {d.name: _filled(d, ids, 0) for d in layout.LOOKS if not d.grows}
    static["node_kind"] = ["bs"] * len(ids["node"])
    scenario = Scenario(duration_s=epochs / 10).resolved()
    settings = {"scenario": scenario, "fingerprint": "same"}
    return Header(epochs=epochs, antennas=ANTENNAS, ids=ids, static=static, **settings | changes)


def epoch_row(epoch, ids=IDS):
    return {
        d.name: _filled(d, ids, epoch)
        for d in layout.PER_EPOCH + layout.VELOCITIES + layout.ENERGY
        if d.name not in ("channel_check", "distortion")
    }


def instant(epoch, ids=IDS):
    """A snapshot and a design, with a number of streams that varies."""
    rng = np.random.default_rng(epoch)
    stations, users, targets = (len(ids[axis]) for axis in ("bs", "user", "target"))

    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    snapshot = Snapshot(
        draw(stations, users, ANTENNAS),
        draw(stations, targets, ANTENNAS),
        draw(stations, stations, targets),
        draw(stations, stations, ANTENNAS, ANTENNAS),
        1.0,
    )
    beams, filters = draw(stations, ANTENNAS, users + epoch % 3), draw(targets, stations, ANTENNAS)
    return snapshot, Design(np.arange(stations) > 0, beams, filters, np.ones(users, dtype=bool))


def checkpoint(epochs):
    """Bytes whose length jumps up and down."""
    return np.random.default_rng(epochs).bytes(epochs * 7919 % 50_000 + 1)


def track_row(epoch):
    """The first slot is empty in odd epochs."""
    row = {d.name: _filled(d, {"track": range(SLOTS)}, epoch) for d in layout.TRACKS}
    row["track_id"] = np.arange(SLOTS) + 7
    if epoch % 2:
        for name, values in row.items():
            values[0] = -1 if name == "track_id" else np.nan
    return row


def detection_row(epoch, looks=False):
    datasets = layout.DETECTIONS + layout.DETECTED_VELOCITY * looks
    row = {d.name.removeprefix("detections/"): _filled(d, {}, epoch) for d in datasets}
    return row | {"epoch": epoch}


def add_epoch(writer, ids=IDS, tracking=False, looks=False):
    epoch = writer.epochs
    row = epoch_row(epoch, ids) | (track_row(epoch) if tracking else {})
    row |= {d.name: _filled(d, ids, epoch) for d in layout.LOOKS * looks if d.grows}
    snapshot, design = instant(epoch, ids)
    writer.add_epoch(row, snapshot, design, (1 + epoch % 2) * design.beams if looks else None)
    for _ in range(epoch % 3 if tracking else 0):
        writer.add_detection(detection_row(epoch, looks))
    for offset_s in (0, 0.025)[: 1 + epoch % 2]:
        sampled = layout.SAMPLES + layout.STATES + (layout.DETECTOR if tracking else ())
        row = {d.name.removeprefix("samples/"): _filled(d, ids, epoch) for d in sampled}
        writer.add_sample(row | {"epoch": epoch, "waiting": 0, "time_s": epoch / 10 + offset_s})
    if epoch % 3 == 0:
        writer.add_event(epoch / 10, "link_down", "cpu-bs0", f"cut № {epoch}")


def write(path, epochs, ids=IDS, stop_at=None, commit_every=2, **changes):
    """Begin or resume the trace, and finish it unless ``stop_at`` epochs come first."""
    begin = TraceWriter.resume if Path(path).exists() else TraceWriter.create
    with begin(path, header(epochs, ids, **changes)) as writer:
        if writer.complete:
            return path
        assert writer.checkpoint == (checkpoint(writer.epochs) if writer.epochs else b"")
        while writer.epochs < epochs:
            if writer.epochs == stop_at:
                return path
            add_epoch(writer, ids, tracking="track_slots" in changes, looks="with_looks" in changes)
            if writer.epochs % commit_every == 0:
                writer.commit(checkpoint(writer.epochs))
        writer.finish()
    return path


def contents(path):
    """Every dataset and attribute, as plain h5py reads them, but for wall-clock times."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        found = {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
        del found["solve_time_s"]
        found = {name: found[name] for name in found if not name.startswith(checksums.GROUP)}
        return found | dict(file.attrs)


def reseal(path):
    """Make a trace whole again after h5py has edited it: its means, then its checksums."""
    with h5py.File(path, "r+") as file:
        names = [name for name in layout.DECLARED if name in file]
        rows = dict(zip(layout.GROWING_AXES, file.attrs["committed_rows"].tolist(), strict=True))
        for first in range(0, rows["epoch"], RESEALED_ROWS):
            _average_again(file, range(rows["epoch"])[first : first + RESEALED_ROWS])
        del file[checksums.GROUP]
        checksums.seal(file, {name: file[name] for name in names})
        sums = checksums.Checksums(file)
        for axis, count in rows.items():
            along = [name for name in names if layout.DECLARED[name].axes[0] == axis]
            for first in range(0, count, RESEALED_ROWS):
                new = {name: file[name][first : first + RESEALED_ROWS] for name in along}
                sums.extend(axis, first, new)
        sums.store()
    return path


def _average_again(file, epochs):
    rows = slice(*np.searchsorted(file["samples/epoch"][()], [epochs.start, epochs.stop]))
    end_s = end_of(json.loads(file.attrs["scenario"]), epochs.stop)
    samples = means.Samples(
        file["samples/epoch"][rows] - epochs.start,
        np.diff(file["samples/time_s"][rows], append=end_s),
        lambda name: file[f"samples/{name}"][rows],
        means.before_first_design(file["samples/epoch"][rows], file["samples/waiting"][rows] == 1),
    )
    for name in means.NAMES:
        found = means.of_epochs(name, len(epochs), [samples], file["user_sinr_target_db"][()])
        file[name][epochs.start : epochs.stop] = found


def as_format_1(path):
    """A copy of a trace without its checksums, and without the datasets that format 1 lacks."""
    copy = shutil.copy(path, Path(path).with_suffix(".1.h5"))
    with h5py.File(copy, "r+") as file:
        for name in (checksums.GROUP, *means.NAMES, "in_service", "bs_power_limit_w"):
            del file[name]
        for name, dataset in layout.DECLARED.items():
            if name in file and dataset.dtype == layout.TEXT:  # now without HDF5's checksum
                file.create_dataset(name, data=file.pop(name)[()], dtype=h5py.string_dtype())
        file.attrs.update(format_version=1, committed_rows=file.attrs["committed_rows"][:4])
    return copy


def assert_is_start_of(path, whole):
    """How many epochs the trace holds, having checked them against the ``contents`` given."""
    with open_trace(path) as trace:
        for name in set(trace.keys()) - {"solve_time_s"}:
            found = trace[name]
            expected = whole[name][: len(found)]
            if found.dtype == object:
                expected = [text.decode() for text in expected]
            np.testing.assert_array_equal(found, expected, name)
        assert trace.samples == np.sum(whole["samples/epoch"] < trace.epochs)
        return trace.epochs


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def _filled(dataset, ids, epoch):
    axes = dataset.axes[dataset.grows :]
    shape = [len(layout.LABELS.get(axis.removeprefix("from_")) or ids[axis]) for axis in axes]
    count = np.arange(int(np.prod(shape))).reshape(shape)
    return epoch + 1 + count / 64 if dataset.dtype == "f8" else (epoch + count) % 2


if __name__ == "__main__":
    print("starting", flush=True)
    write(sys.argv[1], int(sys.argv[2]), with_designs=True)
