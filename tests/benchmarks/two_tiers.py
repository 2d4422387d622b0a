"""The fast tier of OFDM sensing against the sample tier, on the same looks.

Each case runs a scenario under `tracks`, and takes the detections that the run made at some looks.
It then makes those looks' IQ samples, and lets the sample receiver search them. Both are scored
against the truth alike. The aims: detection rates within 0.1, errors within a factor of 1.5, and
false alarms within a factor of 3 of the setting.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of
from twin.analysis.plots.doppler import detections_at
from twin.radar.watched import resolution_m
from twin.tracking.scoring import HELD_WITHIN_M, score
from twin.tracking.volume import WatchedVolume

OFDM = {"sensing.waveform": "ofdm", "sensing.integration_gain_db": None, "duration_s": 2.1}
SMALL = OFDM | {"radio.bandwidth_hz": 10e6, "sensing.symbols": 64, "sensing.user_echoes": False}
FAINT = SMALL | {"targets.rcs_dbsm": -24, "sensing.assumed_rcs_dbsm": -24}
CASES = {
    "strong": ("tracking", SMALL),
    "sharp": ("tracking", SMALL | {"sensing.error_floor_m": 1e-3}),
    "faint": ("tracking", FAINT),
    "empty": ("tracking", SMALL | {"targets.count": 0, "sensing.false_alarm_rate": 3e-3}),
    "city": ("city", OFDM),
    "airspace": ("airspace", OFDM),
}
EPOCHS = (3, 7, 11, 15, 19)


def judged(capture, detections, volume):
    """Each target's two errors, NaN if it was missed; and the false alarms at watched heights."""
    truth = capture.truth
    found_m, found_mps = (
        np.reshape([getattr(one, name) for one in detections] + [[np.nan] * 3], (-1, 3))
        for name in ("position_m", "velocity_mps")
    )
    slot = score(truth.position_m[None], found_m[None]).slot[0]
    error_m = np.linalg.norm(found_m[slot] - truth.position_m, axis=1)[: capture.targets]
    error_mps = np.linalg.norm(found_mps[slot] - truth.velocity_mps, axis=1)[: capture.targets]
    of_nothing_m = np.delete(found_m[:-1], slot[slot >= 0], axis=0)
    return error_m.tolist(), error_mps.tolist(), sum(map(volume.spans, of_nothing_m[:, 2]))


def looks(case, overrides):
    """For each look, what the run made of it and what the samples did, and the false alarms set."""
    scenario = twin.load_scenario(CASES[case][0], CASES[case][1] | overrides)
    with trace_of(scenario, {}) as trace:
        volume = WatchedVolume(*trace["looks/watched_m"])
        expected = volume.cells(resolution_m(scenario)) * scenario.sensing.false_alarm_rate
        for epoch in EPOCHS:
            capture = trace.capture(epoch)
            tiers = detections_at(trace, capture.end_s), capture.detect()
            yield (
                [judged(capture, found, volume) for found in tiers],
                expected,
            )


def show(case, results):
    print(f"{case}: {len(results)} looks; detected means within {HELD_WITHIN_M:g} m")
    print("           detected  position: median, RMS  velocity: median, RMS  false alarms a look")
    for tier, name in enumerate(("fast", "samples")):
        error_m, error_mps, false = zip(*(tiers[tier] for tiers, _ in results), strict=True)
        errors = [np.concatenate(each) for each in (error_m, error_mps)]
        sizes = [
            f(each) for each in errors for f in (np.nanmedian, lambda e: np.nanmean(e**2) ** 0.5)
        ]
        print(
            f"  {name:8} {np.isfinite(errors[0]).mean():8.3f}  {sizes[0]:13.3f} m {sizes[1]:5.2f}"
            f"  {sizes[2]:11.3f} m/s {sizes[3]:5.3f}  {np.mean(false):9.3f}"
            f" (set: {results[0][1]:.3f})"
        )


def main():
    parser = arguments(__doc__, seeds=10)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--save", type=Path, help="a JSON file for every look's figures")
    chosen = parser.parse_args()
    overrides, saved = dict(chosen.set), {}
    first = overrides.pop("seed", 1)
    warnings.simplefilter("ignore")
    for case in chosen.cases:
        seeds = range(first, first + chosen.seeds)
        saved[case] = [look for seed in seeds for look in looks(case, overrides | {"seed": seed})]
        show(case, saved[case])
    if chosen.save:
        chosen.save.write_text(json.dumps(saved))


if __name__ == "__main__":
    main()
