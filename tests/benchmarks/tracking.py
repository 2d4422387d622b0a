"""The closed loop on the paper's network, against a CPU that is told the positions.

With 30 dB of integration gain, proportional fairness and reselection every second, it aims at:
targets held 95% of the time after the first 2 s, an RMSE of 1.2 m, 0.1 false tracks, a mean sensing
SINR within 1.5 dB of `positions`, and a median of 2 s to confirm a target that arrives mid-run.
"""

import time

import numpy as np

from tests.benchmarks.paired import arguments, trace_of, with_interval
from twin.constants import FLOOR_DB
from twin.tracking.scoring import score

SETTINGS = {
    "sensing.knowledge": "tracks",
    "sensing.integration_gain_db": 30,
    "control.objective": "proportional_fair",
    "control.reselection.period_s": 1,
}
SETTLED_S = 2.0
ARRIVAL_S, WAIT_S = 2.5, 3.0


def mean_sinr_db(trace):
    """Over targets and epochs, in dB."""
    settled = trace["time_s"] >= SETTLED_S
    return np.nanmean(np.maximum(trace["mean_sensing_sinr_db"][settled], FLOOR_DB))


def steady(settings):
    began_s = time.process_time()
    with trace_of("default", settings) as trace:
        epoch_ms = 1e3 * (time.process_time() - began_s) / trace.epochs
        settled = trace["time_s"] >= SETTLED_S
        result = score(trace["target_position_m"][settled], trace["track_position_m"][settled])
        sinr_db = mean_sinr_db(trace)
    told = {key: value for key, value in settings.items() if not key.startswith("sensing.")}
    with trace_of("default", told | {"sensing.knowledge": "positions"}) as trace:
        loss_db = mean_sinr_db(trace) - sinr_db
    held = result.slot >= 0
    squared_m2 = np.nansum(result.error_m**2) / held.size
    false_tracks, gospa_m = result.false_tracks.mean(), result.gospa_m.mean()
    return held.mean(), squared_m2, false_tracks, gospa_m, sinr_db, loss_db, epoch_ms


def time_to_confirm_s(settings):
    """Of a fourth target, which appears at a random place. Infinite if it is not found in time."""
    late = {"targets.count": 4, "targets.listed": [{"arrive_s": ARRIVAL_S}]}
    with trace_of("default", settings | late | {"duration_s": ARRIVAL_S + WAIT_S}) as trace:
        held = score(trace["target_position_m"], trace["track_position_m"]).slot[:, 0] >= 0
        return np.min(trace["time_s"][held], initial=np.inf) - ARRIVAL_S


def main():
    parser = arguments(__doc__, seeds=20)
    parser.add_argument("--duration", type=float, default=10.0, help="of each run, in seconds")
    chosen = parser.parse_args()
    settings = SETTINGS | {"duration_s": chosen.duration} | dict(chosen.set)
    first = settings.get("seed", 1)
    seeds = [settings | {"seed": seed} for seed in range(first, first + chosen.seeds)]
    held, squared_m2, false_tracks, gospa_m, sinr_db, loss_db, epoch_ms = np.transpose(
        [steady(seed) for seed in seeds]
    )
    print(f"{chosen.seeds} seeds of {chosen.duration:g} s, after the first {SETTLED_S:g} s")
    print(f"  held                  {held.mean():.1%}, on the worst seed {held.min():.1%}")
    print(f"  RMSE                  {np.sqrt(squared_m2.mean() / held.mean()):.2f} m")
    print(f"  false tracks          {false_tracks.mean():.3f}")
    print(f"  GOSPA                 {gospa_m.mean():.2f} m")
    print(f"  mean sensing SINR     {sinr_db.mean():.2f} dB")
    print(f"  below `positions` by  {with_interval(loss_db)} dB")
    print(f"  an epoch takes        {np.median(epoch_ms):.1f} ms", flush=True)
    waits_s = np.array([time_to_confirm_s(seed) for seed in seeds])
    print(
        f"  newcomer confirmed in {np.median(waits_s):.1f} s (median);"
        f" {np.isinf(waits_s).sum()} not within {WAIT_S:g} s"
    )


if __name__ == "__main__":
    main()
