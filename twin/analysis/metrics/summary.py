"""The figures of a trace, as plain data."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from twin.analysis.formatting import Summary
from twin.analysis.metrics import operation
from twin.analysis.metrics.accumulators import RESOLUTION_DB
from twin.analysis.metrics.delivery import TARGET_RESOLUTION_DB
from twin.analysis.metrics.energy import describe_energy
from twin.analysis.metrics.gap import plan_gap
from twin.analysis.metrics.notes import definitions, notes
from twin.analysis.metrics.run_metrics import RunMetrics, open_runs
from twin.analysis.metrics.waveform import describe_waveform
from twin.constants import FLOOR_DB, OUTAGE_TOLERANCE_DB
from twin.scenario import Scenario
from twin.trace import Trace
from twin.trace.corrections import corrections_since


def summarize(
    trace: Trace | str | Path, start_s: float | None = None, end_s: float | None = None
) -> dict[str, Any]:
    """The figures of a run: outage, rate, sensing, detection, tracking, control and fronthaul.

    Args:
        trace: An open trace, or its path. It may be unfinished or still being written.
        start_s, end_s: The window, in seconds from the start of the run. By default all of it.

    Returns:
        What ``twin summary --json`` prints: nested dictionaries and lists of text and finite
        numbers, with ``None`` where there was nothing to measure. Keys end in their unit, and
        shares run from 0 to 1. docs/analysis.md describes every key.

    Raises:
        InputError: If the file is no trace or is damaged, or the window holds nothing.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> users = twin.summarize(path)["users"]
        >>> users["outage_share"], round(users["guaranteed_rate_bps_hz"], 2)
        (0.0, 2.87)
    """
    with open_runs(trace, start_s=start_s, end_s=end_s) as (run,):
        return summary_of(run)


def summary_of(run: RunMetrics) -> Summary:
    window, trace, delivery = run.window, run.trace, run.delivery
    users = delivery.users.describe(window.duration_s)
    summary = _plain(
        {
            "trace": {
                "file": str(trace.path),
                "complete": trace.complete,
                "in_progress": trace.in_progress,
                "epochs": trace.epochs,
                "planned_epochs": trace.planned_epochs,
                "epoch_s": window.epoch_s,
                "sample_period_s": trace.scenario["trace"].get("sample_period_s"),
                "release": trace.versions["isac-twin"],
                "corrections": [
                    {"release": each.release, "subject": each.subject, "fault": each.fault}
                    for each in corrections_since(trace)
                ],
            },
            "window": {"start_s": window.start_s, "end_s": window.end_s},
            "method": {
                "outage_tolerance_db": OUTAGE_TOLERANCE_DB,
                "floor_db": FLOOR_DB,
                "percentile_resolution_db": RESOLUTION_DB,
                "target_percentile_resolution_db": TARGET_RESOLUTION_DB,
            },
            "users": {
                "epoch_outage_share": operation.epoch_outage_share(window),
                **operation.coherence(window),
                **users,
            },
            "sensing": {
                "knowledge": trace.scenario["sensing"]["knowledge"],
                "calibration_error_db": trace.scenario["radio"]["calibration_error_db"],
                **delivery.targets.describe(),
                "known_height_m": _known_height_m(window.scenario),
                "waveform": describe_waveform(window),
            },
            "tracking": run.tracking and run.tracking.describe(),
            "gap": plan_gap(window),
            "control": operation.control(window),
            "stations": delivery.stations.describe(window.duration_s),
            "energy": describe_energy(window, users["sum_rate_bps_hz"]),
            "fronthaul": operation.fronthaul(window),
            "faults": {
                "counts": run.faults.counts,
                "first": [event._asdict() for event in run.faults.story],
            },
        }
    )
    sentences = [note.full for note in notes(summary)]
    return summary | {"notes": sentences, "definitions": definitions(summary)}


def headline(summary: Summary) -> dict[str, float]:
    """The figures that runs are compared by, with NaN where there was nothing to measure."""
    users, sensing, control = summary["users"], summary["sensing"], summary["control"]
    undetected_s = [target["longest_undetected_s"] for target in sensing["each"]]
    figures = {
        "sensing_db": sensing["sum_mean_db"],
        "sensing_linear_db": sensing["sum_linear_mean_db"],
        "sensing_floor_share": sensing["sum_floor_share"],
        "weakest_sensing_db": sensing["weakest_mean_db"],
        "detection_probability": sensing["detection_probability"],
        "longest_undetected_s": max(undetected_s, default=None),
        "user_outage": users["outage_share"],
        "user_p5_db": users["sinr_percentiles_db"]["p5"],
        "user_rate_bps_hz": users["rate_bps_hz"],
        "reselections_per_s": control["reselections_per_s"],
        "switches_per_s": control["switches_per_s"],
        "overruns": control["overruns"],
        "user_guaranteed_rate_bps_hz": users["guaranteed_rate_bps_hz"],
        "user_p5_rate_bps_hz": users["rate_percentiles_bps_hz"]["p5"],
        "user_sum_rate_bps_hz": users["sum_rate_bps_hz"] if users["present"] else None,
    }
    energy, stations = summary["energy"] or {}, summary["stations"]
    figures |= {key: energy.get(key) for key in ("power_drawn_w", "bits_per_joule")}
    figures["mean_asleep"] = stations["mean_asleep"]
    if energy.get("required_sinr_db") is not None:
        figures["unmet_share"] = control["statuses"]["requirement_unmet"] / (control["epochs"] or 1)
    if tracking := summary["tracking"]:
        figures |= {
            key: tracking[key] for key in ("held_share", "rmse_m", "false_tracks", "gospa_m")
        }
        figures["missed_detection_share"] = tracking["missed_detection_share"]
        figures |= {
            f"received_{key}": tracking["as_received"][key] for key in ("held_share", "rmse_m")
        }
        figures |= {key: tracking[key] for key in ("identity_switches", "velocity_median_mps")}
    return {name: math.nan if value is None else float(value) for name, value in figures.items()}


def _known_height_m(scenario: Scenario) -> float | None:
    """A CPU that watches a flat volume is thereby told how high the targets are."""
    if scenario.sensing.knowledge != "tracks":
        return None
    from twin.radar.watched import watched_heights_m  # other summaries need not load the world

    lowest_m, highest_m = watched_heights_m(scenario)
    return lowest_m if lowest_m == highest_m else None


def _plain(value: Any) -> Any:
    """``value`` in JSON's types. Twelve digits keep every measurement and drop rounding's dust."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value
