"""A stand-in for a run, whose every row is a function of its epoch number.

As a script it writes a trace, committing all the time: ``python -m tests.trace.synthetic FILE N``.
"""

import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from twin.radio import Design, Snapshot
from twin.trace import Header, TraceWriter, layout, open_trace

IDS = {
    "bs": ("bs0", "bs1", "bs2"),
    "user": ("ann", "bo"),
    "target": ("drone",),
    "node": ("cpu", "bs0", "bs1", "bs2"),
    "link": ("cpu-bs0", "cpu-bs1", "cpu-bs2"),
}
ANTENNAS = 2


def header(epochs, ids=IDS, **changes):
    static = {d.name: _filled(d, ids, 0) for d in layout.STATIC}
    static["node_kind"] = ["bs"] * len(ids["node"])
    scenario = {"seed": 1, "duration_s": epochs / 10, "control": {"epoch_s": 0.1}}
    scenario |= {"radio": {}, "sensing": {}, "trace": {}}
    settings = {"scenario": scenario, "fingerprint": "same"}
    return Header(epochs=epochs, antennas=ANTENNAS, ids=ids, static=static, **settings | changes)


def epoch_row(epoch, ids=IDS):
    return {
        d.name: _filled(d, ids, epoch)
        for d in layout.PER_EPOCH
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


def add_epoch(writer, ids=IDS):
    epoch = writer.epochs
    writer.add_epoch(epoch_row(epoch, ids), *instant(epoch, ids))
    for offset_s in (0, 0.025)[: 1 + epoch % 2]:
        row = {d.name.removeprefix("samples/"): _filled(d, ids, epoch) for d in layout.SAMPLES}
        writer.add_sample(row | {"epoch": epoch, "time_s": epoch / 10 + offset_s})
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
            add_epoch(writer, ids)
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
        return found | dict(file.attrs)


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
    shape = [len(layout.LABELS.get(axis) or ids[axis]) for axis in axes]
    count = np.arange(int(np.prod(shape))).reshape(shape)
    return epoch + 1 + count / 64 if dataset.dtype == "f8" else (epoch + count) % 2


if __name__ == "__main__":
    print("starting", flush=True)
    write(sys.argv[1], int(sys.argv[2]), with_designs=True)
