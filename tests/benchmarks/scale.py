"""How an epoch's time and a run's memory grow with the network and with the run's length.

Aims: J=64 within 50 default epochs an epoch; J=160 within 2 GB; a run ten times longer within 10%
of the same memory. Each case runs in a process of its own, so that its peak memory is its own.
Default epochs are timed just before and after each case, since a machine's speed drifts.
"""

import argparse
import multiprocessing
import resource
import sys

from tests.benchmarks.solver import epoch_s

DEFAULT = (16, 8, 3, 100, 5)  # stations, users, targets, epochs, seeds
CASES = [
    (16, 8, 3, 300, 1),
    (16, 8, 3, 3000, 1),
    (64, 32, 8, 10, 5),
    (160, 80, 10, 2, 2),
    (256, 128, 10, 1, 1),
]


def measure(stations, users, targets, epochs, seeds):
    epoch_s({"duration_s": 0.1}, seeds=[1])  # loads the kernels
    size = {"base_stations.count": stations, "users.count": users, "targets.count": targets}
    spent = epoch_s({**size, "duration_s": epochs / 10}, range(1, seeds + 1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return spent, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=256, help="of the largest case to run")
    largest = parser.parse_args().stations
    print("   J    K    L  epochs   ms/epoch  default epochs  peak MB")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        pool.apply(measure, (16, 8, 3, 1, 1))  # compiling has a peak of its own
        before, _ = pool.apply(measure, DEFAULT)
        for case in (case for case in CASES if case[0] <= largest):
            spent, peak = pool.apply(measure, case)
            after, _ = pool.apply(measure, DEFAULT)
            default_s, before = (before + after) / 2, after
            sizes = "{:4} {:4} {:4} {:7}".format(*case)
            print(f"{sizes} {1e3 * spent:10.1f} {spent / default_s:15.1f} {peak:8.0f}", flush=True)


if __name__ == "__main__":
    main()
