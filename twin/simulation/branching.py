"""What a halted run is made of, in a form that can be copied and pickled.

SimPy's generators cannot be, so a copy restarts its processes from the state, as a resumed run
does. The world holds no state of the run, and is shared or built anew.
"""

import warnings
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import cloudpickle

from twin.control.memory import stateful_plugins
from twin.errors import InputError, InputWarning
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
        scenario = self.scenario
        if stateful_plugins(scenario):  # unlike deepcopy, cloudpickle copies what a closure holds
            scenario = cloudpickle.loads(_pickled(scenario))
        state, samples = deepcopy((self.state, self.samples), memo)
        return Branch(scenario, self.world, self.network, self.digests, state, samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (_pickled(self.scenario), self.digests, self.state, self.samples)


def input_digests(scenario: Scenario) -> dict[str, str]:
    return {key: file_digest(path) for key, path in scenario.input_files().items()}


def _pickled(scenario: Scenario) -> bytes:
    """With each plug-in that may hold state as an object, since by its name it would be shared."""
    plugins = stateful_plugins(scenario)
    return cloudpickle.dumps(scenario.with_overrides(plugins) if plugins else scenario)


def _unpickled(
    pickled: bytes, digests: dict[str, str], state: State, samples: list[dict[str, Any]] | None
) -> Branch:
    scenario = cloudpickle.loads(pickled)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the original gave them
        scenario.check()
        for key, digest in input_digests(scenario).items():
            if digest != digests[key]:
                raise InputError(
                    f"{scenario.place(key)}: this file has changed since the pickled simulation"
                    " began. Put it back as it was, or begin a new simulation."
                )
        return Branch(scenario, *prepare(scenario), digests, state, samples)
