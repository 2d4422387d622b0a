"""The objectives `energy` and `rate` at one instant, against slower ways to the same answer.

Aims: at 8 stations, within 3% of the power of the best of all modes; on the wide network, at most
3.6 of 24 stations awake, chosen in at most five times the time of the usual mode search; `rate`
within 0.2 dB of a bisection with `max_min`; with fixed modes, both as good as cone programmes.
"""

import argparse
import time
import warnings
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from tests.benchmarks.paired import with_interval
from tests.drops import alternate
from tests.optimize.cone_requirement import ConeRequirement
from tests.optimize.test_requirement import bisected_db, margin_db, watts

WIDE = {
    "area.radius_m": 250,
    "base_stations.count": 24,
    "propagation.model": "umi",
    "propagation.target_path": "free_space",
    "radio.bandwidth_hz": 20e6,
    "radio.station_power_dbm": 23,
    "radio.power_budget_dbm": 37,
    "radio.direct_path_cancellation_db": 60,
    "users.count": 4,
    "targets.count": 2,
    "targets.kind": "small_uav",
    "targets.height_m": [30, 60],
    "targets.speed_mps": 15,
    "sensing.knowledge": "positions",
}
# The settings of each network, and an SINR that takes a few of its stations.
NETWORKS = {"wide": (WIDE, 1e-3), "paper": ({}, 1e-2)}


def drops(settings, seeds, stations=None):
    """As the CPU has them: without the drawn echo coefficients where sensing is non-coherent."""
    settings = settings | ({"base_stations.count": stations} if stations else {})
    for seed in seeds:
        with twin.Simulation(twin.load_scenario("default", settings | {"seed": seed})) as run:
            yield run.observe().report


def timed(snapshot, **how):
    began = time.process_time()
    return twin.solve(snapshot, **how), time.process_time() - began


def exhaustive(settings, required, seeds):
    how, excess, missed = {"objective": "energy", "required_sinr": required}, [], 0
    for snapshot in drops(settings, seeds, 8):
        found, best = (twin.solve(snapshot, selection=s, **how) for s in ("search", "exhaustive"))
        if best.status != "requirement_unmet":
            excess.append(100 * (watts(snapshot, found) / watts(snapshot, best) - 1))
            missed += found.status == "requirement_unmet"
    return (
        f"search over exhaustive {with_interval(excess)} %, most {max(excess):.1f}, in the"
        f" {len(excess)} drops where the requirement can be met; search missed it in {missed}"
    )


def awake(settings, required, seeds):
    rows, usual = [], ("sum", "proportional_fair", "max_min")
    for snapshot in drops(settings, seeds):
        design, seconds = timed(snapshot, objective="energy", required_sinr=required)
        others = [timed(snapshot, objective=objective) for objective in usual]
        share = watts(snapshot, design) / watts(snapshot, others[1][0])
        is_met = design.status != "requirement_unmet"
        rows.append([design.is_awake.sum(), share, is_met, seconds, *(s for _, s in others)])
    count, share, met, seconds, *others = np.transpose(rows)
    ratios = (f"{seconds.sum() / s.sum():.1f} x {n}" for n, s in zip(usual, others, strict=True))
    return (
        f"{with_interval(count)} awake, {share.mean():.2f} of the power of proportional_fair, met"
        f" in {met.sum():.0f}; {1e3 * seconds.mean():.0f} ms, which is {', '.join(ratios)}"
    )


def bisection(settings, required, seeds):
    """The bisection begins at what `rate` reached, so a gap of 0 means 0.05 dB or less."""
    gaps, seconds = [], []
    for snapshot in drops(settings, seeds):
        design, took = timed(snapshot, objective="rate", required_sinr=required)
        if design.status != "requirement_unmet":
            ours_db = margin_db(snapshot, design)
            gaps.append(bisected_db(snapshot, required, ours_db, 0.05) - ours_db)
            seconds.append(took)
    return (
        f"bisection - rate {with_interval(gaps)} dB, most {max(gaps):.2f}, in {len(gaps)} drops;"
        f" {1e3 * np.mean(seconds):.0f} ms"
    )


def cones(settings, required, seeds):
    power_db, rate_db, how = [], [], {"is_transmitter": alternate(8), "required_sinr": required}
    for snapshot in drops(settings, seeds, 8):
        reference = ConeRequirement(snapshot, alternate(8), required)
        if (start := reference.start()) is not None:
            energy, rate = (twin.solve(snapshot, objective=o, **how) for o in ("energy", "rate"))
            power_db.append(10 * np.log10(energy.power_w.sum() / reference.least_power_w(start)))
            rate_db.append(
                10 * np.log10(reference.highest_margin(start)) - margin_db(snapshot, rate)
            )
    return (
        f"radiated, fast - cones {with_interval(power_db)} dB, most {max(power_db):.2f}; SINR,"
        f" cones - fast {with_interval(rate_db)} dB, most {max(rate_db):.2f}; {len(rate_db)} drops"
    )


def main():
    parts = {part.__name__: part for part in (awake, exhaustive, bisection, cones)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=list(NETWORKS))
    parser.add_argument("--drops", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--harder-db", type=float, default=0, help="raises the requirement")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.drops)
    for name in options.networks:
        settings, required = NETWORKS[name]
        required *= 10 ** (options.harder_db / 10)
        (snapshot,) = drops(settings, [0])
        for limit_w in (np.inf, 0.1):  # so that no time is spent compiling
            twin.solve(replace(snapshot, station_power_w=limit_w), objective="max_min")
        for part in options.parts:
            print(f"{name}, {part}: {parts[part](settings, required, seeds)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
