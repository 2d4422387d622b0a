"""Mode selection methods and objectives, over random drops of the paper's network.

Aims: `search` beats `joint` by 0.7 dB, is more than 0.1 dB below the best of the paper's three
on at most 5% of drops, and is within 0.15 dB of `exhaustive` at J=8; within 0.3 dB there at 2 bits
and with one antenna.
"""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.benchmarks.paired import with_interval
from twin.world import World

PAPER = ("communication_centric", "sensing_centric", "joint")


def drops(count, overrides=None):
    for seed in range(1, count + 1):
        world = World(twin.load_scenario("paper", {"seed": seed, **(overrides or {})}))
        yield world.radio.snapshot(world.scene(0.0))


def sinrs(snapshots, **how):
    """[drop, target], linear."""
    return np.array(
        [twin.sensing_sinr(s, twin.solve(s, seed=i, **how)) for i, s in enumerate(snapshots)]
    )


def sums_db(snapshots, selection):
    return 10 * np.log10(sinrs(snapshots, selection=selection).sum(axis=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=200)
    count = parser.parse_args().drops
    snapshots = list(drops(count))
    levels = {name: sums_db(snapshots, name) for name in ("random", *PAPER, "search")}
    print(f"{count} drops: mean in dB of the sum of sensing SINR, and how far search is above it")
    for name, level in levels.items():
        print(f"  {name:22} {level.mean():6.2f}   {with_interval(levels['search'] - level)}")
    below = np.mean(levels["search"] < np.max([levels[name] for name in PAPER], axis=0) - 0.1)
    print(f"search is over 0.1 dB below the best of the paper's three on {below:.1%} of drops")

    print("objective: means in dB of the sum, the strongest, the middle and the weakest target")
    for objective in ("sum", "proportional_fair", "max_min"):
        ordered = np.sort(sinrs(snapshots, objective=objective))[:, ::-1]
        means = np.mean(10 * np.log10(np.c_[ordered.sum(axis=1), ordered]), axis=0)
        print(f"  {objective:22}", *(f"{mean:6.1f}" for mean in means))

    small = {"base_stations.count": 8}
    few_users = small | {"users.count": 4}
    for name, snapshots in {
        "J=8": list(drops(count // 2, small)),
        "J=8, M=1, K=4": list(drops(count // 5, few_users | {"base_stations.antennas": 1})),
        "J=8, 2 bits": [replace(s, distortion=0.1175) for s in drops(count // 20, small)],
    }.items():
        gap = sums_db(snapshots, "exhaustive") - sums_db(snapshots, "search")
        print(f"{name}, {len(gap)} drops: exhaustive - search {with_interval(gap)}", end=", ")
        print(f"most {gap.max():.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
