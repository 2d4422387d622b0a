"""What the CPU computes. It sees reports and the damage it has learnt of, never the world."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.fronthaul import (
    Allocation,
    FaultState,
    Network,
    allocate,
    expected_allocation,
    find_routes,
)
from twin.fronthaul.messages import design_bits, transit_ns
from twin.optimize.objective import Objective
from twin.optimize.solve import solve
from twin.plugins import is_plugin
from twin.radio import Design, Snapshot, sensing_sinr, user_sinr
from twin.scenario import Scenario
from twin.simulation.designs import silence, widened
from twin.simulation.outlook import Outlook
from twin.simulation.policies import load_policy
from twin.simulation.reports import Instant, tracked
from twin.simulation.state import NEVER, CpuState, Feedback, Plan
from twin.simulation.view import View
from twin.units import NS_PER_S, Bools, Floats, Ints, from_db, to_ns
from twin.world import Propagation
from twin.world.streams import stream


@dataclass(frozen=True, eq=False)
class Selection:
    """One reselection: why it ran, how many stations it changed, and any beams it came with."""

    reason: str
    changes: int
    design: Design | None


class Controller:
    """Chooses modes and beams. All that it remembers is in ``state``."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        radio: Propagation,
        weights: Floats,
        state: CpuState,
    ) -> None:
        control = scenario.control
        self._scenario, self._control, self._state = scenario, control, state
        self._network, self._radio, self._weights = network, radio, weights
        self._pinned = control.pinned(network.station_ids)
        for station, mode in self._pinned.items():  # even for one that is down at every selection
            state.is_transmitter[station] = mode == "transmit"
        self._policy = load_policy(scenario)
        self._methods: dict[str, Any] = {
            key: scenario.load_plugin(f"control.{key}") if is_plugin(method) else method
            for key, method in (("selection", control.selection), ("solver", control.solver))
        }
        self._routes = find_routes(network, FaultState())

    def learn(self, damage: FaultState) -> None:
        self._routes = find_routes(self._network, damage)

    def select(self, report: Instant, feedback: Feedback | None, now_ns: int) -> Selection | None:
        """Ask the policy, and choose new modes if it wants them or the old ones will not do."""
        state = self._state
        self._track(report)
        estimate = expected_allocation(self._routes)
        usable = estimate.carried
        if not self._can_split(usable):
            state.selected_bits = None
            return None
        reason = self._why_required(report.snapshot)
        view = self._view(self._outlook(report, estimate, now_ns), feedback, reason is not None)
        answer = self._policy(view)
        dwell_ns = to_ns(self._control.reselection.min_dwell_s)
        if reason is None and (answer is False or report.time_ns - state.selected_ns < dwell_ns):
            return None

        design = None if isinstance(answer, np.ndarray) else self._run_selector(view)
        modes = state.is_transmitter.copy()
        modes[usable] = answer if design is None else design.is_transmitter
        changes = 0 if view.is_transmitter is None else int(np.sum(modes != state.is_transmitter))
        state.is_transmitter, state.selected_ns = modes, report.time_ns
        state.selected_users = report.snapshot.users
        state.selected_targets = report.snapshot.targets
        state.selected_bits = self._granted_bits()
        if (state.selected_bits != _bits(estimate)).any():
            design = None  # its beams were made for other quantisation noise
        return Selection(reason or "policy", changes, design)

    def beamform(self, report: Instant, now_ns: int, design: Design | None = None) -> Plan:
        """Beams for the modes held. ``design`` is given where selection has made them already."""
        state, scene = self._state, report.scene
        self._track(report)
        allocation = self._allocation()
        outlook = self._outlook(report, allocation, now_ns)
        expected = outlook.expected
        active, modes = allocation.carried, state.is_transmitter[allocation.carried]
        if state.selected_bits is None or modes.all() or not modes.any():
            active, design = np.zeros_like(active), silence(expected)
        else:
            if design is None:
                weights = self._weights[scene.targets.index]
                design = self._solve(outlook.to_design_on, weights, is_transmitter=modes)
            design = widened(design, active)
        return Plan(
            design=design,
            active=active,
            left_out=self._routes.reachable & ~allocation.carried,
            users=scene.users.index,
            targets=scene.targets.index,
            user_sinr=user_sinr(expected, design),
            sensing_sinr=sensing_sinr(expected, design),
            selected_ns=state.selected_ns,
        )

    def _why_required(self, report: Snapshot) -> str | None:
        state = self._state
        if state.selected_ns == NEVER:
            return "start"
        if state.selected_bits is None or (state.selected_bits != self._granted_bits()).any():
            return "network changed"
        antennas = report.antennas * int(np.sum(state.is_transmitter & (state.selected_bits >= 0)))
        if report.users > max(antennas, state.selected_users):
            return "more users than transmit antennas"
        if report.targets and not state.selected_targets:  # those modes had no regard for sensing
            return "first target"
        return None

    def _run_selector(self, view: View) -> Design:
        design = self._solve(
            view.report,
            view.weights,
            pinned=view.pinned,
            start=view.is_transmitter,
            seed=stream(self._scenario.seed, "selection", to_ns(view.time_s)),
        )
        hysteresis_db = self._control.reselection.hysteresis_db
        if (
            view.required
            or not hysteresis_db
            or (design.is_transmitter == view.is_transmitter).all()
        ):
            return design
        held = self._solve(view.report, view.weights, is_transmitter=view.is_transmitter)
        objective = Objective(self._control.objective, view.weights)

        def merit(candidate: Design, margin_db: float) -> tuple[int, float]:
            sinr = sensing_sinr(view.report, candidate) * from_db(margin_db)
            return candidate.served.sum(), objective.value(sinr) if len(sinr) else 0.0

        return design if merit(design, 0) > merit(held, hysteresis_db) else held

    def _view(self, outlook: Outlook, feedback: Feedback | None, required: bool) -> View:
        state, scene, usable = self._state, outlook.report.scene, outlook.allocation.carried
        is_first = state.selected_ns == NEVER
        if feedback is None or feedback.selected_ns != state.selected_ns:
            feedback = Feedback(state.selected_ns, None, None)
        stations = np.flatnonzero(usable).tolist()
        return View(
            control=self._control,
            time_s=scene.time_s,
            station_ids=tuple(self._network.node_ids[station] for station in stations),
            user_ids=scene.users.ids,
            target_ids=scene.targets.ids,
            user_position_m=scene.users.position_m.copy(),
            target_position_m=scene.targets.position_m.copy(),
            user_velocity_mps=state.users.known_velocity_mps,
            target_velocity_mps=state.targets.known_velocity_mps,
            is_transmitter=None if is_first else state.is_transmitter[usable],
            selected_s=None if is_first else state.selected_ns / NS_PER_S,
            required=required,
            sensing_db=feedback.sensing_db,
            outage_share=feedback.outage_share,
            weights=self._weights[scene.targets.index],
            pinned={n: self._pinned[j] for n, j in enumerate(stations) if j in self._pinned},
            memory=state.memory,
            _outlook=outlook,
        )

    def _outlook(self, report: Instant, allocation: Allocation, now_ns: int) -> Outlook:
        snapshot, state = report.snapshot, self._state
        bits = design_bits(snapshot.antennas, snapshot.users, snapshot.targets)
        live_ns = now_ns + to_ns(self._control.compute_delay_s)
        live_ns += transit_ns(self._routes, bits, upward=False)
        age_s = (live_ns - report.time_ns) / NS_PER_S
        return Outlook(
            self._scenario, self._radio, report, state.users, state.targets, allocation, age_s
        )

    def _solve(self, snapshot: Snapshot, weights: Floats, **choices: Any) -> Design:
        objective = self._control.objective
        return solve(snapshot, objective=objective, weights=weights, **self._methods, **choices)

    def _track(self, report: Instant) -> None:
        state = self._state
        state.users = tracked(state.users, report.scene.users, report.time_ns)
        state.targets = tracked(state.targets, report.scene.targets, report.time_ns)

    def _allocation(self) -> Allocation:
        return allocate(self._routes, self._state.is_transmitter, self._routes.reachable)

    def _granted_bits(self) -> Ints:
        return _bits(self._allocation())

    def _can_split(self, usable: Bools) -> bool:
        pins = [self._pinned.get(station) for station in np.flatnonzero(usable).tolist()]
        return len(pins) >= 2 and set(pins) not in ({"transmit"}, {"receive"})


def _bits(allocation: Allocation) -> Ints:
    return np.where(allocation.carried, allocation.bits, -1)
