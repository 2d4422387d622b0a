"""When to reselect the modes: the built-in policies, and the checks on a user's own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from twin.control.memory import require_plain
from twin.control.plan import modes_in
from twin.control.view import View
from twin.errors import InputError
from twin.optimize.admission import admit_on_air
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.selection.holding import held_modes
from twin.optimize.solve import solve
from twin.plugins import CheckedPlugin, is_plugin
from twin.radio import Design
from twin.radio.mode import Mode, Modes, is_split, modes_of
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.units import Bools, to_ns

POLICY_KEY = "control.reselection.policy"
DEFAULT_SENSING_DROP_DB = 3.0
# What lookahead must gain for each station that it switches. The price grows with the period, so
# that it switches no more than periodic reselection does, although it has more occasions. Both
# were fitted on `reselection`. To refit them, sweep the period from 1 to 5 s under both
# policies, and take the lowest price at which lookahead has the fewer switches.
STATION_PRICE_DB_PER_S = 0.05
MAX_STATION_PRICE_DB = 0.5


def every_epoch(view: View) -> bool:
    return True


def never(view: View) -> bool:
    return False


def periodic(view: View) -> bool:
    return _is_due(view, view.control.reselection.period_s or view.control.epoch_s)


def triggered(view: View) -> bool:
    """Reselect when sensing has dropped, users are in outage or someone has moved far.

    Each is measured from the last reselection, so a trigger that has fired starts afresh.
    """
    settings, memory = view.control.reselection, view.memory
    if view.selected_s is None or memory.get("selected_s") != view.selected_s:
        origins = memory.get("positions", {})  # those of the epoch that reselected
        memory.clear()
        memory.update(selected_s=view.selected_s, time_s=view.selected_s or 0.0, origins=origins)
    elapsed_s, memory["time_s"] = view.time_s - memory["time_s"], view.time_s
    kept = math.exp(-elapsed_s / settings.smoothing_s) if settings.smoothing_s else 0.0

    drop_db, share, distance_m = (
        settings.sensing_drop_db,
        settings.outage_share,
        settings.distance_m,
    )
    if drop_db is None and share is None and distance_m is None:
        drop_db = DEFAULT_SENSING_DROP_DB
    return any(
        [  # a list, so that every trigger keeps its memory up to date
            drop_db is not None and _sensing_drop_db(view, kept) >= drop_db,
            share is not None and _smoothed_outage(view, kept) > share,
            distance_m is not None and _farthest_move_m(view) >= distance_m,
        ]
    )


def lookahead(view: View) -> bool | Bools | Modes:
    """Choose the modes for the whole time that they will be held, net of the cost of switching."""
    control, settings = view.control, view.control.reselection
    period_s = control.lookahead_period_s
    if control.has_requirement:  # the selector then looks ahead; see `ChannelPrediction.lead_s`
        return _is_due(view, period_s)
    review_s = max(period_s / settings.reviews, control.epoch_s)
    if not (view.required or _is_due(view, review_s)):
        return False
    # Modes outlast about every other review.
    holding_s = max(min(2 * review_s, period_s), settings.min_dwell_s, control.epoch_s)
    leads_s = np.linspace(control.selection_delay_s, holding_s - control.epoch_s, settings.draws)
    futures = [view.problem(view.forecast(lead_s) if lead_s > 0 else None) for lead_s in leads_s]

    # A station that is switching spoils the nulls of all others, so the whole gap counts as lost.
    in_service = max(1 - control.switch_time_s / holding_s, 1e-3)
    hysteresis_db = 0.0 if view.required else settings.hysteresis_db
    cost_db = hysteresis_db - 10 * math.log10(in_service)
    price_db = min(STATION_PRICE_DB_PER_S * period_s, MAX_STATION_PRICE_DB)
    start = view.is_transmitter
    if start is None or not ModeConstraints.of(view.report, view.pinned).allows(modes_of(start)):
        price_db = cost_db = 0.0
        start = _best_for_now(view)
    modes = held_modes(
        [future["snapshot"] for future in futures],
        start=start,
        objective=futures[0]["objective"],
        weights=futures[0]["weights"],
        pinned=view.pinned,
        fronthaul=futures[0].get("fronthaul"),
        switch_cost_db=lambda switches: cost_db + price_db * switches if switches else 0.0,
    )
    return _users_first(view, modes, start)


BUILT_IN: dict[str, Callable[[View], Any]] = {
    policy.__name__: policy for policy in (every_epoch, never, periodic, triggered, lookahead)
}


def load_policy(scenario: Scenario) -> Callable[[View], bool | Modes]:
    """A built-in policy, or a user's own with its answers and its memory checked."""
    name = scenario.control.reselection.policy
    if not is_plugin(name):
        return BUILT_IN[str(name)]
    policy = CheckedPlugin(scenario.load_plugin(POLICY_KEY), f"The policy '{callable_name(name)}'")
    return lambda view: checked_answer(policy(view), view, policy.label)


