"""A job packed for another machine, and how it is done there."""

import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from twin.scenario import Scenario
from twin.study.jobs import Job, Outcome, Recipe, attempt, local_modules
from twin.version import __version__

# A job sets Python's import path and warning filters, which all threads of a worker share.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class RemoteJob:
    """A job without paths of this machine. ``begun`` is its file, if that is half done."""

    twin_version: str
    recipe: Recipe
    settings: dict[str, Any]
    fingerprint: str
    begun: bytes | None


class _Unpacked(Scenario):
    """Finds its inputs where they were unpacked, while its settings keep the user's file names."""

    def input_files(self) -> dict[str, Path]:
        files = super().input_files()
        return {key: self.folder / _input_name(key, path) for key, path in files.items()}


def pack(job: Job) -> RemoteJob:
    begun = job.path.read_bytes() if job.path.exists() else None
    return RemoteJob(__version__, job.recipe, job.scenario.resolved(), job.fingerprint, begun)


def inputs_of(scenario: Scenario) -> dict[str, Path]:
    """The files that must travel with a scenario, by the name that each is unpacked under."""
    inputs = {_input_name(key, path): path for key, path in scenario.input_files().items()}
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
    if remote.twin_version != __version__:
        return Outcome(error=f"A worker has isac-twin {__version__}; install the same there."), None
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="twin-") as name:
        folder = Path(name)
        for relative, contents in inputs.items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(contents)
        out = folder / f"result{remote.recipe.suffix}"
        if remote.begun is not None:
            out.write_bytes(remote.begun)
        scenario = _Unpacked.from_resolved(remote.settings, folder)
        sys.path.insert(0, name)
        try:
            outcome = attempt(Job(remote.recipe, scenario, remote.fingerprint, out))
        finally:
            sys.path.remove(name)
        return outcome, out.read_bytes() if out.exists() else None


def _is_module(path: Path, module: str, place: Path) -> bool:
    return path == place / f"{module}.py" or path.is_relative_to(place / module)


def _input_name(key: str, path: Path) -> str:
    return f"{key}/{path.name}"
