"""How an epoch's time and a run's memory grow with the network and with the run's length.

Aims: from 16 to 256 stations an epoch grows by no more than the square; all users of the textbook's
network are served; a run ten times longer takes within 10% of the same memory. Each case runs in a
process of its own, so that its peak memory is its own. Default epochs are timed just before and
after each case, since a machine's speed drifts.
"""

import argparse
import multiprocessing
import resource
import sys
import time

import numpy as np

from tests.benchmarks.paired import trace_of


def case(stations, antennas, users, targets, radius_m, epochs, seeds=1, knowledge="echoes"):
    return {
        "base_stations.count": stations,
        "base_stations.antennas": antennas,
        "users.count": users,
        "targets.count": targets,
        "area.radius_m": radius_m,
        "duration_s": epochs / 10,
        "sensing.knowledge": knowledge,
    }, seeds


DEFAULT = case(16, 4, 8, 3, 100, epochs=100, seeds=3)
CASES = [
    case(16, 4, 8, 3, 100, epochs=300),
    case(16, 4, 8, 3, 100, epochs=3000),
    case(64, 4, 32, 8, 200, epochs=10, seeds=5),
    case(64, 4, 32, 8, 200, epochs=3, knowledge="tracks"),
    case(160, 4, 80, 10, 316, epochs=5, seeds=4),
    case(256, 4, 128, 10, 400, epochs=5, seeds=4),
    case(400, 1, 40, 3, 564, epochs=5, seeds=4),  # the textbook's: a square kilometre
    case(1024, 4, 500, 10, 800, epochs=2),
    case(1024, 4, 500, 10, 800, epochs=2, knowledge="positions"),
    case(4000, 1, 400, 3, 1784, epochs=1),
]


def measure(overrides, seeds):
    """Processor time for each epoch, from building the world to closing the trace."""
    knowledge = {"sensing.knowledge": overrides["sensing.knowledge"]}
    with trace_of("default", knowledge | {"duration_s": 0.1}):  # loads the kernels
        spent, served = [], []
    for seed in range(501, 501 + seeds):
        began = time.process_time()
        with trace_of("default", overrides | {"seed": seed}) as trace:
            spent.append((time.process_time() - began) / trace.epochs)
            served.append(np.mean(trace["served"] == 1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return np.mean(spent), np.mean(served), peak / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fewest", type=int, default=1, help="stations of a case")
    parser.add_argument("--stations", type=int, default=400, help="the most; 4000 takes 12 GB")
    options = parser.parse_args()
    print("   J  M    K   L radius epochs knowledge   s/epoch  default epochs  served  peak MB")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for knowledge in ("echoes", "positions"):  # compiling has a peak of its own
            pool.apply(measure, case(16, 4, 8, 3, 100, epochs=1, knowledge=knowledge))
        before = pool.apply(measure, DEFAULT)[0]
        for overrides, seeds in CASES:
            if options.fewest <= overrides["base_stations.count"] <= options.stations:
                spent, served, peak = pool.apply(measure, (overrides, seeds))
                after = pool.apply(measure, DEFAULT)[0]
                default_s, before = (before + after) / 2, after
                *sizes, duration_s, knowledge = overrides.values()
                print(
                    "{:4} {:2} {:4} {:3} {:6}".format(*sizes),
                    f"{10 * duration_s:6.0f} {knowledge:9} {spent:9.3f} {spent / default_s:15.1f}",
                    f"{served:7.1%} {peak:8.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
