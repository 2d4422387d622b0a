"""What the README's answers rest on: shipped scenarios with one setting changed, on paired seeds.

Prints the table of docs/studies.md. Name cases to run only those.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.metrics.summary import headline
from twin.study.quantities import GOSPA, HELD, OUTAGE, SENSING, Quantity

NEVER = {"control.reselection.policy": "never", "control.reselection.period_s": None}
EACH_SECOND = {"control.reselection.period_s": 1.0}


class Comparison(NamedTuple):
    label: str
    scenario: str
    before: dict
    after: dict
    metrics: tuple[Quantity, ...]


def reselecting(scenario, key, value, *metrics):
    label = f"From never to every second, with `{key.split('.')[-1]} = {value:g}`"
    return Comparison(label, scenario, NEVER | {key: value}, EACH_SECOND | {key: value}, metrics)


def changing(scenario, key, value, *metrics):
    label = f"Setting `{key.split('.')[-1]} = {str(value).lower()}`"
    return Comparison(label, scenario, {}, {key: value}, metrics)


CASES = {
    "coherence": [
        reselecting("reselection", "propagation.echo_coherence_s", coherence_s, SENSING)
        for coherence_s in (0.1, 3, 1000)
    ],
    "gain": [
        reselecting("tracking", "sensing.integration_gain_db", gain_db, HELD, GOSPA)
        for gain_db in (40, 30)
    ],
    "background": [changing("tracking", "control.selection_in_background", True, OUTAGE)],
    "fixed_beams": [changing("default", "trace.sample_period_s", 0.002, OUTAGE)],
    "cancellation": [changing("city", "radio.direct_path_cancellation_db", 0, SENSING, HELD)],
}


def measure(scenario, overrides):
    warnings.simplefilter("ignore")
    with trace_of(scenario, overrides) as trace:
        return headline(twin.summarize(trace))


def main():
    parser = arguments(__doc__, seeds=12)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--workers", type=int)
    chosen = parser.parse_args()
    settings = dict(chosen.set)
    first = settings.get("seed", 1)
    seeds = range(first, first + chosen.seeds)
    print("| Scenario | Change | Metric | Before | After | Difference |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(chosen.workers) as pool:

        def runs(scenario, keys):
            overrides = [settings | keys | {"seed": seed} for seed in seeds]
            return list(pool.map(measure, [scenario] * len(seeds), overrides))

        for case in (each for name in chosen.cases or CASES for each in CASES[name]):
            both = runs(case.scenario, case.before), runs(case.scenario, case.after)
            for metric in case.metrics:
                before, after = metric.scale * np.array(
                    [[run[metric.name] for run in side] for side in both]
                )
                cells = f"{before.mean():.1f} | {after.mean():.1f}"
                difference = with_interval(after - before, 1).replace("+-", "±")
                heading = metric.heading.replace("held", "tracked")
                row = f"`{case.scenario}` | {case.label} | {heading} | {cells}"
                print(f"| {row} | {difference} |", flush=True)


if __name__ == "__main__":
    main()