def checked_answer(given: object, view: View, label: str) -> bool | Modes:
    """A policy's answer, if it is one and what the policy keeps in ``view.memory`` can be saved."""
    require_plain(view.memory, label, "view.memory")
    if isinstance(given, Design):
        given = modes_in(given)
    try:
        answer = np.array(given)
    except ValueError:  # a ragged list
        answer = np.array(None)
    if answer.dtype == bool and answer.ndim == 0:
        return bool(answer)
    are_modes = answer.dtype.kind in "biu" and np.isin(answer, list(Mode)).all()
    if not are_modes or answer.shape != (len(view.station_ids),):
        raise InputError(
            f"{label} must return True, False or one bool for each of the"
            f" {len(view.station_ids)} stations in view.station_ids, not {given!r:.200}."
            " To let some sleep, return a Design, or 1 to transmit, 0 to receive and -1 to sleep."
        )
    answer = answer.astype(np.int8)
    against_pins = any(answer[j] != Mode[mode.upper()] for j, mode in view.pinned.items())
    if not is_split(answer) or against_pins:
        raise InputError(
            f"{label} returned modes without a transmitter, without a receiver, or against"
            f" view.pinned, at {view.time_s:g} s: {answer.astype(int).tolist()}."
        )
    return answer


def _is_due(view: View, period_s: float) -> bool:
    """Whether a multiple of the period has passed. This keeps the mean rate with any epoch."""
    period_ns = to_ns(period_s)
    if view.selected_s is None:
        return True
    return to_ns(view.time_s) // period_ns > to_ns(view.selected_s) // period_ns


def _best_for_now(view: View) -> Bools:
    return solve(**view.problem()).is_transmitter


def _users_first(view: View, modes: Bools, start: Bools) -> Bools:
    """``modes``, unless ``start`` or the best modes for this report serve more users."""
    fronthaul = view.problem().get("fronthaul")

    def served(candidate: Bools) -> int:
        return int(admit_on_air(view.report, modes_of(candidate), fronthaul).sum())

    if served(modes) == view.report.users:
        return modes
    return max((modes, start, _best_for_now(view)), key=served)


def _sensing_drop_db(view: View, kept: float) -> float:
    if view.sensing_db is None:
        return 0.0
    memory = view.memory
    level_db = kept * memory.get("level_db", view.sensing_db) + (1 - kept) * view.sensing_db
    memory.update(level_db=level_db, peak_db=max(memory.get("peak_db", level_db), level_db))
    return memory["peak_db"] - level_db


def _smoothed_outage(view: View, kept: float) -> float:
    share = view.memory.get("outage", 0.0)
    if view.outage_share is not None:
        share = view.memory["outage"] = kept * share + (1 - kept) * view.outage_share
    return share


def _farthest_move_m(view: View) -> float:
    """Those who arrived since the reselection are measured from where they were first seen."""
    names = [("user", name) for name in view.user_ids] + [
        ("target", name) for name in view.target_ids
    ]
    places = np.vstack([view.user_position_m, view.target_position_m]).tolist()
    positions = view.memory["positions"] = dict(zip(names, places, strict=True))
    known = view.memory["origins"]
    origins = view.memory["origins"] = {name: known.get(name, at) for name, at in positions.items()}
    return max((math.dist(origins[name], at) for name, at in positions.items()), default=0.0)
