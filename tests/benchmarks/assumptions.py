"""What each of the paper's assumptions is worth: the default scenario with one removed at a time.

Modes are reselected every second, and a look integrates 30 dB. The first two seconds are left out,
since a tracking CPU spends them on finding the targets. Prints the table of docs/performance.md.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.analysis.metrics.summary import headline

BASE = {"duration_s": 6.0, "control.reselection.period_s": 1.0, "sensing.integration_gain_db": 30}
DELAY = {"control.compute_delay_s": 0.005}
POSITIONS = {"sensing.knowledge": "positions"}
TRACKS = {"sensing.knowledge": "tracks"}
LIMIT = {"radio.station_power_dbm": 20}
CALIBRATION = {"radio.calibration_error_db": -20}
ROWS = {
    "None: the paper's model": {},
    "Known echo coefficients: `positions`": POSITIONS,
    "Known positions too: `tracks`": TRACKS,
    "No delay: 5 ms": DELAY,
    "No delay, under `positions`": DELAY | POSITIONS,
    "No limit on a station: 100 mW each": LIMIT,
    "Exact calibration: an error of -20 dB": CALIBRATION,
    "All of them": TRACKS | DELAY | LIMIT | CALIBRATION,
}


def measure(overrides):
    """The sum of sensing SINR as a mean in dB, and the probability of detection in per cent."""
    warnings.simplefilter("ignore")
    with trace_of("default", overrides) as trace:
        figures = headline(twin.summarize(trace, start_s=2.0))
    return figures["sensing_db"], 100 * figures["detection_probability"]


def main():
    chosen = arguments(__doc__, seeds=12).parse_args()
    seeds, objectives = range(1, chosen.seeds + 1), ("sum", "proportional_fair")
    columns = (f"`{objective}`: SINR, dB | Change | Detection" for objective in objectives)
    print(f"| Assumption removed | {' | '.join(columns)} |")
    paper = {}
    with ProcessPoolExecutor() as pool:
        for label, removed in ROWS.items():
            cells = [label]
            for objective in objectives:
                keys = BASE | dict(chosen.set) | removed | {"control.objective": objective}
                runs = pool.map(measure, [keys | {"seed": seed} for seed in seeds])
                sensing_db, detected = np.transpose(list(runs))
                change_db = sensing_db - paper.setdefault(objective, sensing_db)
                change = with_interval(change_db, 1) if removed else ""
                cells += [f"{sensing_db.mean():.1f}", change, f"{detected.mean():.0f}%"]
            print(f"| {' | '.join(cells)} |".replace("+-", "±"), flush=True)


if __name__ == "__main__":
    main()
