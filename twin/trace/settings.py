"""The scenario that a trace stores."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from twin.errors import InputError
from twin.scenario import Scenario
from twin.scenario.fingerprint import significant
from twin.scenario.keys import flatten, table_type
from twin.units import NS_PER_S, to_ns

_LATE_IN_FORMAT_1 = {"control.reselection.reviews"}  # its earliest traces lack these


def end_of(settings: Mapping[str, Any], epochs: int) -> float:
    """When the last of a run's first ``epochs`` ends, in seconds."""
    epoch_ns = to_ns(settings["control"]["epoch_s"])
    return min(epochs * epoch_ns / NS_PER_S, settings["duration_s"])


def with_defaults(settings: Any, model: type[BaseModel] | None = Scenario) -> Any:
    """Resolved settings, with each key that their release did not have at its default."""
    if model is not None and isinstance(settings, list):
        return [with_defaults(entry, model) for entry in settings]
    if model is None or not isinstance(settings, Mapping):
        return settings
    filled = dict(settings)
    for name, field in model.model_fields.items():
        if name in settings:
            filled[name] = with_defaults(settings[name], table_type(field.annotation))
        elif not field.is_required():
            default = field.get_default(call_default_factory=True, validated_data=filled)
            filled[name] = to_jsonable_python(default)
    return filled


def require_sound(settings: Any) -> None:
    """Raise an ``OSError`` unless a run could have stored these settings."""
    if not isinstance(settings, dict):
        raise OSError("its scenario is not a table of settings")
    try:
        valid = Scenario.from_resolved(settings).resolved()
    except InputError as error:
        raise OSError(f"its scenario is invalid: {' '.join(str(error).split())}") from error
    stored, wanted = (flatten(significant(each, Scenario)) for each in (settings, valid))
    for key, value in wanted.items():
        if stored.get(key, ...) != value and (key in stored or key not in _LATE_IN_FORMAT_1):
            raise OSError(f"its setting {key} is missing or of the wrong type")
