"""What the stations really send and hear, and what that delivers on the true channel."""

from dataclasses import dataclass, replace

import numpy as np

from twin.constants import FLOOR_DB
from twin.control.belief import NEVER
from twin.control.plan import Plan, for_those_present, quantised, silence
from twin.control.state import Feedback
from twin.fronthaul import Allocation, FaultState, Network, allocate, find_routes
from twin.optimize.objective import Objective
from twin.radar.exposure import PathSinr
from twin.radar.waveform import Waveform
from twin.radio import Design, best_filters, sensing_sinr, user_sinr
from twin.radio.mode import Mode, Modes, modes_of, switched_off
from twin.radio.sinr import echo_power, path_gain
from twin.simulation.reports import GroundTruth, Reporter, Truth
from twin.simulation.state import AccessState
from twin.trace.means import in_outage
from twin.units import Bools, Floats, to_db


@dataclass(frozen=True, eq=False)
class Measurement:
    """What is on air, on the channel of one instant. SINRs are linear, for those present.

    ``paths`` is of the targets and then of any clutter. It is None where sensing is coherent.
    """

    truth: GroundTruth
    allocation: Allocation
    design: Design
    mode: Modes
    user_sinr: Floats
    sensing_sinr: Floats
    paths: PathSinr | None

    @property
    def in_outage(self) -> Bools:
        """[K]."""
        return in_outage(to_db(self.user_sinr), to_db(self.truth.snapshot.sinr_target))


