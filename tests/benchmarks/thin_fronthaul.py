"""Mode search on a thin fronthaul, against the best of 20 random splits, as each is delivered.

Aim: the search serves as many users, and senses better.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.optimize.test_delivery import best_random, delivered, thin_problem


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    twin.solve(**thin_problem(0, 1e9)[0])
    for capacity_bps in (0.6e9, 1e9, 2e9):
        gains, seconds = {"search": [], "blind to the links": []}, {}
        for seed in range(options.first_seed, options.first_seed + options.drops):
            problem, routes = thin_problem(seed, capacity_bps)
            served, rival_db = best_random(problem["snapshot"], routes, seed)
            for name, how in zip(gains, ({}, {"fronthaul": None}), strict=True):
                began = time.process_time()
                modes = twin.solve(**problem | how).is_transmitter
                seconds[name] = seconds.get(name, 0) + time.process_time() - began
                ours = delivered(problem["snapshot"], routes, modes)
                gains[name].append((ours[0] - served, ours[1] - rival_db))
        for name, each in gains.items():
            users, gain_db = np.transpose(each)
            print(
                f"{capacity_bps / 1e9} Gb/s, {name}: {np.median(gain_db):+.2f} dB in the median,"
                f" {gain_db.min():+.2f} at worst, ahead in {np.sum(gain_db > 0)} of {len(each)},"
                f" fewer users in {np.sum(users < 0)}; {seconds[name] / len(each):.2f} s"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
