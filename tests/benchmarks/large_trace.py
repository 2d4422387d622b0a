"""Time and memory of ``twin summary`` and ``twin report`` on a very long trace.

    python -m tests.benchmarks.large_trace [--epochs 1000000] [--scenario default]

A hundred epochs of the scenario are simulated, and their rows repeated to the full length in a
temporary folder (about 1.5 GB for a million of the default's). One epoch gets a dip, which the
summary must count. Exits with 1 if a limit is missed. Needs a Unix, for ``os.wait4``.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

SIMULATED_EPOCHS = 100
DIP_DB = -77.7
LIMIT_S, LIMIT_MB, PAGE_LIMIT_MB = 30, 1000, 10


def make_trace(path, name, epochs):
    """Runs in a process of its own, since a child's peak memory starts from its parent's."""
    import h5py
    import numpy as np

    import twin
    from tests.analysis.traces import lengthen
    from tests.trace.synthetic import reseal

    scenario = twin.load_scenario(name)
    duration_s = round(SIMULATED_EPOCHS * scenario.control.epoch_s, 9)
    short = twin.run(scenario.with_overrides({"duration_s": duration_s}), path.with_stem("short"))
    lengthen(short, path, max(epochs // SIMULATED_EPOCHS, 1))
    with h5py.File(path, "r+") as file:
        epoch = len(file["time_s"]) * 2 // 3
        first, stop = np.searchsorted(file["samples/epoch"], [epoch, epoch + 1])
        for dataset in ("user_sinr_db", "sensing_sinr_db"):
            file[dataset][epoch] = file["samples"][dataset][first:stop] = DIP_DB
        rows = [len(file[name]) for name in ("time_s", "samples/time_s", "events/time_s")]
    reseal(path)
    return rows


def measure(*words):
    """Seconds, CPU seconds, peak megabytes and standard output of one command."""
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "twin", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"twin {words[0]} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, peak_mb, output


def read_through_s(path):
    began_s = time.perf_counter()
    with path.open("rb") as file:
        while file.read(1 << 20):
            pass
    return time.perf_counter() - began_s


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--epochs", type=int, default=1_000_000)
    parser.add_argument("--scenario", default="default")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trace, page = Path(folder, "large.h5"), Path(folder, "large.html")
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows = pool.submit(make_trace, trace, arguments.scenario, arguments.epochs).result()
        print("{:,} epochs, {:,} samples, {:,} events".format(*rows))
        reading_s = read_through_s(trace)
        print(f"{trace.stat().st_size / 1e6:,.0f} MB, read through in {reading_s:.2f} s")
        results = {
            "summary": measure("summary", trace, "--json"),
            "report": measure("report", trace, "--out", page),
        }
        page_mb, dip_shown = page.stat().st_size / 1e6, f",{DIP_DB}," in page.read_text("utf-8")
    for name, (took_s, cpu_s, peak_mb, _) in results.items():
        times = f"{took_s:5.1f} s ({cpu_s:.1f} s of CPU, {took_s / reading_s:.0f} x reading)"
        print(f"{name:8} {times}, {peak_mb:.0f} MB")
    dip_counted = json.loads(results["summary"][-1])["users"]["outages"]["count"] > 0
    print(f"page     {page_mb:.1f} MB; dip counted: {dip_counted}, on the map: {dip_shown}")
    within = all(took_s < LIMIT_S and mb < LIMIT_MB for took_s, _, mb, _ in results.values())
    return 0 if within and page_mb < PAGE_LIMIT_MB and dip_counted else 1


if __name__ == "__main__":
    sys.exit(main())
