"""The CPU's calls of the solver, with the scenario's methods."""

from typing import Any

import numpy as np

from twin.control.belief import Goal
from twin.control.plan import modes_in, quantised
from twin.control.prediction import ChannelPrediction
from twin.optimize.delivery import counted_targets
from twin.optimize.objective import Objective
from twin.optimize.requirement import UNMET
from twin.optimize.solve import ignores_objective, solve
from twin.plugins import is_plugin
from twin.radio import Design, sensing_sinr, user_sinr
from twin.radio.mode import Modes
from twin.scenario import Scenario
from twin.scenario.control import TEXTBOOK_SOLVERS
from twin.units import from_db

# Of what fair shares would give it, for a place that cannot have the requirement. Set by judgement.
_EASED_SHARE = 0.5
_LEAST_REQUIRED = 1e-30


class Designer:
    def __init__(self, scenario: Scenario) -> None:
        control = scenario.control
        self._methods: dict[str, Any] = {
            key: scenario.load_plugin(f"control.{key}") if is_plugin(method) else method
            for key, method in (("selection", control.selection), ("solver", control.solver))
        }
        self._searches = control.selection in ("search", "exhaustive")
        if control.solver in TEXTBOOK_SOLVERS:
            self._methods |= control.model_dump(include={"sensing_share", "serving_stations"})

    def with_modes(self, prediction: ChannelPrediction, modes: Modes) -> Design:
        goal = prediction.beams_goal
        return self._design(prediction.problem(goal), goal, prediction, is_transmitter=modes)

    def with_new_modes(
        self, prediction: ChannelPrediction, start: Modes | None, seed: np.random.Generator
    ) -> Design:
        problem, goal = self._for_modes(prediction), prediction.modes_goal
        pinned = dict(prediction.pinned)
        return self._design(problem, goal, prediction, pinned=pinned, start=start, seed=seed)

    def unless_little_better(
        self, prediction: ChannelPrediction, design: Design, in_force: Modes, margin_db: float
    ) -> Design:
        """``design``, if it beats the modes in force by the margin; else the best for those."""
        if np.array_equal(modes_in(design), in_force):
            return design
        problem = self._for_modes(prediction)
        held = self._design(problem, prediction.modes_goal, prediction, is_transmitter=in_force)
        is_better = _merit(problem, design, 1.0) > _merit(problem, held, float(from_db(margin_db)))
        return design if is_better else held

    def _for_modes(self, prediction: ChannelPrediction) -> dict[str, Any]:
        ahead = prediction.forecast(prediction.lead_s, draw=0) if prediction.lead_s else None
        problem = prediction.modes_problem(ahead)
        if not self._searches:
            problem.pop("fronthaul", None)  # the others choose by rules that do not ask the links
        return problem

    def _design(
        self, problem: dict[str, Any], goal: Goal, prediction: ChannelPrediction, **modes: Any
    ) -> Design:
        """A place that cannot be covered must neither starve the tracks nor keep all awake."""
        design = self._solve(problem, modes)
        if design.status != UNMET or goal.steering is None or goal.required is None:
            return design
        shared = {key: problem[key] for key in ("snapshot", "fronthaul") if key in problem}
        # Plug-ins are not asked, as they may know no objective but the scenario's.
        fair_modes = modes if self._searches else {"is_transmitter": modes_in(design)}
        fair = solve(**shared, **fair_modes, objective="proportional_fair", weights=goal.weights)
        within_reach = _EASED_SHARE * sensing_sinr(problem["snapshot"], fair)
        within_reach[: prediction.belief.snapshot.targets] = np.inf
        required = np.clip(within_reach, _LEAST_REQUIRED, goal.required)
        return self._solve(problem | {"required_sinr": required}, modes)

    def _solve(self, problem: dict[str, Any], modes: dict[str, Any]) -> Design:
        arguments = problem | self._methods | modes
        has_modes = "is_transmitter" in modes
        if ignores_objective(arguments["solver"], arguments["selection"], has_modes):
            del arguments["objective"]  # or ``solve`` would warn of it
        return solve(**arguments)


def _merit(problem: dict[str, Any], design: Design, bonus: float) -> tuple[int, bool, float]:
    """The users served, whether any requirement is met, and the objective times ``bonus``."""
    snapshot, modes = problem["snapshot"], modes_in(design)
    if "fronthaul" in problem:
        snapshot = quantised(snapshot, problem["fronthaul"](modes[None])[1][0])
    name, is_met = problem["objective"], design.status != UNMET
    if name == "energy" and is_met:
        value = 1 / problem["power_model"].drawn(snapshot, design).total_w
    elif name == "rate" and is_met:
        margins = user_sinr(snapshot, design) / snapshot.sinr_target
        value = margins[design.served].min(initial=np.inf)
    else:
        weights = problem["weights" if "weights" in problem else "required_sinr"]
        objective = Objective(name if "weights" in problem else "max_min", weights)
        seen = counted_targets(snapshot, objective, modes, free=True)
        sinr = sensing_sinr(snapshot, design)
        value = objective.among(seen).value(sinr[seen]) if seen.any() else 0.0
    return design.served.sum(), is_met, bonus * value
