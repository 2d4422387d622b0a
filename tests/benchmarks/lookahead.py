"""The lookahead policy against periodic reselection at the same period, on paired seeds.

Aims at a gain of 0.5 dB or more at an equal or lower switch rate, for periods of 1 s and longer.
The ceiling is the gain of reselecting in every epoch at no cost: all that stale modes lose.
"""

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.metrics.summary import headline

FREE = {"control.switch_time_s": 0, "control.selection_delay_s": 0}


def measure(chosen, overrides):
    """Sensing in dB, switches per second and outage in percent, each for every seed."""
    rows = []
    for seed in range(1, chosen.seeds + 1):
        with trace_of(chosen.scenario, dict(chosen.set) | overrides | {"seed": seed}) as trace:
            figures = headline(twin.summarize(trace))
        rows.append(
            [figures["sensing_db"], figures["switches_per_s"], 100 * figures["user_outage"]]
        )
    return np.transpose(rows)


def main():
    parser = arguments(__doc__, seeds=20)
    parser.add_argument("--scenario", default="reselection")
    parser.add_argument("--periods", type=float, nargs="+", default=[1.0, 2.0, 5.0])
    chosen = parser.parse_args()
    print(f"{chosen.scenario}, {chosen.seeds} paired seeds; lookahead / periodic")
    print("  period      gain in dB   ceiling in dB  switches per s   outage in %", flush=True)
    ceiling = measure(chosen, FREE)
    for period_s in chosen.periods:
        period = {"control.reselection.period_s": period_s}
        ahead = measure(chosen, period | {"control.reselection.policy": "lookahead"})
        periodic = measure(chosen, period | {"control.reselection.policy": "periodic"})
        print(
            f"{period_s:>6g} s  {with_interval(ahead[0] - periodic[0]):>14}"
            f"  {with_interval(ceiling[0] - periodic[0]):>14}"
            f"  {ahead[1].mean():>6.2f} / {periodic[1].mean():<5.2f}"
            f"  {ahead[2].mean():>5.1f} / {periodic[2].mean():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
