"""Which settings tell one scenario from another, whichever release wrote them down.

The first release hashed every key, defaults included. A key added since counts only where it is
off its default, so stored traces and study folders keep their fingerprints as the schema grows.
"""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from twin.errors import abridged
from twin.scenario.keys import flatten, table_type

_MOST_CHANGES_TOLD = 5

_FILE = "file encoding decimal crs length_unit recentre columns"
_CROP = "lat lon x_m y_m size_m"
_MOVERS = (
    f"{_FILE} crop ground_elevation_m frame_rate_hz time_unit time_format bonnmotion_dimensions"
    " select max_gap_s shift_s shift_m listed count speed_mps mobility height_m pause_s memory_s"
    " velocity_spread arrival_rate_hz mean_stay_s"
)
_LISTED_MOVER = "id position_m velocity_mps waypoints_m loop speed_mps arrive_s leave_s"
# The keys of the first release, by table. Never add to them.
_ALWAYS_COUNTED = {
    "": "seed duration_s radio area base_stations users targets propagation control fronthaul"
    " faults sensing trace",
    "radio.": "carrier_hz power_budget_dbm user_noise_dbm sensing_noise_dbm bandwidth_hz"
    " user_noise_figure_db sensing_noise_figure_db direct_path_cancellation_db",
    "area.": "radius_m centre_m",
    "base_stations.": f"{_FILE} crop ground_elevation_m listed count antennas height_m bearing_deg",
    "base_stations.crop.": _CROP,
    "base_stations.listed.": "id position_m bearing_deg",
    "users.": f"{_MOVERS} sinr_target_db",
    "users.crop.": _CROP,
    "users.listed.": _LISTED_MOVER,
    "targets.": f"{_MOVERS} weights kind rcs_dbsm",
    "targets.crop.": _CROP,
    "targets.listed.": _LISTED_MOVER,
    "propagation.": "model reference_gain_db user_exponent target_exponent station_exponent"
    " target_path echo_coherence_s",
    "control.": "epoch_s selection solver objective pinned_transmitters pinned_receivers"
    " compute_delay_s selection_delay_s switch_time_s estimation_error_db outage_target"
    " reselection",
    "control.reselection.": "policy period_s min_dwell_s hysteresis_db sensing_drop_db"
    " outage_share distance_m smoothing_s reviews draws",
    "fronthaul.": f"{_FILE} capacity_unit delay_unit length_scale topology branches nodes links"
    " attach cpu_node cpu_position_m capacity_bps hop_delay_s split sample_rate_hz subcarriers"
    " symbol_s max_bits min_bits",
    "fronthaul.nodes.": "id position_m",
    "fronthaul.links.": "ends capacity_bps length_m delay_s",
    "faults.": "detection_delay_s scripted station_mttf_s station_mttr_s link_mttf_s link_mttr_s",
    "faults.scripted.": "time_s duration_s station link",
    "sensing.": "false_alarm_rate integration_gain_db detection_threshold",
    "trace.": "record sample_period_s",
}


def significant(settings: Any, model: type[BaseModel] | None, prefix: str = "") -> Any:
    """Resolved settings without the later keys that are at their default."""
    if model is not None and isinstance(settings, list):
        return [significant(entry, model, prefix) for entry in settings]
    if model is None or not isinstance(settings, Mapping):
        return settings
    kept, counted = {}, _ALWAYS_COUNTED.get(prefix, "").split()
    for name, value in settings.items():
        if (field := model.model_fields.get(name)) is None:
            kept[name] = value
            continue
        inner = table_type(field.annotation) if isinstance(value, Mapping | list) else None
        inner_prefix = f"{prefix}{name}."
        kept[name] = significant(value, inner, inner_prefix)
        if name not in counted and not field.is_required():
            default = field.get_default(call_default_factory=True, validated_data={})
            if kept[name] == significant(to_jsonable_python(default), inner, inner_prefix):
                del kept[name]
    return kept


def what_changed(old: Mapping[str, Any], new: Mapping[str, Any], model: type[BaseModel]) -> str:
    """Why two resolved scenarios have different fingerprints, as the end of a sentence."""
    was, now = flatten(old), flatten(new)
    counts_then, counts_now = (flatten(significant(settings, model)) for settings in (old, new))

    def told(settings: Mapping[str, Any], key: str) -> str:
        return json.dumps(settings[key]) if key in settings else "unset"

    changes = [
        f"{key} was {told(was, key)} and is now {told(now, key)}"
        for key in counts_then | counts_now
        if counts_then.get(key, ...) != counts_now.get(key, ...)
    ]
    shown = "; ".join(abridged(changes, _MOST_CHANGES_TOLD))
    return shown or "an input file or a plug-in has other contents now"
