"""One piece of work for a worker, and what comes back."""

import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from twin.errors import InputWarning, TwinError
from twin.scenario import Scenario
from twin.scenario.contents import plugin_files

Figures = dict[str, float]


@dataclass(frozen=True)
class Recipe:
    """How a scenario becomes one file, and that file a few figures.

    Attributes:
        make: Writes the file, or finishes it.
        read: Takes the file and the scenario's fingerprint. It returns None for an unfinished
            file, and raises ``InputError`` for one that is damaged or of another scenario.
        noun: What the user calls one such piece of work.
    """

    make: Callable[[Scenario, Path], None]
    read: Callable[[Path, str], Figures | None]
    suffix: str
    noun: str


@dataclass(frozen=True, eq=False)
class Job:
    recipe: Recipe
    scenario: Scenario
    fingerprint: str
    path: Path


@dataclass(frozen=True)
class Outcome:
    """The figures of a job, or why there are none."""

    figures: Figures | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()


# Begins jobs in the order given, and yields each as it ends. Closing the generator stops the work.
Executor = Callable[[Sequence[Job]], Generator[tuple[Job, Outcome], None, None]]


def attempt(job: Job) -> Outcome:
    """Do a job in this process. Whatever goes wrong is told in the outcome."""
    figures, error = None, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", InputWarning)
        try:
            with threadpool_limits(1), _plugins_forgotten(job.scenario):
                if job.scenario.fingerprint() != job.fingerprint:
                    raise TwinError("An input file or a plug-in has changed since the study began.")
                job.recipe.make(job.scenario, job.path)
                figures = job.recipe.read(job.path, job.fingerprint)
        except (TwinError, OSError) as failure:
            error = str(failure)
        except (Exception, SystemExit) as failure:
            place = traceback.extract_tb(failure.__traceback__)[-1]
            error = f"{failure!r} in {Path(place.filename).name}, line {place.lineno}"
    return Outcome(figures, error, tuple(dict.fromkeys(str(each.message) for each in caught)))


def local_modules(scenario: Scenario) -> dict[str, list[Path]]:
    """The source files of the plug-ins that are not installed, by top-level module."""
    found = {
        str(name).partition(":")[0].partition(".")[0]: plugin_files(str(name), scenario.folder)
        for name in scenario.plugins().values()
    }
    return {module: files for module, files in found.items() if files and module != "twin"}


@contextmanager
def _plugins_forgotten(scenario: Scenario) -> Iterator[None]:
    """The next job imports plug-ins anew, so that no state passes from one run to another."""
    files = {str(path) for paths in local_modules(scenario).values() for path in paths}
    try:
        yield
    finally:
        if files:
            for name, module in list(sys.modules.items()):
                if getattr(module, "__dict__", {}).get("__file__") in files:
                    del sys.modules[name]
