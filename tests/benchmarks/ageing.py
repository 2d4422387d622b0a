"""The design for ageing against the paper's, on channels 1 ms old with users at 1.5 m/s.

Aims at ``outage_target = 0.05``: at most 7% of user-epochs below target, dropped users included,
for at most 0.5 dB of sensing and three times the solve time.
"""

import numpy as np

from tests.benchmarks.paired import arguments, trace_of, with_interval

SETTINGS = {
    "duration_s": 3.0,
    "users.speed_mps": 1.5,
    "control.compute_delay_s": 0.001,
    "control.outage_target": 0.05,
}


def measure(overrides):
    """Outage in percent with no tolerance, mean sum of sensing SINR in dB, and solve time."""
    with trace_of("default", overrides) as trace:
        outage = np.mean(trace["user_sinr_db"] < trace["user_sinr_target_db"])
        sensing = np.sum(10 ** (trace["sensing_sinr_db"] / 10), axis=1)
        return 100 * outage, np.mean(10 * np.log10(sensing)), trace["solve_time_s"].sum()


def main():
    chosen = arguments(__doc__, seeds=20).parse_args()
    settings = SETTINGS | dict(chosen.set)
    measure(settings | {"duration_s": 0.1})  # compiles the solver
    plain, guarded = np.transpose(
        [
            [
                measure(settings | {"seed": seed} | arm)
                for arm in ({"control.outage_target": None}, {})
            ]
            for seed in range(1, chosen.seeds + 1)
        ],
        (1, 2, 0),
    )
    print(f"{chosen.seeds} paired seeds, {settings}")
    print(f"user-epochs below target, paper's design:  {with_interval(plain[0], 1)} %")
    print(f"user-epochs below target, for ageing:      {with_interval(guarded[0], 1)} %")
    print(f"sensing lost:                              {with_interval(plain[1] - guarded[1])} dB")
    print(f"solve time, relative:                      {guarded[2].sum() / plain[2].sum():.2f}")


if __name__ == "__main__":
    main()
