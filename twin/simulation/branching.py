"""What a halted run is made of, in a form that can be copied and pickled.

SimPy's generators cannot be, so a copy restarts its processes from the state, as a resumed run
does. The world holds no state of the run, and is shared or built anew.
"""

import warnings
from copy import deepcopy
from dataclasses import dataclass
from pickle import PicklingError
from typing import Any

import cloudpickle

from twin.control.memory import stateful_plugins
from twin.errors import InputError, InputWarning
from twin.formats.storage import companions
from twin.fronthaul import Network
from twin.scenario import Scenario
from twin.scenario.contents import file_digest
from twin.simulation.preparation import prepare
from twin.simulation.processes import Processes
from twin.simulation.state import State
from twin.world import World


@dataclass(frozen=True, eq=False)
class Branch:
    """A run at an open decision, with the ``samples`` that its next step's result begins with."""

    scenario: Scenario
    world: World
    network: Network
    digests: dict[str, str]
    state: State
    samples: list[dict[str, Any]] | None

    def restarted(self) -> Processes:
        processes = Processes(self.scenario, self.world, self.network, self.state)
        processes.recorder.recent_samples = self.samples
        processes.advance()
        return processes

    def __deepcopy__(self, memo: dict[int, Any]) -> "Branch":
        scenario: Any = Portable.of(self.scenario)
        scenario, state, samples = deepcopy((scenario, self.state, self.samples), memo)
        return Branch(scenario, self.world, self.network, self.digests, state, samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (Portable.of(self.scenario), self.digests, self.state, self.samples)


@dataclass(frozen=True, eq=False)
class Portable:
    """Wraps what may hold a user's functions. A copy or a pickle of it gives the bare ``content``.

    Plain pickle refuses a lambda, and deepcopy shares what a closure holds.
    """

    content: Any
    label: str
    has_state: bool

    @classmethod
    def of(cls, scenario: Scenario) -> "Portable":
        """With each plug-in that may hold state as an object, since by its name it is shared."""
        plugins = stateful_plugins(scenario)
        label = f"The plug-in of {' or '.join(scenario.plugins())}"
        return cls(scenario.with_overrides(plugins) if plugins else scenario, label, bool(plugins))

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return cloudpickle.loads(self._pickled()) if self.has_state else self.content

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (self._pickled(),)

    def _pickled(self) -> bytes:
        try:
            return cloudpickle.dumps(self.content)
        except (TypeError, PicklingError) as error:
            raise InputError(
                f"{self.label} cannot be copied ({error}). Keep such a thing in a module that you"
                " import: all copies then share it."
            ) from error


def input_digests(scenario: Scenario) -> dict[str, str]:
    return {
        key: " ".join(map(file_digest, (path, *companions(path))))
        for key, path in scenario.input_files().items()
    }


def _unpickled(
    scenario: Scenario, digests: dict[str, str], state: State, samples: list[dict[str, Any]] | None
) -> Branch:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the original gave them
        scenario.check()
        for key, digest in input_digests(scenario).items():
            if digest != digests[key]:
                raise InputError(
                    f"{scenario.place(key)}: this file has changed since the pickled simulation"
                    " began. Put it back as it was, or begin a new simulation."
                )
        return Branch(scenario, *prepare(scenario), digests, state, samples)
