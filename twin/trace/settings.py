"""The scenario that a trace stores."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from twin.scenario import Scenario
from twin.scenario.keys import table_type
from twin.units import NS_PER_S, to_ns


def end_of(settings: Mapping[str, Any], epochs: int) -> float:
    """When the last of a run's first ``epochs`` ends, in seconds."""
    epoch_ns = to_ns(settings["control"]["epoch_s"])
    return min(epochs * epoch_ns / NS_PER_S, settings["duration_s"])


def as_run(settings: dict[str, Any]) -> dict[str, Any]:
    """Stored settings with every key of this release, each at what their own release did."""
    return with_defaults(settings | {"sensing": {"combining": "all"} | settings["sensing"]})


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
