"""The fast solver under a direct path stronger than the paper's, against a slow optimiser.

Aim: with fixed modes and non-coherent sensing, within 0.1 dB of it on average at any strength.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from tests.drops import alternate
from tests.optimize.multistart import MultiStart
from tests.optimize.test_noncoherent import believed, solved_db, with_direct_path
from twin.optimize import fast


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=10)
    parser.add_argument("--starts", type=int, default=4, help="of the slow optimiser")
    options, modes, usual = parser.parse_args(), alternate(16), fast.STRONG_DIRECT_PATH
    solved_db(believed(0), is_transmitter=modes)
    for stronger_db in (10, 20, 40):
        drops = [with_direct_path(believed(100 + n), stronger_db) for n in range(options.drops)]
        slow_db = np.array([MultiStart(s, modes, "sum").best_db(options.starts) for s in drops])
        for name, fast.STRONG_DIRECT_PATH in (("fast", usual), ("one plain climb", np.inf)):
            began = time.process_time()
            gaps = slow_db - [solved_db(s, is_transmitter=modes) for s in drops]
            print(
                f"+{stronger_db} dB: slow - {name} {gaps.mean():+.2f} dB, most {gaps.max():+.2f};"
                f" {1e3 * (time.process_time() - began) / len(drops):.0f} ms"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
