"""The state of users' policies and trackers, which is saved with the trace."""

import inspect
from collections.abc import Callable
from typing import Any

from twin.control.plain_data import dumps, loads
from twin.errors import InputError, option
from twin.scenario import Scenario
from twin.scenario.base import callable_name

_MEMORIES = {"control.reselection.policy": "view.memory", "sensing.tracker": "memory"}


def require_plain(memory: dict[Any, Any], label: str, name: str) -> None:
    """Refuse what cannot be saved. Passing through bytes in every run makes a resumed one no
    different."""
    try:
        memory.update(loads(dumps(memory)))
    except TypeError as error:
        raise InputError(
            f"{label} keeps something in {name} that cannot be saved: {error}. Keep to"
            " numbers, strings, arrays, lists, tuples and dicts."
        ) from None


def stateful_plugins(scenario: Scenario) -> dict[str, Callable[..., Any]]:
    """The policy and the tracker by key, where they have room for state outside their memory."""
    keys = sorted(_MEMORIES.keys() & scenario.plugins().keys())
    return {
        key: plugin
        for key, plugin in zip(keys, map(scenario.load_plugin, keys), strict=True)
        if not inspect.isfunction(plugin) or plugin.__closure__ or vars(plugin)
    }


def require_resumable(scenario: Scenario) -> None:
    for key, plugin in stateful_plugins(scenario).items():
        raise InputError(
            f"Cannot resume with the {key.rpartition('.')[2]} '{callable_name(plugin)}': an"
            " object or a closure may hold state that was not saved. Write it as a plain"
            f" function that keeps its state in {_MEMORIES[key]}, and start again with"
            f" {option('force')}."
        )
