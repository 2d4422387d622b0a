"""The recipe of a whole run: a scenario becomes a trace, and the trace its headline figures."""

from pathlib import Path

from twin.analysis.metrics.summary import headline, summarize
from twin.errors import InputError
from twin.scenario import Scenario
from twin.simulation.runner import run
from twin.study.jobs import Outcome, Recipe
from twin.study.versions import why_outdated
from twin.trace import open_trace

_SELECTION_EPOCHS = 8  # a selection takes about as long as this many epochs with modes held


def _simulate(scenario: Scenario, path: Path) -> None:
    """A half-done trace is finished, or begun again if it cannot be resumed."""
    begun = path.exists()
    under_way = False

    def progress(done: int, total: int) -> None:
        nonlocal under_way
        under_way = True

    try:
        run(scenario, path, resume=True, progress=progress)
    except InputError:
        if under_way or not begun:
            raise
        run(scenario, path, force=True)


def _read(path: Path, fingerprint: str) -> Outcome | None:
    with open_trace(path) as trace:
        if trace.fingerprint != fingerprint:
            raise InputError(f"{path} is the trace of another scenario than its name says.")
        if not trace.complete:
            return None
        return Outcome(headline(summarize(trace)), trace.versions["isac-twin"], why_outdated(trace))


def effort(scenario: Scenario) -> float:
    """Roughly in proportion to the time that a run takes. It only sets the order of the runs."""
    control, reselection = scenario.control, scenario.control.reselection
    period_s = reselection.period_s or control.epoch_s
    selections_per_s = {
        "never": 0.0,
        "triggered": 1.0,
        "lookahead": 3 * reselection.reviews / (reselection.period_s or 1.0),
    }.get(str(reselection.policy), 1 / period_s)
    steps = scenario.duration_s * (1 / control.epoch_s + _SELECTION_EPOCHS * selections_per_s)
    antennas = (scenario.base_stations.count or 16) * scenario.base_stations.antennas
    size = antennas**2 * (1 + (scenario.users.count or 8))
    return steps * size * (1000 if control.solver == "reference" else 1)


TRACES = Recipe(_simulate, _read, suffix=".h5", noun="run")
