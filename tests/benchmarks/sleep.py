"""What the objective `energy` saves in a run, against `proportional_fair` on the same seeds.

The network has 24 stations within 250 m, four users and two drones, and 50 dB of integration gain.
The aims: under 0.45 of the power, with detection above 0.9 and outage under 3%.
"""

import warnings

import numpy as np

import twin
from tests.benchmarks.energy import WIDE
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.metrics.summary import headline

DISTRICT = WIDE | {"sensing.integration_gain_db": 50, "control.reselection.period_s": 1}
SHOWN = {"power_drawn_w": 0, "mean_asleep": 1, "detection_probability": 3, "user_outage": 3}


def figures(settings):
    with trace_of("default", settings) as trace:
        return headline(twin.summarize(trace))


def main():
    chosen = arguments(__doc__, seeds=10).parse_args()
    settings = DISTRICT | {"duration_s": 10} | dict(chosen.set)
    first, power_w = settings.get("seed", 1), {}
    warnings.simplefilter("ignore")
    for objective in ("energy", "proportional_fair"):
        seeds = range(first, first + chosen.seeds)
        runs = [figures(settings | {"seed": s, "control.objective": objective}) for s in seeds]
        power_w[objective] = np.array([run["power_drawn_w"] for run in runs])
        print(objective)
        for name, digits in SHOWN.items():
            print(f"  {name:22} {with_interval([run[name] for run in runs], digits)}")
        if "held_share" in runs[0]:
            print(f"  {'held_share':22} {with_interval([run['held_share'] for run in runs], 3)}")
    print(f"share of the power: {with_interval(power_w['energy'] / power_w['proportional_fair'])}")


if __name__ == "__main__":
    main()
