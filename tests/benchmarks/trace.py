"""What it costs to write and read a trace of the default network's size.

python -m tests.benchmarks.trace [EPOCHS]
"""

import resource
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

from tests.trace import synthetic
from twin.trace import TraceWriter, layout, open_trace
from twin.trace.writer import COMMIT_PERIOD_S

SIZES = {"bs": 16, "user": 8, "target": 3, "node": 17, "link": 16}
IDS = {axis: [f"{axis}{number}" for number in range(size)] for axis, size in SIZES.items()}
BLOCK = 20_000
EPOCHS_A_COMMIT = round(COMMIT_PERIOD_S / 0.006)  # as in a run whose epochs take 6 ms


def write(path, epochs):
    row, instant = synthetic.epoch_row(0, IDS), synthetic.instant(0, IDS)
    names = [dataset.name.removeprefix("samples/") for dataset in layout.SAMPLES]
    sample = {name: row.get(name, 0) for name in names}
    checkpoint, commits_s = bytes(50_000), []
    began_s, began_cpu_s = perf_counter(), process_time()
    with TraceWriter.create(path, synthetic.header(epochs, IDS)) as writer:
        for epoch in range(1, epochs + 1):
            writer.add_epoch(row, *instant)
            writer.add_sample(sample | {"epoch": epoch - 1, "time_s": (epoch - 1) / 10})
            writer.add_event(epoch / 10, "reselection", "cpu", "2 stations change mode")
            if epoch % EPOCHS_A_COMMIT == 0:
                before_s = perf_counter()
                writer.commit(checkpoint)
                commits_s.append(perf_counter() - before_s)
            if epoch in (epochs // 10, epochs):
                peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"peak memory after {epoch} epochs: {peak_mb:.0f} MB")
        writer.finish()
    wall_us, cpu_us = (
        1e6 * spent_s / epochs
        for spent_s in (perf_counter() - began_s, process_time() - began_cpu_s)
    )
    print(f"writing, commits included: {wall_us:.0f} us an epoch ({cpu_us:.0f} us of CPU)")
    print(f"a commit of {EPOCHS_A_COMMIT} epochs: {1e3 * median(commits_s):.1f} ms (median)")
    print(f"size: {path.stat().st_size / epochs:.0f} bytes an epoch")


def read(path):
    began_s = perf_counter()
    with open_trace(path) as trace:
        print(f"opening: {1e3 * (perf_counter() - began_s):.0f} ms")
        for group in (layout.MEANS + layout.PER_EPOCH, layout.SAMPLES, layout.EVENTS):
            began_s = perf_counter()
            for dataset in group:
                for start in range(0, trace.epochs, BLOCK):
                    trace.read(dataset.name, start, start + BLOCK)
            print(f"reading all of /{group[0].group}: {perf_counter() - began_s:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder) / "run.h5", int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
        read(Path(folder) / "run.h5")
