"""What the objective `energy` saves on `district`, against `proportional_fair` on the same seeds.

The aims: under 0.45 of the power, with detection above 0.9 and outage under 3%.
"""

import warnings

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.metrics.summary import headline

OBJECTIVES = ("energy", "proportional_fair")
SHOWN = {"power_drawn_w": 0, "mean_asleep": 1, "detection_probability": 3, "user_outage": 4}


def metrics(settings):
    with trace_of("district", settings) as trace:
        return headline(twin.summarize(trace))


def main():
    parser = arguments(__doc__, seeds=10)
    parser.add_argument("--objectives", nargs="+", choices=OBJECTIVES, default=OBJECTIVES)
    chosen = parser.parse_args()
    settings = dict(chosen.set)
    first, power_w = settings.get("seed", 1), []
    warnings.simplefilter("ignore")
    for objective in chosen.objectives:
        seeds = range(first, first + chosen.seeds)
        runs = [metrics(settings | {"seed": s, "control.objective": objective}) for s in seeds]
        power_w.append(np.array([run["power_drawn_w"] for run in runs]))
        print(objective)
        for name, digits in SHOWN.items():
            print(f"  {name:22} {with_interval([run[name] for run in runs], digits)}")
        if "held_share" in runs[0]:
            print(f"  {'held_share':22} {with_interval([run['held_share'] for run in runs], 3)}")
    if len(power_w) == 2:
        print(f"share of the power: {with_interval(power_w[0] / power_w[1])}")


if __name__ == "__main__":
    main()
