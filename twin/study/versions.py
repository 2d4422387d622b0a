"""Runs that another release made: which of them are outdated, and what may be mixed."""

from collections.abc import Collection
from pathlib import Path

from twin.errors import InputError, counted, option, warn
from twin.study.jobs import Outcome
from twin.trace import Trace
from twin.version import __version__

FIRST_RELEASE = "0.1.0"
_COARSE_DISTORTION = 0.005  # that of a quantiser with four bits or fewer is above this


def why_outdated(trace: Trace) -> str:
    """What its release got wrong in a run, if that moves the run's figures."""
    if trace.versions["isac-twin"] != FIRST_RELEASE:
        return ""
    control = trace.scenario["control"]
    held_its_beams = trace.scenario["trace"]["sample_period_s"] is not None  # so it paid already
    if control["selection_delay_s"] > 0 and not held_its_beams:
        return "did not charge the time of mode selection, and so flatters frequent reselection"
    searches = control["selection"] == "search" or control["reselection"]["policy"] == "lookahead"
    if searches and (
        control["estimation_error_db"] is not None
        or trace.scenario["base_stations"]["antennas"] == 1
        or (trace["distortion"] > _COARSE_DISTORTION).any()
    ):
        return "found poorer modes under coarse quantisation, channel error or a single antenna"
    return ""


def review(folder: Path, found: Collection[Outcome], missing: int) -> str:
    """Refuse to mix outdated runs with newer ones, and warn of any runs by another release.

    Returns what a report on these runs must say of them, if anything.
    """
    again = f"add {option('force')} to delete them and start again"
    if outdated := [outcome for outcome in found if outcome.outdated]:
        version, reasons = outdated[0].version, dict.fromkeys(each.outdated for each in outdated)
        note = (
            f"Outdated: {counted(len(outdated), 'run')} in {folder} came from isac-twin {version},"
            f" which {'; and '.join(reasons)}."
        )
        if newer := missing + sum(outcome.version != version for outcome in found):
            raise InputError(
                f"{note} They cannot be mixed with the {counted(newer, 'newer run')} that this"
                f" study needs. Keep them by choosing another folder with {option('out', 'DIR')},"
                f" or {again}."
            )
        message = f"{note} They are shown as they are; {again}."
        warn(message)
        return note
    if others := sorted({outcome.version for outcome in found} - {__version__}):
        warn(
            f"{folder} has runs made by isac-twin {' and '.join(others)}, and this is"
            f" {__version__}. They are used as they are, though a close choice of modes can tip"
            f" the other way in another release. For results to publish, {again}."
        )
    return ""
