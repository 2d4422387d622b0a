"""The error of the quantisation model, against real Lloyd-Max quantisers.

    python -m tests.benchmarks.quantisers [--seeds 4] [--symbols 20000]

Each design of ``tight_tree`` is played with Gaussian symbols: as shipped, then with the same
number of bits on every stream. Errors are real less reported SINR.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import twin
from tests.analysis.quantisers import errors_of_the_model
from twin.analysis.text_table import aligned

AMPLE = {"fronthaul.capacity_bps": 25e9, "fronthaul.min_bits": 1}
CASES = {"as shipped": {}} | {str(n): AMPLE | {"fronthaul.max_bits": n} for n in range(1, 7)}


def measure(settings, seed, symbols):
    settings = settings | {"seed": seed, "trace.record": "full", "duration_s": 2.0}
    with tempfile.TemporaryDirectory() as folder:
        path = twin.run(twin.load_scenario("tight_tree", settings), Path(folder, "run.h5"))
        with twin.open_trace(path) as trace:
            return errors_of_the_model(trace, range(1, trace.epochs, 3), symbols)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--symbols", type=int, default=20_000)
    arguments = parser.parse_args()
    rows = [("bits", "users: worst", "p5", "median", "p95", "hidden outage", "sensing: largest")]
    for name, settings in CASES.items():
        runs = [measure(settings, seed, arguments.symbols) for seed in range(arguments.seeds)]
        users_db, sensing_db, hidden = map(np.concatenate, zip(*runs, strict=True))
        spread = (f"{each:+.2f} dB" for each in np.percentile(users_db, [0, 5, 50, 95]))
        rows.append((name, *spread, f"{hidden.mean():.0%}", f"{abs(sensing_db).max():.2f} dB"))
    print(aligned(rows, numbers=True))


if __name__ == "__main__":
    main()
