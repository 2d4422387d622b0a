"""What each release corrected, and which of that bears on a trace of an earlier release."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from twin.constants import FLOOR_DB
from twin.errors import InputError, InputWarning
from twin.trace.reader import Trace

_COARSE_DISTORTION = 0.005  # that of a quantiser with four bits or fewer is above this
_STRONG_DIRECT_PATH = 50.0  # the median pair over the noise, above which the fast solver changed
_UNEQUAL_DB = 30.0  # max_min left a hidden target further than this below the best
_BLOCK_ROWS = 4096


class Correction(NamedTuple):
    """Something that all releases before ``release`` got wrong.

    Attributes:
        subject: What was wrong, in a word or two.
        fault: What an earlier release did, to follow "which".
        applies: Whether it may have moved the numbers of a trace.
    """

    release: str
    subject: str
    fault: str
    applies: Callable[[Trace], bool]


def corrections_since(trace: Trace) -> list[Correction]:
    """Those of later releases than the trace's own that may have moved its numbers."""
    own = release_order(trace.versions["isac-twin"])
    later = (each for each in CORRECTIONS if own < release_order(each.release))
    return [each for each in later if trace.epochs and each.applies(trace)]


def release_order(release: str) -> list[int]:
    """What to sort releases by."""
    return [int(number) for number in re.findall(r"\d+", release)[:3]]


def _blocks(trace: Trace, name: str) -> Iterator[np.ndarray]:
    for start in range(0, trace.shape(name)[0], _BLOCK_ROWS):
        yield trace.read(name, start, start + _BLOCK_ROWS)


def _searches(trace: Trace) -> bool:
    control = trace.scenario["control"]
    return control["selection"] == "search" or control["reselection"]["policy"] == "lookahead"


def _is_coarse(trace: Trace) -> bool:
    return any((each > _COARSE_DISTORTION).any() for each in _blocks(trace, "distortion"))


def _selected_for_free(trace: Trace) -> bool:
    held_its_beams = trace.scenario["trace"]["sample_period_s"] is not None  # so it paid already
    return trace.scenario["control"]["selection_delay_s"] > 0 and not held_its_beams


def _searched_with_noise(trace: Trace) -> bool:
    return _searches(trace) and (
        trace.scenario["control"]["estimation_error_db"] is not None
        or trace.scenario["base_stations"]["antennas"] == 1
        or _is_coarse(trace)
    )


def _added_all_paths(trace: Trace) -> bool:
    return trace.scenario["sensing"]["knowledge"] != "echoes" and trace.shape("target")[0] > 0


def _searched_on_thin_links(trace: Trace) -> bool:
    tries_all = trace.scenario["control"]["selection"] == "exhaustive"
    if not ((_searches(trace) or tries_all) and trace.shape("link")[0]):
        return False
    blocks = _blocks(trace, "events/kind")
    return _is_coarse(trace) or any("left_out" in kinds for kinds in blocks)


def _waited_an_epoch(trace: Trace) -> bool:
    control = trace.scenario["control"]
    in_background = control["selection_in_background"] and control["selection_delay_s"] > 0
    waited = in_background or trace.read("live_time_s", 0, 1)[0] >= control["epoch_s"]
    return bool(waited and trace.read("mean_sum_sensing_sinr_db", 0, 1)[0] <= FLOOR_DB)


def _had_an_unseen_target(trace: Trace) -> bool:
    if trace.scenario["control"]["objective"] != "max_min" or not trace.shape("target")[0]:
        return False
    return any(
        (sinr_db < np.fmax.reduce(sinr_db, axis=1, keepdims=True) - _UNEQUAL_DB).any()
        for sinr_db in _blocks(trace, "planned_sensing_sinr_db")
    ) or any(  # under tracks nothing is planned for a true target
        ((sinr_db <= FLOOR_DB).any(axis=1) & (sinr_db > FLOOR_DB).any(axis=1)).any()
        for sinr_db in _blocks(trace, "sensing_sinr_db")
    )


def _had_a_strong_direct_path(trace: Trace) -> bool:
    if trace.scenario["control"]["solver"] != "fast" or not trace.shape("target")[0]:
        return False
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            snapshot = trace.snapshot(0)
    except InputError:  # its channels cannot be rebuilt, so nothing is known of them
        return False
    power_w = np.minimum(snapshot.station_power_w, snapshot.power_budget_w)
    heard_w = np.mean(np.abs(snapshot.bs_channel) ** 2, axis=(2, 3)) * power_w
    pairs_w = heard_w[~np.eye(snapshot.stations, dtype=bool)]
    least_w = _STRONG_DIRECT_PATH * snapshot.sensing_noise_w
    return bool(pairs_w.size and np.median(pairs_w) > least_w)


def _sensed_in_a_scene(trace: Trace) -> bool:
    propagation = trace.scenario["propagation"]
    in_a_scene = propagation["model"] == "ray_tracing" and propagation["file"]
    return bool(in_a_scene and trace.shape("target")[0])


CORRECTIONS = (
    Correction(
        "0.2.0",
        "the cost of selection",
        "did not charge the time of mode selection, and so flattered frequent reselection",
        _selected_for_free,
    ),
    Correction(
        "0.2.0",
        "mode search",
        "found poorer modes under coarse quantisation, channel error or a single antenna",
        _searched_with_noise,
    ),
    Correction(
        "0.3.0",
        "detection",
        "added all paths in the detector, so that useless stations lowered detection",
        _added_all_paths,
    ),
    Correction(
        "0.3.0",
        "mode search",
        "chose modes without regard to the bits and the stations that a thin fronthaul leaves",
        _searched_on_thin_links,
    ),
    Correction(
        "0.3.0",
        "the sensing means",
        "counted the epochs before the first design in the sensing means in dB",
        _waited_an_epoch,
    ),
    Correction(
        "0.3.0",
        "max_min",
        "let a target that no station can see spoil max_min for the others",
        _had_an_unseen_target,
    ),
    Correction(
        "0.3.0",
        "the beams",
        "could stop a solve short of the best beams where the direct path is strong",
        _had_a_strong_direct_path,
    ),
    Correction(
        "0.3.0",
        "the legs to targets",
        "took all under a roof of a Sionna scene as solid, and so blocked every echo indoors",
        _sensed_in_a_scene,
    ),
)
