"""A discrete-event digital twin of a cell-free network that communicates and senses.

The names in ``__all__`` and the functions of ``twin.plots`` are the public interface; everything
else may change. Each name is imported on first use, so ``import twin`` loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.version import __version__ as __version__

if TYPE_CHECKING:
    from twin.analysis.metrics.summary import summarize
    from twin.control.view import View
    from twin.errors import InputError
    from twin.optimize.solve import solve
    from twin.radio import Design, Snapshot, best_filters, sensing_sinr, user_sinr
    from twin.radio.power import PowerModel
    from twin.scenario import load_scenario
    from twin.simulation.preparation import snapshot
    from twin.simulation.runner import run
    from twin.simulation.simulation import Simulation
    from twin.study.dataframes import paired_means, sweep
    from twin.trace import Trace, open_trace
    from twin.tracking import Detection, Track

__all__ = [
    "Design",
    "Detection",
    "InputError",
    "PowerModel",
    "Simulation",
    "Snapshot",
    "Trace",
    "Track",
    "View",
    "best_filters",
    "load_scenario",
    "open_trace",
    "paired_means",
    "run",
    "sensing_sinr",
    "snapshot",
    "solve",
    "summarize",
    "sweep",
    "user_sinr",
]

_HOMES = {
    "Design": "twin.radio",
    "Detection": "twin.tracking",
    "InputError": "twin.errors",
    "PowerModel": "twin.radio.power",
    "Simulation": "twin.simulation.simulation",
    "Snapshot": "twin.radio",
    "Trace": "twin.trace",
    "Track": "twin.tracking",
    "View": "twin.control.view",
    "best_filters": "twin.radio",
    "load_scenario": "twin.scenario",
    "open_trace": "twin.trace",
    "paired_means": "twin.study.dataframes",
    "run": "twin.simulation.runner",
    "sensing_sinr": "twin.radio",
    "snapshot": "twin.simulation.preparation",
    "solve": "twin.optimize.solve",
    "summarize": "twin.analysis.metrics.summary",
    "sweep": "twin.study.dataframes",
    "user_sinr": "twin.radio",
}


def __getattr__(name: str) -> Any:
    if name in ("plots", "gym"):
        return import_module(f"twin.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "plots", "__version__"]
