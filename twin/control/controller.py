"""What the CPU computes. It sees reports and the faults it has learnt of, never the world."""

from dataclasses import dataclass, replace

import numpy as np

from twin.control.belief import NEVER, Belief, Estimator, Report
from twin.control.designer import Designer
from twin.control.plan import Plan, modes_in, silence
from twin.control.prediction import ChannelPrediction, RandomStreams
from twin.control.state import CpuState, Feedback, Selection
from twin.control.view import View
from twin.fronthaul import (
    Allocation,
    FaultState,
    Network,
    SharedLinks,
    allocate,
    expected_allocation,
    find_routes,
)
from twin.fronthaul.messages import design_bits, transit_ns
from twin.optimize.admission import admit_on_air
from twin.optimize.mode_constraints import pins_among
from twin.radio import Design, sensing_sinr, user_sinr
from twin.radio.design import widened
from twin.radio.mode import Mode, Modes, is_split, switched_off
from twin.radio.power import PowerModel
from twin.scenario import Scenario
from twin.units import NS_PER_S, Bools, Ints, to_ns


@dataclass(frozen=True, eq=False)
class Decision:
    """Why a selection runs, how many stations it changes, and any beams that came with it."""

    reason: str
    changes: int
    design: Design | None


class Controller:
    """Chooses modes and beams. All that it remembers is in ``state``.

    For each report, ``review`` gives the policy's view, ``select`` acts on the policy's answer,
    and ``beamform`` makes the plan. New modes are pending until ``adopt`` finds them ready.
    """

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        estimator: Estimator,
        random: RandomStreams,
        state: CpuState,
    ) -> None:
        control = scenario.control
        self._control, self._state = control, state
        self._network, self._estimator, self._random = network, estimator, random
        self._pinned = control.pinned(network.station_ids)
        for station, mode in self._pinned.items():  # even for one that is down at every selection
            state.held.modes[station] = Mode[mode.upper()]
        self._designer, self._power_model = Designer(scenario), PowerModel(**dict(scenario.energy))
        self._routes = find_routes(network, FaultState())
        self._latest: tuple[Report, Belief] | None = None

    def learn(self, faults: FaultState) -> None:
        self._routes = find_routes(self._network, faults)

    def review(self, report: Report, feedback: Feedback | None, now_ns: int) -> View | None:
        """What the policy is to decide on; None if there is no split, or a selection is running."""
        state, belief = self._state, self._believe(report)
        if state.pending is not None:
            return None
        estimate = expected_allocation(self._routes)
        if not self._can_split(estimate.carried):
            state.held = replace(state.held, bits=None)
            return None
        self._reviewed = self._predict(belief, estimate, now_ns)
        if (links := SharedLinks(self._routes)).depend_on_modes:
            self._reviewed = replace(self._reviewed, links=links)
        return self._view(self._reviewed, feedback)

    def select(self, answer: bool | Modes, now_ns: int) -> Decision | None:
        """Choose new modes if the policy's ``answer`` asks for them or the old ones will not do."""
        held, prediction = self._state.held, self._reviewed
        belief, estimate = prediction.belief, prediction.allocation
        reason = self._why_required(prediction)
        dwell_ns = to_ns(self._control.reselection.min_dwell_s)
        if reason is None and (answer is False or belief.time_ns - held.report_ns < dwell_ns):
            return None

        design = None if isinstance(answer, np.ndarray) else self._run_selector(prediction)
        modes = held.modes.copy()
        modes[estimate.carried] = answer if design is None else modes_in(design)
        if self._control.objective == "energy":  # no selector sees those whose links are too thin
            unusable = self._routes.reachable & ~estimate.carried
            unusable[list(self._pinned)] = False
            modes = switched_off(modes, unusable)
        changes = 0 if held.report_ns == NEVER else int(np.sum(modes != held.modes))
        bits = _bits(allocate(self._routes, modes))
        self._state.pending = Selection(
            modes=modes,
            report_ns=belief.time_ns,
            users=belief.users.index,
            targets=len(prediction.modes_goal.weights),
            bits=bits,
            ready_ns=now_ns + to_ns(self._control.selection_delay_s),
        )
        is_guessed = Mode.OFF in held.modes or prediction.fade_margin > 1 or prediction.lead_s
        searches = design is not None and prediction.beams_goal.steering is not None
        if searches or is_guessed or (bits != _bits(estimate)).any():
            design = None  # its beams were made for other places, channels or quantisation noise
        return Decision(reason or "policy", changes, design)

    def adopt(self, report: Report, now_ns: int) -> None:
        """Hold the pending modes from now on, if they are ready and all their stations report."""
        state, pending = self._state, self._state.pending
        if pending and pending.ready_ns <= now_ns and not pending.needs(report.asleep).any():
            state.held, state.pending = pending, None

    def beamform(self, report: Report, now_ns: int, design: Design | None = None) -> Plan:
        """Beams for the modes held. ``design`` is given where selection has made them already."""
        held, belief = self._state.held, self._believe(report)
        allocation = allocate(self._routes, held.modes)
        prediction = self._predict(belief, allocation, now_ns)
        expected = prediction.expected
        carried, modes = allocation.carried, switched_off(held.modes, ~allocation.carried)
        if held.bits is None or not is_split(modes):
            modes, design = switched_off(modes, carried), silence(expected)
        else:
            if design is None:
                design = self._designer.with_modes(prediction, held.modes[carried])
                design = replace(design, filters=design.filters[: expected.targets])
            design = replace(widened(design, carried), steps=int(design.steps))
        return Plan(
            design=design,
            modes=modes,
            left_out=held.needs(self._routes.reachable & ~allocation.carried),
            users=belief.users.index,
            targets=belief.targets.index,
            user_sinr=user_sinr(expected, design),
            sensing_sinr=sensing_sinr(expected, design),
            selected_ns=held.report_ns,
            asleep=held.modes == Mode.OFF,
            awaits_first_modes=held.report_ns == NEVER and self._state.pending is not None,
        )

    def _believe(self, report: Report) -> Belief:
        """The policy and the beams mostly share a report."""
        if self._latest is None or self._latest[0] is not report:
            self._latest = report, self._estimator.update(report)
        return self._latest[1]

    def _why_required(self, prediction: ChannelPrediction) -> str | None:
        held, snapshot = self._state.held, prediction.belief.snapshot
        if held.report_ns == NEVER:
            return "start"
        if held.bits is None or (held.bits != _bits(allocate(self._routes, held.modes))).any():
            return "network changed"
        antennas = snapshot.antennas * int(np.sum(held.modes[held.bits >= 0] == Mode.TRANSMIT))
        if snapshot.users > max(antennas, len(held.users)):
            return "more users than transmit antennas"
        if snapshot.targets and not held.targets:  # those modes had no regard for sensing
            return "first target"
        return "new user" if self._sleeps_through_newcomer(prediction) else None

    def _sleeps_through_newcomer(self, prediction: ChannelPrediction) -> bool:
        """Whether the few that ``energy`` left awake fall short since a user has come."""
        held = self._state.held
        if self._control.objective != "energy":
            return False
        modes = held.modes[prediction.allocation.carried]
        if Mode.OFF not in modes or np.isin(prediction.belief.users.index, held.users).all():
            return False
        served = admit_on_air(prediction.to_design_on, modes, prediction.links)
        return not served.all()

    def _run_selector(self, prediction: ChannelPrediction) -> Design:
        belief, usable = prediction.belief, prediction.allocation.carried
        in_force, seed = self._in_force(usable), self._random("selection", belief.time_ns)
        design = self._designer.with_new_modes(prediction, in_force, seed)
        hysteresis_db = self._control.reselection.hysteresis_db
        if in_force is None or not hysteresis_db or self._why_required(prediction):
            return design
        return self._designer.unless_little_better(prediction, design, in_force, hysteresis_db)

    def _view(self, prediction: ChannelPrediction, feedback: Feedback | None) -> View:
        held, belief, usable = self._state.held, prediction.belief, prediction.allocation.carried
        if feedback is None or feedback.selected_ns != held.report_ns:
            feedback = Feedback(held.report_ns, None, None)
        in_force = self._in_force(usable)
        return View(
            control=self._control,
            time_s=belief.time_ns / NS_PER_S,
            station_ids=tuple(self._network.node_ids[j] for j in np.flatnonzero(usable).tolist()),
            user_ids=belief.users.ids,
            target_ids=belief.targets.ids,
            user_position_m=belief.users.position_m.copy(),
            target_position_m=belief.targets.position_m.copy(),
            user_velocity_mps=belief.users.known_velocity_mps,
            target_velocity_mps=belief.targets.known_velocity_mps,
            is_transmitter=None if in_force is None else in_force == Mode.TRANSMIT,
            selected_s=None if held.report_ns == NEVER else held.report_ns / NS_PER_S,
            required=self._why_required(prediction) is not None,
            sensing_db=feedback.sensing_db,
            outage_share=feedback.outage_share,
            weights=belief.weights.copy(),
            pinned=dict(prediction.pinned),
            memory=self._state.memory,
            is_awake=held.modes[usable] != Mode.OFF,
            _prediction=prediction,
        )

    def _predict(self, belief: Belief, allocation: Allocation, now_ns: int) -> ChannelPrediction:
        snapshot, control = belief.snapshot, self._control
        bits = design_bits(snapshot.antennas, snapshot.users, snapshot.targets)
        live_ns = now_ns + to_ns(control.compute_delay_s)
        live_ns += transit_ns(self._routes, bits, upward=False)
        age_s = (live_ns - belief.time_ns) / NS_PER_S
        return ChannelPrediction(
            belief,
            self._estimator,
            allocation,
            age_s,
            control,
            pins_among(self._pinned, allocation.carried),
            self._random,
            self._power_model,
        )

    def _in_force(self, usable: Bools) -> Modes | None:
        held = self._state.held
        return None if held.report_ns == NEVER else held.modes[usable]

    def _can_split(self, usable: Bools) -> bool:
        pins = [self._pinned.get(station) for station in np.flatnonzero(usable).tolist()]
        return len(pins) >= 2 and set(pins) not in ({"transmit"}, {"receive"})


def _bits(allocation: Allocation) -> Ints:
    return np.where(allocation.carried, allocation.bits, -1)
