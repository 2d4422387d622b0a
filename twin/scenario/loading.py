"""From a file name or a shipped name to a validated scenario."""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from twin.errors import InputError, require_type, suggest, warn
from twin.formats.text import read_text
from twin.scenario.messages import missing_file
from twin.scenario.schema import Scenario
from twin.scenario.shipped import shipped_scenarios
from twin.scenario.source import Source, key_lines, parse

MAX_FILE_BYTES = 4_000_000

ScenarioLike = Scenario | str | PathLike


def load_scenario(
    scenario: ScenarioLike = "default", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and validate a scenario.

    Args:
        scenario: A TOML file, the name of a shipped scenario, or a scenario already loaded.
        overrides: Values by dotted key, such as ``{"control.epoch_s": 0.05}``. None takes a key
            back to its default. Keys that take a plug-in also take the callable itself.

    Returns:
        The settings, by attribute: ``scenario.control.epoch_s``. They cannot be changed, but
        ``scenario.with_overrides({...})`` gives a changed copy.

    Raises:
        InputError: With the file, the line, the key and the fix.

    Example:
        >>> scenario = twin.load_scenario("paper", {"users.count": 4})
        >>> scenario.users.count, scenario.base_stations.antennas
        (4, 4)
    """
    require_type("scenario", scenario, ScenarioLike, "a name, a path or a loaded scenario")
    require_type("overrides", overrides, Mapping | None, "a dict such as {'users.count': 4}")
    for key in overrides or ():
        require_type("A key of overrides", key, str, "text such as 'users.count'")
    if isinstance(scenario, Scenario):
        return scenario.with_overrides(overrides) if overrides else scenario
    path = find_scenario(scenario)
    label = str(scenario) if path == Path(scenario) else path.name
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"{label}: a scenario may have up to {MAX_FILE_BYTES / 1e6:g} MB. Is this one? Long"
            " lists of sites and tracks go in files of their own, named by the key 'file'."
        )
    text = read_text(path)
    settings = parse(text, label)
    source = Source(path.stem, label, path.absolute().parent, key_lines(text))
    loaded = Scenario.from_settings(settings, source, overrides)
    loaded.check()
    return loaded


def find_scenario(scenario: str | PathLike[str]) -> Path:
    """The file of that name if there is one, or else the shipped scenario."""
    path, shipped = Path(scenario), shipped_scenarios()
    if path.is_file():
        return path
    if str(scenario) in shipped:
        original, copy = shipped[str(scenario)], Path(f"{scenario}.toml")
        if copy.is_file() and copy.read_bytes() != original.read_bytes():
            message = f"Using the shipped scenario '{scenario}'. For your own file, name {copy}."
            warn(message, stacklevel=3)
        return original
    if path.name == str(scenario) and not path.suffix:
        names = [*shipped, *(file.name for file in sorted(Path.cwd().glob("*.toml")))]
        raise InputError(
            f"'{scenario}' is neither a file nor a shipped scenario. {suggest(path.name, names)}"
        )
    hint = f" The shipped scenario is called '{path.stem}'." if path.stem in shipped else ""
    raise InputError(f"Scenario: {missing_file(path)}{hint}")
