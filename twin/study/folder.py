"""A study's folder: a manifest, one file a run in ``runs/``, and tables and figures beside them.

A run's file is named after the fingerprint of its scenario, so it can be found again and cannot be
taken for another. A run that was made again has its release in its name too, and the latest counts.
Tables and figures are made anew from those files by every command.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from twin.errors import InputError, option
from twin.scenario import Scenario
from twin.trace.corrections import release_order
from twin.trace.durable import make_folder, write_whole
from twin.trace.locking import open_locked
from twin.version import __version__

FORMAT = "isac-twin study"
FORMAT_VERSION = 3
MANIFEST = "study.json"
RUNS = "runs"

_LOCK = ".lock"
_DIGITS = 16
_RUN_FILE = re.compile(rf"[^.].*-([0-9a-f]{{{_DIGITS}}})\.(h5|json)")
_RELEASE = re.compile(r",release=([^,]+)$")
_LONGEST_LABEL = 100


@dataclass(frozen=True)
class Folder:
    """A study folder that this process holds. ``found`` has each run's files, the oldest first."""

    path: Path
    manifest: Mapping[str, Any]
    found: Mapping[str, Sequence[Path]]

    def run_file(self, label: str, seed: int, fingerprint: str, suffix: str) -> Path:
        stem = re.sub(r"[^\w.,=+-]+", "_", label.replace(" ", ""), flags=re.ASCII)
        stem = f"{stem[:_LONGEST_LABEL]},seed={seed}".lstrip(".,")
        digits = fingerprint[:_DIGITS]
        return self.found.get(digits, [self.path / RUNS / f"{stem}-{digits}{suffix}"])[-1]

    def raise_format(self) -> None:
        """Before a run is added, so that an older release does not take that run for damaged."""
        if self.manifest["format_version"] != FORMAT_VERSION:
            _write_manifest(self.path, {**self.manifest, "format_version": FORMAT_VERSION})

    def publish(self, files: Mapping[str, bytes]) -> list[Path]:
        """Replace the tables and figures of the last command with ``files``."""
        for name in self.manifest["outputs"]:
            if name in files:
                write_whole(self.path / name, files[name])
            else:
                (self.path / name).unlink(missing_ok=True)
        return [self.path / name for name in files]


@contextmanager
def holding(
    path: Path, kind: str, scenario: Scenario, outputs: Sequence[str], force: bool
) -> Iterator[Folder]:
    """The folder of a study of ``scenario`` that may write ``outputs``, closed to all others.

    ``force`` deletes the runs that the folder has.
    """
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, and a study needs a folder: {_elsewhere()}.")
    _refuse_foreign(path, _read_manifest(path), outputs)  # before a lock file is left there
    make_folder(path)
    (path / _LOCK).touch()
    try:
        lock = open_locked(path / _LOCK)
    except InputError:
        raise InputError(f"{path} is in use by another study. Wait, or {_elsewhere()}.") from None
    with lock:
        old, new = _read_manifest(path), _manifest(kind, scenario)
        found = _run_files(path)
        if old and found and not force:
            _refuse_other_study(path, old, new)
            new |= {key: old[key] for key in ("format_version", "twin_version")}
        new["outputs"] = sorted({*outputs, *(old["outputs"] if old else ())})
        if force:
            for file in [*chain(*found.values()), *(path / name for name in new["outputs"])]:
                file.unlink(missing_ok=True)
            found = {}
        _write_manifest(path, new)
        make_folder(path / RUNS)
        yield Folder(path, new, found)


def beside(stored: Path) -> Path:
    """Where this release makes a stored run again."""
    stem, _, ending = stored.name.rpartition("-")
    return stored.with_name(f"{_RELEASE.sub('', stem)},release={__version__}-{ending}")


def _elsewhere() -> str:
    return f"choose another folder with {option('out', 'DIR')}"


def _write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    write_whole(folder / MANIFEST, json.dumps(manifest, indent=2).encode())


def _manifest(kind: str, scenario: Scenario) -> dict[str, Any]:
    seedless = scenario.with_overrides({"seed": 0})
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "twin_version": __version__,
        "fingerprint": seedless.fingerprint(),
        "scenario": seedless.resolved(),
    }


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    if not path.exists():
        return None
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        manifest = None
    match manifest:
        case {"format_version": int(version)} if (
            manifest.get("format") == FORMAT and version > FORMAT_VERSION
        ):
            raise InputError(
                f"{folder} has study format version {version}, newer than the {FORMAT_VERSION}"
                " that this isac-twin reads. Upgrade isac-twin."
            )
        case {
            "format_version": int(),
            "kind": str(),
            "twin_version": str(),
            "fingerprint": str(),
            "scenario": dict(),
            "outputs": list(names),
        } if manifest.get("format") == FORMAT and all(map(_is_output_name, names)):
            return manifest
    raise InputError(f"{path} is damaged, or was not written by isac-twin: {_elsewhere()}.")


def _is_output_name(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r"[\w-]+\.\w+", name))


def _refuse_foreign(folder: Path, manifest: dict[str, Any] | None, outputs: Sequence[str]) -> None:
    ours = {RUNS, *manifest["outputs"]} if manifest else set()
    for name in (*outputs, RUNS):
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} was not written by a study in this folder, and is in the way."
                f" Move it, or {_elsewhere()}."
            )


def _refuse_other_study(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    fix = f"Add {option('force')} to delete its runs and start again, or {_elsewhere()}."
    if old["kind"] != new["kind"]:
        raise InputError(f"{folder} holds a {old['kind']}, not a {new['kind']}. {fix}")
    if old["fingerprint"] != new["fingerprint"]:
        cause = Scenario.what_changed(old["scenario"], new["scenario"])
        raise InputError(f"{folder} holds runs of another scenario: {cause}. {fix}")


def _run_files(folder: Path) -> dict[str, list[Path]]:
    """By the digits of their fingerprint."""
    found: dict[str, list[Path]] = {}
    for file in sorted((folder / RUNS).glob("*"), key=_remade_by):
        if match := _RUN_FILE.fullmatch(file.name):
            found.setdefault(match[1], []).append(file)
    return found


def _remade_by(file: Path) -> list[int]:
    mark = _RELEASE.search(file.name.rpartition("-")[0])
    return release_order(mark[1]) if mark else []
