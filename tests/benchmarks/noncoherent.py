"""Non-coherent sensing: the fast solver's quality and time, and mode search, over random drops.

Aims: with fixed modes, within 0.1 dB of a slow multi-start optimiser on average and 0.7 dB at
worst; at J=8, `search` within 0.15 dB of `exhaustive` on average.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.benchmarks.paired import with_interval
from tests.drops import alternate
from tests.optimize.multistart import MultiStart
from tests.optimize.test_noncoherent import believed, solved_db
from twin.optimize.objective import EXPONENTS


def milliseconds(snapshots, **how):
    twin.solve(snapshots[0], **how)
    began = time.process_time()
    for snapshot in snapshots:
        twin.solve(snapshot, **how)
    return 1e3 * (time.process_time() - began) / len(snapshots)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=20)
    parser.add_argument("--starts", type=int, default=6, help="of the slow optimiser")
    parser.add_argument("--objective", choices=EXPONENTS, default="sum")
    parser.add_argument("--station-power-w", type=float, default=np.inf)
    options = parser.parse_args()
    objective, modes = options.objective, alternate(16)

    def drops(**sizes):
        limit_w = options.station_power_w
        return [believed(100 + n, station_power_w=limit_w, **sizes) for n in range(options.drops)]

    gaps = [
        MultiStart(s, modes, objective).best_db(options.starts)
        - solved_db(s, objective, is_transmitter=modes)
        for s in drops()
    ]
    print(f"fixed modes: multi-start - fast {with_interval(gaps)} dB, most {max(gaps):.2f}")
    gaps = [
        solved_db(s, objective, selection="exhaustive") - solved_db(s, objective)
        for s in drops(stations=8)
    ]
    print(f"J=8: exhaustive - search {with_interval(gaps)} dB, most {max(gaps):.2f}")
    for targets in (3, 6):
        held = milliseconds(drops(targets=targets), objective=objective, is_transmitter=modes)
        searched = milliseconds(drops(targets=targets), objective=objective)
        print(f"L={targets}: {held:.1f} ms with modes held, {searched:.1f} ms with search")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
