"""A job packed for another machine, and how it is done there.

Each thread of a Dask worker hands its job to a process of its own. A job that crashes then takes
neither the Dask worker nor the other jobs there with it.
"""

import atexit
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from twin.formats.storage import companions
from twin.scenario import Scenario
from twin.scenario.base import Plugin
from twin.scenario.source import Source
from twin.study.jobs import BatchJob, Outcome, Recipe, attempt, local_modules
from twin.study.worker import Worker
from twin.version import __version__

_IDLE: list[Worker] = []  # kept from job to job, since starting one takes longer than many jobs do


@dataclass(frozen=True)
class RemoteJob:
    """A job without paths of this machine. ``begun`` is its file, if that is half done."""

    twin_version: str
    recipe: Recipe
    settings: dict[str, Any]
    plugins: dict[str, Plugin]
    fingerprint: str
    advises_flags: bool
    begun: bytes | None


class _Unpacked(Scenario):
    """Finds its inputs where they were unpacked, while its settings keep the user's file names."""

    def input_files(self) -> dict[str, Path]:
        files = super().input_files()
        return {key: self.folder / key / path.name for key, path in files.items()}


def pack(job: BatchJob) -> RemoteJob:
    begun = job.path.read_bytes() if job.path.exists() else None
    settings, plugins = job.scenario.resolved(), job.scenario.plugins()
    return RemoteJob(
        __version__, job.recipe, settings, plugins, job.fingerprint, job.advises_flags, begun
    )


def inputs_of(scenario: Scenario) -> dict[str, Path]:
    """The files that must travel with a scenario, by the name that each is unpacked under."""
    inputs = {
        f"{key}/{file.relative_to(path.parent).as_posix()}": file
        for key, path in scenario.input_files().items()
        for file in (path, *companions(path))
    }
    for module, paths in local_modules(scenario).items():
        places = [scenario.folder, Path.cwd()]
        if not any(_is_module(path, module, scenario.folder) for path in paths):
            places.reverse()
        for path in paths:
            home = next(place for place in places if path.is_relative_to(place))
            inputs[path.relative_to(home).as_posix()] = path
    return inputs


def attempt_remote(remote: RemoteJob, inputs: Mapping[str, bytes]) -> tuple[Outcome, bytes | None]:
    """Do the job in a temporary folder. Returns its outcome and the file that it wrote."""
    with TemporaryDirectory(prefix="twin-") as name:
        folder = Path(name)
        for relative, contents in inputs.items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(contents)
        out = folder / f"result{remote.recipe.suffix}"
        if remote.begun is not None:
            out.write_bytes(remote.begun)
        worker = _idle_worker()
        try:
            outcome = worker.call(_attempt_unpacked, replace(remote, begun=None), out)
        finally:
            _IDLE.append(worker)
        return outcome, out.read_bytes() if out.exists() else None


@atexit.register
def close_idle_workers() -> None:
    while _IDLE:
        _IDLE.pop().close()


def _idle_worker() -> Worker:
    with suppress(IndexError):
        while not (worker := _IDLE.pop()).is_alive:
            worker.close()
        return worker
    return Worker()


def _attempt_unpacked(remote: RemoteJob, out: Path) -> Outcome:
    if remote.twin_version != __version__:
        return Outcome(error=f"A worker has isac-twin {__version__}; install the same there.")
    scenario = _Unpacked.from_settings(remote.settings, Source(folder=out.parent), remote.plugins)
    sys.path.insert(0, str(out.parent))
    try:
        return attempt(
            BatchJob(remote.recipe, scenario, remote.fingerprint, out, remote.advises_flags)
        )
    finally:
        sys.path.remove(str(out.parent))


def _is_module(path: Path, module: str, place: Path) -> bool:
    return path == place / f"{module}.py" or path.is_relative_to(place / module)