class RadioAccess:
    """The stations, under the faults that there really are. All they remember is in ``state``."""

    def __init__(
        self,
        network: Network,
        truth: Truth,
        reporter: Reporter,
        waveform: Waveform | None,
        state: AccessState,
    ) -> None:
        self.state, self._waveform = state, waveform
        self.routes = find_routes(network, FaultState())
        self._truth, self._reporter = truth, reporter
        self._latest: Measurement | None = None

    def apply_faults(self, faults: FaultState) -> None:
        """A station that is cut off falls silent, and stays so until a new design reaches it."""
        self.routes = find_routes(self.routes.network, faults)
        self.state.lost = self.state.lost | ~self.routes.reachable
        self._latest = None

    def apply(self, plan: Plan, lost: Bools, switch_ends_ns: int | None) -> Bools:
        """Put a plan on air at the stations that got it. Returns those [J] that change mode.

        A station's first mode is no change, and nor is that with which it wakes. One that changes
        again in mid-switch starts over.
        """
        state = self.state
        state.plan, state.lost = plan, lost
        state.is_waiting &= plan.awaits_first_modes
        tuned = np.where(self._told == Mode.OFF, state.tuned, self._told)
        changing = (state.tuned != Mode.OFF) & (state.tuned != tuned)
        changing &= ~plan.asleep
        state.tuned, state.wakes_ns[~plan.asleep] = switched_off(tuned, plan.asleep), NEVER
        if switch_ends_ns is not None:
            state.switch_ends_ns[changing] = switch_ends_ns
        self._latest = None
        return changing

    def end_switches(self, now_ns: int) -> Bools:
        """Returns the stations [J] whose switch ends now."""
        done = self.state.switch_ends_ns == now_ns
        self.state.switch_ends_ns[done] = NEVER
        self._latest = None
        return done

    @property
    def resting(self) -> Bools:
        """[J] the stations that the plan on air lets sleep."""
        return np.zeros_like(self.state.lost) if self.state.plan is None else self.state.plan.asleep

    def asleep(self, time_ns: int) -> Bools:
        """[J] those of them that had not begun to wake by then."""
        wakes_ns = self.state.wakes_ns
        return self.resting & ((wakes_ns == NEVER) | (wakes_ns > time_ns))

    @property
    def left_out(self) -> Bools:
        """[J] the stations that are reachable, but whose stream the links cannot carry."""
        plan = self.state.plan
        if plan is None:
            return np.zeros_like(self.state.lost)
        carried = allocate(self.routes, self._told).carried
        return (plan.left_out & ~self.state.lost) | ((self._told != Mode.OFF) & ~carried)

    def measure(self, time_ns: int) -> Measurement:
        """What is on air now, on the channel of ``time_ns``."""
        if self._latest is None or self._latest.truth.time_ns != time_ns:
            self._latest = self._measure(time_ns, self.state.switch_ends_ns != NEVER)
        return self._latest

    def take_feedback(self, now_ns: int, objective: str, weights: Floats) -> None:
        """Note for the CPU what the new plan delivers, as if every switch had ended.

        A CPU that is not told of targets gets, for sensing, only what it expected of its tracks.
        """
        state = self.state
        assert state.plan is not None
        if (state.switch_ends_ns == NEVER).all():
            measured = self.measure(now_ns)
        else:
            measured = self._measure(now_ns, switching=np.zeros_like(state.lost))
        snapshot, sinr = measured.truth.snapshot, measured.sensing_sinr
        if self._reporter.tells_of_targets:
            weights = weights[measured.truth.scene.targets.index]
        else:
            sinr, weights = state.plan.sensing_sinr, np.ones(len(state.plan.targets))
        sensing_db = outage_share = None
        if len(sinr):
            sensing = Objective(objective, weights).value(sinr)
            sensing_db = max(float(to_db(sensing)), FLOOR_DB)
        if snapshot.users:
            outage_share = float(measured.in_outage.mean())
        state.feedback = Feedback(state.plan.selected_ns, sensing_db, outage_share)

    def _measure(self, time_ns: int, switching: Bools) -> Measurement:
        truth, plan = self._truth(time_ns), self.state.plan
        allocation = allocate(self.routes, self._told)
        snapshot, scene = quantised(truth.snapshot, allocation.distortion), truth.scene
        silent, is_told = switching | ~allocation.carried, self._reporter.tells_of_targets
        if plan is None:
            design = silence(snapshot)
        else:
            targets = scene.targets.index if is_told else plan.targets
            design = for_those_present(plan, scene.users.index, targets)
            design = design.without(silent) if silent.any() else design
        if snapshot.coherent:
            paths, sensing = None, sensing_sinr(snapshot, design)
        else:
            if self._waveform or not is_told:
                design = self._with_filters_for(truth, design, allocation, silent)
            paths = self._paths(truth, design, allocation)
            design = replace(design, filters=design.filters[: snapshot.targets])
            sensing = paths.drawn[: snapshot.targets].sum(axis=(1, 2))
        mode = modes_of(design.is_transmitter, ~silent)
        users = user_sinr(snapshot, design)
        return Measurement(truth, allocation, design, mode, users, sensing, paths)

    def _paths(self, truth: GroundTruth, design: Design, allocation: Allocation) -> PathSinr:
        echoing = quantised(truth.echoing, allocation.distortion)
        gain, expected = path_gain(echoing, design), self._reporter.expected_echo_power(truth)
        if self._waveform:
            gain *= self._waveform.beside_streams(int(design.beams.any(axis=(0, 1)).sum()))
        return PathSinr(gain * echo_power(echoing), gain * expected)

    def _with_filters_for(
        self, truth: GroundTruth, design: Design, allocation: Allocation, silent: Bools
    ) -> Design:
        """The CPU holds all samples, and filters them for every place, each target's included.

        With a waveform it learns the interference from those samples, and so needs no model of it.
        """
        known = truth.echoing if self._waveform else self._reporter.as_modelled(truth)
        modelled = quantised(known, allocation.distortion)
        filters = best_filters(modelled, design.is_transmitter, design.beams)
        filters[:, silent] = 0
        return replace(design, filters=filters)

    @property
    def planned(self) -> Modes:
        """[J] the modes of the latest plan to go live."""
        plan = self.state.plan
        return modes_of(False, np.zeros_like(self.state.lost)) if plan is None else plan.modes

    @property
    def _told(self) -> Modes:
        """[J] the same, but only for the stations that the plan has reached."""
        return switched_off(self.planned, self.state.lost)
