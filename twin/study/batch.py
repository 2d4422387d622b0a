"""Bring a folder up to date: find the runs that it has, and make those that it lacks."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from tqdm import tqdm

from twin.errors import InputError, InputWarning
from twin.scenario import Scenario
from twin.study import versions
from twin.study.folder import RUNS, Folder
from twin.study.grid import Point
from twin.study.jobs import Executor, Figures, Job, Outcome, Recipe
from twin.study.quantities import difference_of, mean_of
from twin.study.statistics import Estimate
from twin.units import Floats

_MOST_FAILURES_SHOWN = 20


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

    def values(self, point: Point, name: str) -> Floats:
        """[seed] one figure, NaN where the run failed or had nothing to measure."""
        return np.array([(run.figures or {}).get(name, np.nan) for run in self.by_point[point]])

    def mean(self, point: Point, name: str) -> Estimate:
        return mean_of(name, self.values(point, name))

    def change(self, point: Point, baseline: Point, name: str) -> Estimate:
        return difference_of(name, self.values(point, name), self.values(baseline, name))


@dataclass(frozen=True)
class Report:
    """What a study has to say, the files that it wrote, and the runs that it had to do without."""

    text: str
    files: list[Path]
    failed: list[Run]


def complete(
    folder: Folder,
    points: Sequence[Point],
    seeds: int,
    recipe: Recipe,
    executor: Executor,
    effort: Callable[[Scenario], float],
) -> Results:
    """Every point with ``seeds`` seeds, counted up from its own.

    Runs of the greatest ``effort`` begin first, so that no long one is left to run alone.
    """
    jobs = {point: _jobs(folder, point, seeds, recipe) for point in points}
    wanted = [job for each in jobs.values() for job in each]
    _warn_of_others(folder, wanted)
    outcomes = {job: outcome for job in wanted if (outcome := _found(job))}
    missing = [job for job in wanted if job not in outcomes]
    missing.sort(key=lambda job: -effort(job.scenario))
    note = versions.review(folder.path, outcomes.values(), len(missing))
    if missing:
        folder.raise_format()

    failures = count(1)
    redraw_s = 0.1 if sys.stderr.isatty() else 5.0
    bar = tqdm(total=len(wanted), initial=len(outcomes), unit=recipe.noun, mininterval=redraw_s)
    with bar, closing(executor(missing)) as ending:
        for job, outcome in ending:
            outcomes[job] = outcome
            if outcome.error:
                bar.set_postfix(failed=next(failures), refresh=False)
            bar.update()
    _repeat_warnings([outcomes[job] for job in wanted])

    def run_of(point: Point, job: Job) -> Run:
        end = outcomes[job]
        return Run(point, job.scenario.seed, job.path, end.figures, end.error, end.version)

    return Results({point: [run_of(point, job) for job in jobs[point]] for point in points}, note)


def list_failures(runs: Sequence[Run]) -> str:
    lines = [
        f"  {', '.join(filter(None, [run.point.label, f'seed={run.seed}']))}: {run.error}"
        for run in runs[:_MOST_FAILURES_SHOWN]
    ]
    if len(runs) > len(lines):
        lines.append(f"  and {len(runs) - len(lines):,} more")
    return "\n".join(lines)


def _jobs(folder: Folder, point: Point, seeds: int, recipe: Recipe) -> list[Job]:
    jobs = []
    for seed in range(point.scenario.seed, point.scenario.seed + seeds):
        scenario = point.scenario.with_overrides({"seed": seed})
        fingerprint = scenario.fingerprint()
        path = folder.run_file(point.label, seed, fingerprint, recipe.suffix)
        jobs.append(Job(recipe, scenario, fingerprint, path))
    return jobs


def _found(job: Job) -> Outcome | None:
    """The outcome of a job that is done. A file that is not what its name says is set aside."""
    if not job.path.exists():
        return None
    try:
        return job.recipe.read(job.path, job.fingerprint)
    except InputError as error:
        names = (job.path.with_name(f"{job.path.name}.bad{number}") for number in count(1))
        aside = job.path.rename(next(name for name in names if not name.exists()))
        message = f"{error} It is kept as *{aside.suffix}, and the {job.recipe.noun} is repeated."
        warnings.warn(message, InputWarning, stacklevel=2)
        return None


def _warn_of_others(folder: Folder, wanted: Sequence[Job]) -> None:
    if others := set(folder.found.values()) - {job.path for job in wanted}:
        warnings.warn(
            f"{folder.path / RUNS} also has files of other values, seeds or inputs"
            f" ({len(others):,}). They are kept, and left out of the tables and figures.",
            InputWarning,
            stacklevel=2,
        )


def _repeat_warnings(outcomes: Sequence[Outcome], most: int = 10) -> None:
    messages = list(dict.fromkeys(message for each in outcomes for message in each.warnings))
    if len(messages) > most:
        messages[most:] = [f"The runs gave {len(messages) - most:,} more warnings."]
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=2)
