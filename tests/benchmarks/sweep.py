"""How much faster ``twin sweep`` is on two workers than on one.

    python -m tests.benchmarks.sweep [--seeds 8] [--duration-s 20]

Times the whole command, start-up and figure included, on the ``reselection`` scenario at three
periods, and checks that both give the same summary. Exits with 1 if the target is missed. It needs
two idle cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET = 1.7


def timed_sweep(out, workers, seeds, duration_s):
    command = [sys.executable, "-m", "twin", "sweep", "reselection", "--out", str(out)]
    command += ["--vary", "control.reselection.period_s=0.2,1,5", "--seeds", str(seeds)]
    command += ["--set", f"duration_s={duration_s}", "--workers", str(workers)]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--duration-s", type=float, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        timed_sweep(Path(name, "compiling"), 1, 1, 0.2)
        one_s, two_s = (
            timed_sweep(Path(name, str(workers)), workers, arguments.seeds, arguments.duration_s)
            for workers in (1, 2)
        )
        same = len({Path(name, each, "summary.csv").read_bytes() for each in "12"}) == 1
    print(f"{3 * arguments.seeds} runs: {one_s:.1f} s on one worker, {two_s:.1f} s on two")
    print(f"speed-up {one_s / two_s:.2f} (target {TARGET}); summaries the same: {same}")
    return int(one_s / two_s < TARGET or not same)


if __name__ == "__main__":
    sys.exit(main())
