"""What a reader must know to read a summary rightly."""

from collections.abc import Iterator
from typing import NamedTuple

from twin.analysis.formatting import Summary, decibels, instant, percent, seconds
from twin.analysis.metrics.operation import COARSE_BITS
from twin.constants import FLOOR_DB
from twin.errors import counted

_FEW_PAIRS = 12  # by judgement: six pairs gave ghosts, and the paper's network gives none
_FAR_LONGER = 3  # coherence times in an epoch


class Note(NamedTuple):
    """The one-screen summary has room for ``urgent`` only."""

    urgent: str
    rest: str = ""

    @property
    def full(self) -> str:
        return f"{self.urgent} {self.rest}".strip()


def notes(summary: Summary) -> list[Note]:
    """What may mislead in this particular trace, the gravest first."""
    writers = (
        _unfinished,
        _corrected,
        _unserved,
        _unmet,
        _hovering,
        _ghosts,
        _quantisation,
        _late_start,
        _floor,
        _stalled,
        _view,
    )
    return [note for write in writers for note in write(summary)]


def nobody_served(summary: Summary) -> bool:
    return (summary["users"]["outage_share"] or 0) > 1 - 1e-9


def nothing_sensed(summary: Summary) -> bool:
    return summary["sensing"]["sum_floor_share"] in (1, None)


def beams_outlive_the_channel(summary: Summary) -> bool:
    coherence_s = summary["users"]["coherence_time_s"]
    return bool(coherence_s and summary["trace"]["epoch_s"] > _FAR_LONGER * coherence_s)


def _unfinished(summary: Summary) -> Iterator[Note]:
    trace = summary["trace"]
    held = f"the trace holds {trace['epochs']:,} of {trace['planned_epochs']:,} epochs"
    if trace["complete"]:
        return
    if trace["in_progress"]:
        yield Note(f"The run is in progress: so far {held}.")
    else:
        yield Note(f"The run is unfinished: {held}. To finish it, run it again with --resume.")


def _unserved(summary: Summary) -> Iterator[Note]:
    if not nobody_served(summary):
        return
    stations = summary["stations"]
    if summary["users"]["served_mean_db"] is not None:
        cause = (
            "Users got a signal, but always below their SINR target. Check the delays and speeds,"
            " and whether control.solver heeds that target."
        )
    elif not stations["mean_transmitters"] + stations["mean_receivers"]:
        cause = "No station was ever on air. Check their number, the delays and the fronthaul."
    else:
        cause = (
            "No design could meet any user's SINR target. Check users.sinr_target_db, the power,"
            " the noise and the distances."
        )
    yield Note(cause)


def _corrected(summary: Summary) -> Iterator[Note]:
    if not (corrections := summary["trace"]["corrections"]):
        return
    subjects = " and ".join(dict.fromkeys(each["subject"] for each in corrections))
    faults = (f"Releases before {each['release']} {each['fault']}." for each in corrections)
    yield Note(
        f"isac-twin {summary['trace']['release']} made this trace, and a later release corrected"
        f" {subjects}. Run it again before you publish.",
        " ".join(faults),
    )


def _unmet(summary: Summary) -> Iterator[Note]:
    control = summary["control"]
    if unmet := control["statuses"]["requirement_unmet"]:
        yield Note(
            f"In {percent(unmet / control['epochs'])} of the epochs a target could not get the"
            f" required {decibels(summary['energy']['required_sinr_db'])}, and the beams did their"
            " best for the weakest.",
            "Reselect more often, or lower sensing.required_sinr_db.",
        )


def _hovering(summary: Summary) -> Iterator[Note]:
    waveform = summary["sensing"]["waveform"]
    if slow := [one for one in waveform["each"] if one["too_slow_share"]] if waveform else []:
        worst = max(slow, key=lambda target: target["too_slow_share"])
        others = f" So did {counted(len(slow) - 1, 'other target')} at times." * (len(slow) > 1)
        yield Note(
            f"{worst['id']} hovered or stood still (under {waveform['slowest_mps']:.2g} m/s) for"
            f" {percent(worst['too_slow_share'])} of its time. The static canceller then removes"
            " most of its echo with the direct path, and at a standstill all of it, so that it is"
            f" lost.{others}",
            "A longer sensing.coherent_interval_s hears slower targets.",
        )


def _ghosts(summary: Summary) -> Iterator[Note]:
    """Where a waveform's detections are better than those of a receiver that has only samples."""
    sensing, stations = summary["sensing"], summary["stations"]
    if not (sensing["waveform"] and summary["tracking"] and sensing["present"]):
        return
    pairs = (stations["mean_transmitters"] or 0) * (stations["mean_receivers"] or 0)
    doubt = "a real receiver would report some ghosts and gross errors, and this run has none."
    advice = "docs/ofdm.md says how many, and trace.capture(epoch).detect() shows them."
    if pairs < _FEW_PAIRS:
        yield Note(f"With about {counted(round(pairs), 'path')} between stations, {doubt}", advice)
    elif sensing["waveform"]["clutter"]:
        yield Note(f"Of clutter that few stations hear, {doubt}", advice)
    elif sensing["undetected_share"]:
        yield Note("", f"Of echoes near the threshold, {doubt} {advice}")


