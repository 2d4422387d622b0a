"""pydantic's findings, retold with the place, the cause and the nearest valid name."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from twin.errors import abridged, suggest
from twin.scenario.base import SettingError
from twin.scenario.descriptions import allowed_values
from twin.scenario.keys import declared_keys, reader_options, table_type
from twin.scenario.source import Source

_MOST_TOLD = 8
_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
}


def explain(error: ValidationError, model: type[BaseModel], source: Source) -> str:
    """One line for each key that is wrong."""
    findings = [one for one in error.errors() if one["type"] != "default_factory_not_called"]
    told: dict[str, str] = {}
    for finding in sorted(findings, key=_vagueness):
        key, section, name = _locate(finding, model)
        refusal = finding.get("ctx", {}).get("error")
        if isinstance(refusal, SettingError):
            key = f"{key}.{refusal.key}".strip(".")
        if not any(f"{other}.".startswith(f"{key}.") for other in told) or refusal:
            told.setdefault(key, _cause(finding, key, section, name, model))
    lines = [f"{source.place(key)}: {cause}" for key, cause in told.items()]
    return "\n".join(abridged(lines, _MOST_TOLD, "... and {} more."))


def missing_file(path: Path) -> str:
    """Why ``path`` cannot be read, with the nearest name that exists."""
    if path.is_dir():
        return f"'{path}' is a folder. Name a file in it."
    absent = next(part for part in (*reversed(path.parents), path) if not part.is_dir())
    if absent != path and absent.exists():
        return f"there is no file '{path}': '{absent}' is not a folder."
    names = {entry.name.lower(): entry.name for entry in absent.parent.iterdir()}
    stems = {Path(name).stem for name in names}
    alike = get_close_matches(absent.stem.lower(), stems)  # a shared suffix is no likeness
    candidates = [name for name in names if Path(name).stem in alike]
    nearest = get_close_matches(absent.name.lower(), candidates, n=1, cutoff=0)
    if nearest:
        guess = absent.with_name(names[nearest[0]]) / path.relative_to(absent)
        return f"there is no file '{path}'. Did you mean '{guess}'?"
    return f"there is no file '{path}', nor one with a similar name."


def _vagueness(finding: ErrorDetails) -> tuple[int, bool]:
    """A key that takes several forms fails once for each. The form that got furthest says most."""
    return -len(finding["loc"]), finding["type"].endswith(("_type", "_parsing"))


def _locate(finding: ErrorDetails, model: type[BaseModel]) -> tuple[str, type[BaseModel], str]:
    """The dotted key of a finding, the section that holds it, and its name in that section."""
    path, section, name = [], model, ""
    inner: type[BaseModel] | None = model
    for part in finding["loc"]:
        if inner is None:
            break
        path.append(str(part))
        if isinstance(part, str):
            section, name = inner, part
            field = _fields(section).get(name)
            inner = table_type(field.annotation) if field else None
    return ".".join(path), section, name


def _fields(section: type[BaseModel]) -> dict[str, Any]:
    """A section's keys, with those on how its file is read last."""
    reader = reader_options(section)
    of_reader = reader.model_fields if reader else {}
    return dict(sorted(section.model_fields.items(), key=lambda item: item[0] in of_reader))


def _cause(
    finding: ErrorDetails, key: str, section: type[BaseModel], name: str, model: type[BaseModel]
) -> str:
    kind, context = finding["type"], finding.get("ctx", {})
    given = _shown(finding["input"])
    if kind == "extra_forbidden":
        return "unknown key. " + _nearest_key(name, section, model)
    if kind == "value_error":
        return str(context["error"])
    if kind in _BOUNDS:
        bound = _BOUNDS[kind].format(**context)
        return f"must be {bound}, but is {given}.{_unit_hint(name, finding)}"
    if kind == "literal_error" and isinstance(finding["input"], str):
        choices = re.findall("'([^']*)'", context["expected"])
        return f"{given} is not a choice. {suggest(finding['input'], choices)}"
    if kind == "missing" and finding["loc"][-1] == name:
        return "this key must be given."
    if kind == "too_long":
        return f"has {context['actual_length']} entries, but takes at most {context['max_length']}."
    field = _fields(section).get(name)
    if field is None:
        return f"{finding['msg']}."
    if table_type(field.annotation):
        is_entry = isinstance(finding["loc"][-1], int)
        if is_entry or get_origin(field.annotation) in (tuple, list):
            return f"must be a list of tables, each headed [[{key.rstrip('.0123456789')}]]."
        keys = ", ".join(list(_fields(table_type(field.annotation) or section))[:6])
        return f"is a section, headed [{key}], and cannot be {given}. Its keys include {keys}."
    return f"{given} does not fit. It takes: {allowed_values(section, name).replace('`', '')}."


def _unit_hint(name: str, finding: ErrorDetails) -> str:
    """The slip that would explain a number out of range."""
    value, bounds = finding["input"], finding.get("ctx", {})
    if not isinstance(value, int | float) or value <= 0:
        return ""
    lowest, highest = bounds.get("ge", bounds.get("gt")), bounds.get("le", bounds.get("lt"))
    if highest is not None and highest <= 1 <= value <= 100 and not name.endswith(("_s", "_db")):
        return f" It is a share, not a percentage: for {value:g} per cent write {value / 100:g}."
    if highest is not None and name.endswith(("_db", "_dbm")) and ("noise" in name or highest <= 0):
        return f" Did you mean {-value:g}?"
    if lowest is not None and name.endswith(("_hz", "_bps")):
        unit = "Hz" if name.endswith("_hz") else "b/s"
        is_giga = value < 100 and name.startswith(("carrier", "capa"))
        prefix, power = ("G", 9) if is_giga else ("M", 6)
        return f" For {value:g} {prefix}{unit} write {value:g}e{power}."
    return ""


def _nearest_key(name: str, section: type[BaseModel], model: type[BaseModel]) -> str:
    """The key meant: one spelt alike in this section, or this very key in another section."""
    siblings, word = list(_fields(section)), name.lower().replace("-", "_")
    everywhere = [key for key, _ in declared_keys(model)]
    longer = [key for key in siblings if key == word or key.startswith(f"{word}_")]
    if longer:
        return f"Did you mean '{min(longer, key=len)}'?"
    elsewhere = [key for key in everywhere if key.rpartition(".")[2] == word]
    if elsewhere and not get_close_matches(word, siblings, cutoff=0.9):
        homes = [_home(key) for key in sorted(elsewhere, key=lambda key: key.count("."))]
        return f"It belongs {' or '.join(homes[:3])}."
    if not get_close_matches(word, siblings):
        leaves = {key.rpartition(".")[2]: key for key in reversed(everywhere)}
        if near := get_close_matches(word, leaves, n=1, cutoff=0.75):
            return f"Did you mean '{near[0]}', {_home(leaves[near[0]])}?"
    return suggest(word, siblings)


def _home(key: str) -> str:
    table = key.rpartition(".")[0]
    return f"in [{table}] as {key}" if table else "at the top, before the first section"


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
