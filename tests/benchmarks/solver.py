"""The fast solver and whole epochs, beside Algorithm 1 on cvxpy and ECOS, on one core.

Aims: a cold solve 1,000 times faster than the reference, 0.05 dB worse on average and 0.5 dB on
any drop at most. As shares of a reference solve: an epoch within 1/4,500 with modes held, 1/1,200
with mode search, 1/400 with 32 users and 1/1,000 with tracks.
The fast solve and the epochs follow each reference solve, so that drift slows all alike.
"""

import argparse
import tempfile
from pathlib import Path
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.drops import alternate, assert_valid, drop, sensing_db
from twin.optimize.coherent.model import sensing_arrays
from twin.optimize.coherent.sensing import evaluate
from twin.optimize.problem import Problem

EPOCHS = {
    "held": {"control.reselection.policy": "never"},
    "default": {},
    "32 users": {"users.count": 32, "duration_s": 3.0},
    "tracks": {
        "sensing.knowledge": "tracks",
        "sensing.integration_gain_db": 30,
        "control.objective": "proportional_fair",
        "control.reselection.period_s": 1.0,
    },
}


def timed(function, *arguments, **keywords):
    began = process_time()
    result = function(*arguments, **keywords)
    return result, process_time() - began


def epoch_s(overrides, seeds):
    """CPU time of whole runs, from building the world to closing the trace, over their epochs."""
    times = []
    for seed in seeds:
        scenario = twin.load_scenario("default", {"seed": seed, **overrides})
        with tempfile.TemporaryDirectory() as folder:
            path, spent = timed(twin.run, scenario, Path(folder) / "run.h5")
            with twin.open_trace(path) as trace:
                times.append(spent / trace.epochs)
    return np.mean(times)


def kernel_gain(repeats=300):
    """The compiled objective with its gradient, against the NumPy equations without one."""
    problem = Problem(drop(0), alternate(16))
    beams = problem.by_antenna(twin.solve(drop(0), is_transmitter=alternate(16)).beams)
    arrays = sensing_arrays(problem)

    def repeat(function):
        return timed(lambda: [function() for _ in range(repeats)])[1]

    plain = repeat(lambda: twin.sensing_sinr(problem.snapshot, problem.design(beams)))
    return plain / repeat(lambda: evaluate(*arrays, beams, np.ones(3), 1.0, 8))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=16, help="each takes about 30 s")
    drops = parser.parse_args().drops
    for overrides in EPOCHS.values():  # compiles the kernels
        epoch_s(overrides | {"duration_s": 0.5}, seeds=[1])
    rows = []
    print("drop  reference s  steps   fast ms  fast - reference dB")
    for seed in range(drops):
        snapshot = drop(seed)
        modes = twin.solve(snapshot, selection="random", seed=1000 + seed).is_transmitter
        slow, slow_s = timed(twin.solve, snapshot, is_transmitter=modes, solver="reference")
        fast, fast_s = timed(twin.solve, snapshot, is_transmitter=modes)
        assert_valid(snapshot, slow)
        assert_valid(snapshot, fast)
        gap = sensing_db(snapshot, fast) - sensing_db(snapshot, slow)
        epochs_s = [epoch_s(overrides, seeds=[seed + 1]) for overrides in EPOCHS.values()]
        rows.append((slow_s, fast_s, gap, *epochs_s))
        print(
            f"{seed:4} {slow_s:12.1f} {slow.steps:6} {1e3 * fast_s:9.1f} {gap:+12.2f}", flush=True
        )
    slow_s, fast_s, gap, *epochs_s = np.mean(rows, axis=0)
    print(f"reference: {slow_s:.1f} s")
    print(f"cold solve: {1e3 * fast_s:.1f} ms, 1/{slow_s / fast_s:,.0f} of the reference")
    print(f"fast - reference: mean {gap:+.2f} dB, worst {min(row[2] for row in rows):+.2f} dB")
    for name, spent in zip(EPOCHS, epochs_s, strict=True):
        print(f"{name} epoch: {1e3 * spent:.1f} ms, 1/{slow_s / spent:,.0f} of the reference")
    print(f"the compiled objective is {kernel_gain():.1f} times as fast as NumPy")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
