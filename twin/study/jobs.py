"""One piece of work for a worker, and what comes back."""

import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from twin.errors import InputWarning, TwinError, advising_flags, option
from twin.optimize.ascent.compiled import compile_time_s
from twin.scenario import Scenario
from twin.scenario.contents import plugin_files

Figures = dict[str, float]


@dataclass(frozen=True)
class Outcome:
    """The figures of a job, or why there are none.

    Attributes:
        version: The release of isac-twin that made them.
        outdated: What that release got wrong in this job.
        compiling_s: How much of the job's time went into compiling.
    """

    figures: Figures | None = None
    version: str = ""
    outdated: tuple[str, ...] = ()
    error: str = ""
    warnings: tuple[str, ...] = ()
    compiling_s: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Recipe:
    """How a scenario becomes one file, and that file a few figures.

    Attributes:
        make: Writes the file, or finishes it.
        read: Takes the file and the scenario's fingerprint. It returns None for a file that is
            still to be finished, and no figures for one that only another release could finish.
            It raises ``InputError`` for one that is damaged or of another scenario.
        noun: What the user calls one such piece of work.
    """

    make: Callable[[Scenario, Path], None]
    read: Callable[[Path, str], Outcome | None]
    suffix: str
    noun: str


@dataclass(frozen=True, eq=False)
class BatchJob:
    recipe: Recipe
    scenario: Scenario
    fingerprint: str
    path: Path
    advises_flags: bool = field(default_factory=lambda: option("force") == "--force")


# Begins jobs in the order given, and yields each as it ends. Closing the generator stops the work.
Executor = Callable[[Sequence[BatchJob]], Generator[tuple[BatchJob, Outcome], None, None]]


def attempt(job: BatchJob) -> Outcome:
    """Do a job in this process. Whatever goes wrong is told in the outcome."""
    compiled_before_s = compile_time_s()
    advising = advising_flags() if job.advises_flags else nullcontext()
    with warnings.catch_warnings(record=True) as caught, advising:
        warnings.simplefilter("default", InputWarning)
        try:
            with threadpool_limits(1), _plugins_forgotten(job.scenario):
                if job.scenario.fingerprint() != job.fingerprint:
                    raise TwinError("An input file or a plug-in has changed since the study began.")
                job.recipe.make(job.scenario, job.path)
                found = job.recipe.read(job.path, job.fingerprint)
                outcome = found or Outcome(error="It stopped early.")
        except (TwinError, OSError) as failure:
            outcome = Outcome(error=str(failure))
        except (Exception, SystemExit) as failure:
            place = traceback.extract_tb(failure.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            outcome = Outcome(error=f"{failure!r} in {where}")
    said = tuple(dict.fromkeys(str(each.message) for each in caught))
    return replace(outcome, warnings=said, compiling_s=compile_time_s() - compiled_before_s)


def local_modules(scenario: Scenario) -> dict[str, list[Path]]:
    """The source files of the plug-ins that are named and not installed, by top-level module."""
    found = {
        name.partition(":")[0].partition(".")[0]: plugin_files(name, scenario.folder)
        for name in scenario.plugins().values()
        if isinstance(name, str)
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
