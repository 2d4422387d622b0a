"""A limit of 100 mW on each station, and calibration error, on the paper's network.

Aims under limits: the fast solver within 0.1 dB of Algorithm 1 with those cones added, 0.5 dB on
any drop, and at most three times as slow as without limits.
"""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.benchmarks.paired import with_interval
from tests.benchmarks.solver import timed
from tests.drops import assert_valid, drop, miscalibrated, sensing_db

LIMIT_W = 0.1


def random_modes(seed):
    return np.random.default_rng(1000 + seed).random(16) < 0.5


def cost_of_limits(drops, fixed):
    levels, times = np.zeros((2, drops, 2))
    for seed in range(drops):
        for column, limit in enumerate((np.inf, LIMIT_W)):
            snapshot, modes = (
                drop(seed, station_power_w=limit),
                random_modes(seed) if fixed else None,
            )
            design, times[seed, column] = timed(twin.solve, snapshot, is_transmitter=modes)
            assert_valid(snapshot, design)
            levels[seed, column] = sensing_db(snapshot, design)
    free_s, limited_s = times.sum(axis=0)
    return f"{with_interval(levels @ [1, -1])} dB lost, {limited_s / free_s:.2f} times the time"


def gap_to_reference(seed):
    snapshot = drop(seed, station_power_w=LIMIT_W)
    fast, slow = (
        sensing_db(snapshot, twin.solve(snapshot, is_transmitter=random_modes(seed), solver=name))
        for name in ("fast", "reference")
    )
    return fast - slow


def calibration_losses(seed, error):
    """In dB: ignoring the error, allowing for it with the same modes, and in the modes too."""
    truth = drop(seed)
    told = miscalibrated(truth, error, np.random.default_rng([1, seed]))
    unaware = twin.solve(replace(told, calibration_error=0.0))
    designs = unaware, twin.solve(told, is_transmitter=unaware.is_transmitter), twin.solve(told)
    return sensing_db(truth, twin.solve(truth)) - np.array([sensing_db(truth, d) for d in designs])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=100)
    parser.add_argument("--reference-drops", type=int, default=4, help="each takes about 40 s")
    chosen = parser.parse_args()
    cost_of_limits(1, fixed=False)  # compiles the kernels
    print(f"limits, fixed modes: {cost_of_limits(chosen.drops, fixed=True)}")
    print(f"limits, with search: {cost_of_limits(chosen.drops, fixed=False)}")
    for error_db in (-30, -20):
        losses = [calibration_losses(seed, 10 ** (error_db / 10)) for seed in range(chosen.drops)]
        ignored, beams, modes = map(with_interval, np.transpose(losses))
        print(f"calibration error {error_db} dB loses: ignored {ignored} dB;", end=" ")
        print(f"allowed for in beams and filters {beams}; in the modes too {modes}")
    if gaps := [gap_to_reference(seed) for seed in range(chosen.reference_drops)]:
        print(f"limits, fast - reference: mean {np.mean(gaps):+.2f} dB, worst {min(gaps):+.2f} dB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
