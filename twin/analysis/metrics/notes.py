"""What a reader must know to read a summary rightly."""

from twin.analysis.formatting import Summary, decibels, percent, seconds
from twin.constants import FLOOR_DB
from twin.errors import counted

_FAR_LONGER = 3  # coherence times in an epoch


def notes(summary: Summary) -> list[str]:
    """What may mislead in this particular trace."""
    trace, sensing, statuses = summary["trace"], summary["sensing"], summary["control"]["statuses"]
    found = []
    if not trace["complete"]:
        found.append(
            f"The run is unfinished: the trace holds {trace['epochs']:,} of"
            f" {trace['planned_epochs']:,} epochs. To finish it, run it again with --resume."
        )
    found.append(_view(summary))
    floor_share = sensing["sum_floor_share"]
    if floor_share:
        note = (
            f"In {percent(floor_share)} of the epochs nothing was sensed, and they count at the"
            f" floor of {FLOOR_DB:g} dB in the sensing means."
        )
        if floor_share < 1 - 1e-9:
            rest_db = (sensing["sum_mean_db"] - floor_share * FLOOR_DB) / (1 - floor_share)
            note += f" Without them the sum's mean in dB is {decibels(rest_db)}."
        found.append(note)
    if (sensing["weakest_floor_share"] or 0) > (floor_share or 0) + 1e-9:
        found.append(
            f"The weakest target is at the floor of {FLOOR_DB:g} dB in"
            f" {percent(sensing['weakest_floor_share'])} of the epochs."
        )
    if statuses["stalled"]:
        found.append(
            f"The solver stalled in {counted(statuses['stalled'], 'epoch')}. Those designs meet"
            " the constraints, but may sense less well than they could."
        )
    return found


def _view(summary: Summary) -> str:
    """Which of the two views of time the trace takes, and whether that matters."""
    epoch_s, period_s = summary["trace"]["epoch_s"], summary["trace"]["sample_period_s"]
    coherence_s = summary["users"]["coherence_time_s"]
    ageing = ""
    if coherence_s and epoch_s > _FAR_LONGER * coherence_s:
        ageing = (
            f"The epoch ({seconds(epoch_s)}) is far longer than the channel's coherence time"
            f" ({seconds(coherence_s)} at the users' mean speed of"
            f" {summary['users']['user_speed_mps']:.2g} m/s). "
        )
    if period_s is not None:
        return (
            f"{ageing}Beams are held between designs and measured on the true channel every"
            f" {seconds(period_s)}, so these figures include their ageing."
        )
    return (
        f"{ageing}Each design is measured as it goes live, and that value stands until the next:"
        " the figures are those of a network that re-precodes every slot."
        + (" Set trace.sample_period_s to see what held beams deliver." if ageing else "")
    )


def definitions(summary: Summary) -> dict[str, str]:
    method = summary["method"]
    return {
        "time": "Means, shares and percentiles are weighted by time, while an entity is present.",
        "mean_db": "Sensing, mean in dB: linear while one design is on air, then in dB over time.",
        "served_mean_db": "Users' mean and the gaps: in dB, while anything is delivered.",
        "linear": "Taken in linear units: each 'linear mean', and the means of rate, Pd, power and"
        " load.",
        "outage": f"Outage: more than {method['outage_tolerance_db']:g} dB below the SINR target,"
        " or dropped.",
        "floor": f"Floor: lower SINRs, and nothing delivered, count as {method['floor_db']:g} dB.",
        "percentiles": f"Percentiles are right to {method['percentile_resolution_db']:g} dB; those"
        f" of one target to {method['target_percentile_resolution_db']:g} dB.",
    }
