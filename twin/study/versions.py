"""Runs that another release made: which of them can be used, and what must be said of them."""

from collections.abc import Collection, Mapping
from pathlib import Path

from twin.errors import counted, option, warn
from twin.study.jobs import BatchJob, Outcome
from twin.version import __version__

FIRST_RELEASE = "0.1.0"


def to_remake(folder: Path, stored: Mapping[BatchJob, Outcome], wanted: int) -> list[BatchJob]:
    """The stored runs that cannot stand among the ``wanted`` ones, with a warning that says why.

    Outdated runs compare fairly with those of their own release alone. A run that another release
    left unfinished cannot be finished.
    """
    unfinished = [job for job, outcome in stored.items() if not outcome.figures]
    outdated = {job: outcome for job, outcome in stored.items() if outcome.outdated}
    releases = {outcome.version for outcome in stored.values()}
    if len(stored) - len(unfinished) == wanted and len(releases) == 1:
        outdated = {}
    beside = "The stored files stay as they are, and the tables name the new ones beside them."
    if outdated:
        warn(
            f"{_origin(folder, outdated.values())} So that all runs compare fairly, {__version__}"
            f" makes {'these' if len(outdated) > 1 else 'it'} again. {beside}"
        )
    if unfinished:
        warn(
            f"Another release left {counted(len(unfinished), 'run')} in {folder} unfinished, which"
            f" {__version__} must begin again. {beside}"
        )
    return [*outdated, *unfinished]


def review(folder: Path, used: Collection[Outcome]) -> str:
    """Warn of runs by another release. Returns what a report on them must say, if anything."""
    if outdated := [outcome for outcome in used if outcome.outdated]:
        note = f"Outdated: {_origin(folder, outdated)}"
        warn(
            f"{note} They are shown as they are. To have them made again beside the stored ones,"
            " ask for one more seed."
        )
        return note
    if others := sorted({outcome.version for outcome in used} - {__version__}):
        warn(
            f"{folder} has runs made by isac-twin {' and '.join(others)}, and this is"
            f" {__version__}. They are used as they are, though a close choice of modes can tip"
            f" the other way in another release. For results to publish, add {option('force')} to"
            " delete them and start again."
        )
    return ""


def _origin(folder: Path, outdated: Collection[Outcome]) -> str:
    releases = " and ".join(sorted({outcome.version for outcome in outdated}))
    faults = dict.fromkeys(fault for outcome in outdated for fault in outcome.outdated)
    return (
        f"{counted(len(outdated), 'run')} in {folder} came from isac-twin {releases}, which"
        f" {'; and '.join(faults)}."
    )
