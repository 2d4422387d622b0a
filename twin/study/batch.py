"""Bring a folder up to date: find the runs that it has, and make those that it lacks."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError, abridged, option, warn
from twin.optimize.second_core import usable_cores
from twin.progress import ProgressBar
from twin.scenario import Scenario
from twin.simulation.cost import run_time_s
from twin.study import cluster, local, versions
from twin.study.folder import RUNS, Folder, beside, holding
from twin.study.grid import Point
from twin.study.jobs import BatchJob, Executor, Figures, Outcome, Recipe
from twin.study.quantities import difference_of, mean_of
from twin.study.statistics import Estimate
from twin.units import Floats

_MOST_FAILURES_SHOWN, _MOST_WARNINGS_SHOWN = 20, 10


@dataclass(frozen=True)
class Run:
    """One point with one seed. A run that failed has an ``error`` and no figures."""

    point: Point
    seed: int
    path: Path
    figures: Figures | None
    error: str = ""
    version: str = ""


@dataclass(frozen=True)
class Results:
    """The runs of each point, in the order of the seeds. A ``note`` says that they are outdated."""

    by_point: dict[Point, list[Run]]
    note: str = ""

    @property
    def finished(self) -> list[Run]:
        return [run for runs in self.by_point.values() for run in runs if run.figures]

    @property
    def failed(self) -> list[Run]:
        return [run for runs in self.by_point.values() for run in runs if not run.figures]

    def list_failures(self) -> str:
        lines = [
            f"  {', '.join(filter(None, [run.point.label, f'seed={run.seed}']))}: {run.error}"
            for run in self.failed
        ]
        return "\n".join(abridged(lines, _MOST_FAILURES_SHOWN, "  and {:,} more"))

    def values(self, point: Point, name: str) -> Floats:
        """[seed] one figure, NaN where the run failed or had nothing to measure."""
        return np.array([(run.figures or {}).get(name, np.nan) for run in self.by_point[point]])

    def mean(self, point: Point, name: str) -> Estimate:
        return mean_of(name, self.values(point, name))

    def change(self, point: Point, baseline: Point, name: str) -> Estimate:
        return difference_of(name, self.values(point, name), self.values(baseline, name))


Conclusions = tuple[str, dict[str, bytes]]
"""What a study has to say, and its tables and figures by file name."""


@dataclass(frozen=True)
class Study:
    """The runs that are wanted, and what is to be made of them.

    Attributes:
        kind, scenario: Tell the study's folder from that of another.
        seeds: How many for each point, counted up from its own.
        outputs: The names of all the files that ``conclude`` may give.
    """

    kind: str
    scenario: Scenario
    points: Sequence[Point]
    seeds: int
    recipe: Recipe
    outputs: Sequence[str]
    conclude: Callable[[Results], Conclusions]

    def carry_out(
        self, out: Path, executor: Executor, force: bool = False
    ) -> tuple[Results, str, list[Path]]:
        """Make the runs that ``out`` lacks. Returns all runs, the text and the files written."""
        with holding(out, self.kind, self.scenario, self.outputs, force) as folder:
            results = _complete(self, folder, executor)
            text, files = self.conclude(results)
            return results, text, folder.publish(files)


def executor_for(workers: int | None, scheduler: Any) -> AbstractContextManager[Executor]:
    if scheduler is not None:
        return cluster.connected(scheduler)
    if (workers or 0) > local.MAX_WORKERS:
        raise InputError(
            f"{option('workers', workers)}: at most {local.MAX_WORKERS:,}; more than one a core"
            " gains nothing."
        )
    return nullcontext(partial(local.run_locally, workers=workers or usable_cores()))


def _complete(study: Study, folder: Folder, executor: Executor) -> Results:
    """The slowest runs begin first, so that no long one is left to run alone."""
    points, recipe = study.points, study.recipe
    jobs = {point: _jobs(folder, point, study.seeds, recipe) for point in points}
    wanted = [job for each in jobs.values() for job in each]
    _warn_of_others(folder, wanted)
    outcomes = {job: outcome for job in wanted if (outcome := _found(job))}
    again = versions.to_remake(folder.path, outcomes, len(wanted))
    remade = {job: replace(job, path=beside(job.path)) for job in again}
    outcomes = {job: outcome for job, outcome in outcomes.items() if job not in remade}
    wanted = [remade.get(job, job) for job in wanted]
    missing = [job for job in wanted if job not in outcomes]
    missing.sort(key=lambda job: -run_time_s(job.scenario))
    note = versions.review(folder.path, outcomes.values())
    if missing:
        folder.raise_format()

    failures, bar = 0, ProgressBar(len(wanted), len(outcomes), recipe.noun)
    with bar, closing(executor(missing)) as ending:
        if missing:
            bar.say("starting; the solver is compiled first if need be")
        for job, outcome in ending:
            outcomes[job], failures = outcome, failures + bool(outcome.error)
            bar.advance(1, outcome.compiling_s, f"failed={failures}" * bool(failures))
    said = list(dict.fromkeys(message for job in wanted for message in outcomes[job].warnings))
    for message in abridged(said, _MOST_WARNINGS_SHOWN, "The runs gave {:,} more warnings."):
        warn(message)

    def run_of(point: Point, job: BatchJob) -> Run:
        job = remade.get(job, job)
        end = outcomes[job]
        return Run(point, job.scenario.seed, job.path, end.figures, end.error, end.version)

    return Results({point: [run_of(point, job) for job in jobs[point]] for point in points}, note)


def _jobs(folder: Folder, point: Point, seeds: int, recipe: Recipe) -> list[BatchJob]:
    jobs = []
    for seed in range(point.scenario.seed, point.scenario.seed + seeds):
        scenario = point.scenario.with_overrides({"seed": seed})
        fingerprint = scenario.fingerprint()
        path = folder.run_file(point.label, seed, fingerprint, recipe.suffix)
        jobs.append(BatchJob(recipe, scenario, fingerprint, path))
    return jobs


def _found(job: BatchJob) -> Outcome | None:
    """The outcome of a job that is done. A file that is not what its name says is set aside."""
    if not job.path.exists():
        return None
    try:
        return job.recipe.read(job.path, job.fingerprint)
    except InputError as error:
        names = (job.path.with_name(f"{job.path.name}.bad{number}") for number in count(1))
        aside = job.path.rename(next(name for name in names if not name.exists()))
        warn(f"{error} It is kept as *{aside.suffix}, and the {job.recipe.noun} is repeated.")
        return None


def _warn_of_others(folder: Folder, wanted: Sequence[BatchJob]) -> None:
    if others := {files[-1] for files in folder.found.values()} - {job.path for job in wanted}:
        warn(
            f"{folder.path / RUNS} also has files of other values, seeds or inputs"
            f" ({len(others):,}). They are kept, and left out of the tables and figures."
        )