def _quantisation(summary: Summary) -> Iterator[Note]:
    fronthaul = summary["fronthaul"]
    if fronthaul["coarse_share"]:
        yield Note(
            f"{percent(fronthaul['coarse_share'])} of the streams had at most {COARSE_BITS} bits a"
            f" sample (the fewest: {fronthaul['fewest_bits']:g}). With so few, real quantisers move"
            " users' SINRs, so outage may be understated.",
            "The model takes quantisation noise as independent between antennas. Its error was not"
            " measured on this network; docs/analysis.md has it for another.",
        )


def _late_start(summary: Summary) -> Iterator[Note]:
    first_s, epoch_s = summary["control"]["first_design_s"] or 0, summary["trace"]["epoch_s"]
    if first_s >= epoch_s and first_s > summary["window"]["start_s"]:
        yield Note(
            "",
            f"The first design went live at {instant(first_s)}. The epochs that ended before it"
            " count as outage and as undetected, but not in the sensing means in dB.",
        )


def _floor(summary: Summary) -> Iterator[Note]:
    sensing = summary["sensing"]
    floor_share = sensing["sum_floor_share"] or 0
    if floor_share:
        text = (
            f"In {percent(floor_share)} of the epochs nothing was sensed, and they count at the"
            f" floor of {FLOOR_DB:g} dB in the sensing means."
        )
        if floor_share < 1 - 1e-9:
            rest_db = (sensing["sum_mean_db"] - floor_share * FLOOR_DB) / (1 - floor_share)
            text += f" Without them the sum's mean in dB is {decibels(rest_db)}."
        yield Note(text)
    if (sensing["weakest_floor_share"] or 0) > floor_share + 1e-9:
        yield Note(
            f"The weakest target is at the floor of {FLOOR_DB:g} dB in"
            f" {percent(sensing['weakest_floor_share'])} of the epochs."
        )


def _stalled(summary: Summary) -> Iterator[Note]:
    if stalled := summary["control"]["statuses"]["stalled"]:
        yield Note(
            f"The solver stalled in {counted(stalled, 'epoch')}.",
            "Those designs meet the constraints, but may sense less well than they could.",
        )


def _view(summary: Summary) -> Iterator[Note]:
    """Which of the two views of time the trace takes, and whether that matters."""
    users, period_s = summary["users"], summary["trace"]["sample_period_s"]
    ageing = ""
    if beams_outlive_the_channel(summary):
        ageing = (
            f"The epoch ({seconds(summary['trace']['epoch_s'])}) is far longer than the channel's"
            f" coherence time ({seconds(users['coherence_time_s'])} at the users' mean speed of"
            f" {users['user_speed_mps']:.2g} m/s). "
        )
    if period_s is not None:
        view = (
            "Beams are held between designs and measured on the true channel every"
            f" {seconds(period_s)}, so these figures include their ageing."
        )
    else:
        view = (
            "Each design is measured as it goes live, and that value stands until the next: the"
            " figures are those of a network that re-precodes every slot, except while its CPU is"
            " busy selecting modes."
        ) + " Set trace.sample_period_s to see what held beams deliver." * bool(ageing)
    yield Note("", ageing + view)


def definitions(summary: Summary) -> dict[str, str]:
    method = summary["method"]
    found = {
        "time": "Means, shares and percentiles are weighted by time, while an entity is present.",
        "mean_db": "Sensing, mean in dB: linear while one design is on air, then in dB over time.",
        "served_mean_db": "Users' mean and the gaps: in dB, while anything is delivered.",
        "linear": "Taken in linear units: each 'linear mean', and the means of rate, Pd, power and"
        " load.",
        "guaranteed_rate": "Guaranteed rate: with each user's SINR capped at their target.",
        "outage": f"Outage: more than {method['outage_tolerance_db']:g} dB below the SINR target,"
        " or dropped.",
        "floor": f"Floor: lower SINRs, and nothing delivered, count as {method['floor_db']:g} dB.",
        "percentiles": f"Percentiles are right to {method['percentile_resolution_db']:g} dB; those"
        f" of one target to {method['target_percentile_resolution_db']:g} dB.",
    }
    if tracking := summary["tracking"]:
        found["tracking"] = (
            f"Held: a confirmed track is within {tracking['held_within_m']:g} m. Errors are those"
            " of held targets; GOSPA also counts missed targets and false tracks."
        )
        found["identity_switches"] = (
            "Identity switch: a target's track is no longer that near, and another holds it."
        )
        found["as_received"] = (
            "Tracks count from when the CPU had them. A look misses a target if no detection is"
            " that near, even while a track coasts on."
        )
    return found
