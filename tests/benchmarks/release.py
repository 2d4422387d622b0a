"""Waits and runs beside an earlier release, which is taken from the git history.

Aims, as shares of the time of 0.2.0: the first `twin run default` 0.7, then the first short runs
of `tracking` and `tight_tree` 0.6, and a later `twin run default` 0.7. In processor time, a run of
`tracking` is 2 times as fast and one of 256 stations 5 times, each losing at most 0.3 dB.
The two versions take turns, so that a machine's drift slows both alike.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.benchmarks.paired import with_interval

ROOT = Path(__file__).parents[2]
FIRST = {
    "first default": ["default"],
    "then first tracking": ["tracking", "--set", "duration_s=1"],
    "then first tight_tree": ["tight_tree", "--set", "duration_s=1"],
}
LATER = {"later default": ["default"]}
LARGE = {"base_stations.count": 256, "users.count": 128, "targets.count": 10, "area.radius_m": 400}
RUNS = {  # scenario, overrides, seeds
    "default": ("default", {}, 10),
    "tracking": ("tracking", {}, 20),
    "large": ("default", LARGE | {"duration_s": 0.5}, 6),
    "large-noncoherent": (
        "default",
        LARGE | {"duration_s": 0.2, "sensing.knowledge": "positions"},
        4,
    ),
}
# Runs each line of its input, with nothing but what every release has.
WORKER = """
import json, sys, time, numpy as np, twin
for line in sys.stdin:
    scenario = twin.load_scenario(*json.loads(line))
    began = time.process_time()
    path = twin.run(scenario, "run.h5", force=True)
    spent = time.process_time() - began
    with twin.open_trace(path) as trace:
        sinr_db, served = trace["sensing_sinr_db"], np.mean(trace["served"] == 1)
        if scenario.control.objective == "sum":
            sinr_db = 10 * np.log10(np.sum(10 ** (sinr_db / 10), axis=1))
        mean_db = float(np.maximum(sinr_db[len(sinr_db) // 5 :], -100).mean())
    tracking = twin.summarize(path).get("tracking") or {}
    print(json.dumps([spent, mean_db, served, tracking]), flush=True)
"""


def environment(source, cache):
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return os.environ | threads | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}


def waits(sources, folder, commands, repeats):
    """Whole processes by the clock. Each round of first runs begins with no compiled kernels."""
    spent = np.zeros((len(commands), repeats, len(sources), 2))
    for repeat in range(repeats):
        for row, arguments in enumerate(commands.values()):
            for side, source in enumerate(sources):
                cache = folder / f"cache{side}"
                if row == 0 and commands is FIRST:
                    shutil.rmtree(cache, ignore_errors=True)
                command = [sys.executable, "-m", "twin", "run", *arguments, "--force"]
                began, used = time.perf_counter(), _children_s()
                how = {"cwd": folder, "env": environment(source, cache), "capture_output": True}
                subprocess.run(command, check=True, **how)
                spent[row, repeat, side] = time.perf_counter() - began, _children_s() - used
    for name, ((old, old_cpu), (new, new_cpu)) in zip(
        commands, np.median(spent, axis=1), strict=True
    ):
        print(
            f"{name}: {new:.1f} s for {old:.1f}, {new / old:.2f} of the wait;"
            f" {new_cpu / old_cpu:.2f} of the processor time",
            flush=True,
        )


def _children_s():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def runs(sources, folder, names, first_seed, count):
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-W", "ignore", "-c", WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    cwd=folder,
                    env=environment(source, folder / f"cache{side}"),
                )
            )
            for side, source in enumerate(sources)
        ]

        def both(scenario, overrides):
            for worker in workers:
                print(json.dumps([scenario, overrides]), file=worker.stdin, flush=True)
                yield json.loads(worker.stdout.readline())

        for name in names:
            scenario, overrides, seeds = RUNS[name]
            small = {key: value for key, value in overrides.items() if key not in LARGE}
            list(both(scenario, small | {"duration_s": 0.3}))  # loads or compiles the kernels
            seeds = range(first_seed, first_seed + (count or seeds))
            report(name, [list(both(scenario, overrides | {"seed": seed})) for seed in seeds])


def report(name, pairs):
    (old_s, old_db, old_served), (new_s, new_db, new_served) = np.transpose(
        [[side[:3] for side in pair] for pair in pairs], (1, 2, 0)
    )
    line = (
        f"{name}: {new_s.mean():.2f} s for {old_s.mean():.2f}, {old_s.sum() / new_s.sum():.2f}"
        f" times as fast; SINR {with_interval(new_db - old_db)} dB,"
        f" {min(new_db - old_db):+.2f} at worst;"
        f" served {new_served.mean():.1%} for {old_served.mean():.1%}"
    )
    if pairs[0][0][3]:
        old, new = np.transpose([[100 * side[3]["held_share"] for side in pair] for pair in pairs])
        line += (
            f"; tracked {new.mean():.1f}% of the time, {with_interval(new - old, 1)} points more"
        )
    print(line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["first", "later", *RUNS]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--commit", default="31997c4", help="of the release; by default 0.2.0")
    parser.add_argument(
        "--repeats", type=int, default=3, help="of first runs; of later ones five times as many"
    )
    parser.add_argument("--first-seed", type=int, default=601)
    parser.add_argument("--seeds", type=int, help="in place of each case's own number")
    parser.add_argument("--folder", type=Path, help="to work in, which keeps the compiled kernels")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        if not (release := folder / options.commit).exists():
            release.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        if "first" in options.only:
            waits([release, ROOT], folder, FIRST, options.repeats)
        if "later" in options.only:
            waits([release, ROOT], folder, LATER, 5 * options.repeats)
        names = [name for name in options.only if name in RUNS]
        runs([release, ROOT], folder, names, options.first_seed, options.seeds)


if __name__ == "__main__":
    main()
