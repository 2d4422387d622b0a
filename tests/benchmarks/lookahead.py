"""The lookahead policy against periodic reselection at the same period, on paired seeds.

Aims at a gain of 0.5 dB or more at an equal or lower switch rate, for periods of 1 s and longer.
"""

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.summary import headline


def measure(scenario, overrides):
    with trace_of(scenario, overrides) as trace:
        figures = headline(twin.summarize(trace))
    return figures["sensing_db"], figures["switches_per_s"], 100 * figures["user_outage"]


def main():
    parser = arguments(__doc__, seeds=20)
    parser.add_argument("--scenario", default="reselection")
    parser.add_argument("--periods", type=float, nargs="+", default=[1.0, 2.0, 5.0])
    chosen = parser.parse_args()
    print(f"{chosen.scenario}, {chosen.seeds} paired seeds; lookahead / periodic")
    print(f"{'period':>8}  {'gain in dB':>14}  {'switches per s':>14}  {'outage in %':>12}")
    for period_s in chosen.periods:
        settings = dict(chosen.set) | {"control.reselection.period_s": period_s}
        ahead, periodic = (
            np.transpose(
                [
                    measure(
                        chosen.scenario,
                        settings | {"seed": seed, "control.reselection.policy": policy},
                    )
                    for seed in range(1, chosen.seeds + 1)
                ]
            )
            for policy in ("lookahead", "periodic")
        )
        print(
            f"{period_s:>6g} s  {with_interval(ahead[0] - periodic[0]):>14}"
            f"  {ahead[1].mean():>6.2f} / {periodic[1].mean():<5.2f}"
            f"  {ahead[2].mean():>5.1f} / {periodic[2].mean():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
