"""Scenario keys as a plot's reader would say them: in words, with their unit."""

from twin.analysis.plots.style import plain

# The ends of keys, of which the first that fits is the unit.
_UNITS = {
    "m2_s3": "m\N{SUPERSCRIPT TWO}/s\N{SUPERSCRIPT THREE}",
    **{"mps": "m/s", "bps": "bit/s", "hz": "Hz", "dbsm": "dBsm", "dbm": "dBm", "db": "dB"},
    **{
        "deg": "degrees",
        "wavelengths": "wavelengths",
        "gops": "GOPS",
        "m": "m",
        "s": "s",
        "w": "W",
    },
}
# Whose setting it is, where its own name does not say.
_OWNERS = {
    **{"users": "user", "targets": "target", "base_stations": "station", "buildings": "building"},
    **{"area": "area", "clutter": "clutter", "fronthaul": "fronthaul", "energy": "power model:"},
    "control.reselection": "reselection",
}
_ACRONYMS = ("sinr", "rcs", "cpu", "mttf", "mttr")
_WORDS = {
    "users.count": "number of users",
    "users.sinr_target_db": "SINR threshold",
    "targets.count": "number of targets",
    "clutter.count": "number of clutter objects",
    "base_stations.count": "number of stations",
    "base_stations.antennas": "antennas per station",
    "base_stations.rows": "rows of antennas",
    "base_stations.seed": "seed of the stations' layout",
    "base_stations.spacing_wavelengths": "antenna spacing",
    "radio.carrier_hz": "carrier frequency",
    "radio.station_power_dbm": "power limit per station",
    "propagation.model": "propagation model",
    "control.epoch_s": "epoch length",
    "control.selection": "mode selection",
    "sensing.bandwidth_hz": "sensing bandwidth",
    "sensing.knowledge": "what the CPU knows",
    "sensing.symbols": "symbols per look",
}


def setting_label(key: str) -> str:
    """For an axis, such as ``Target speed (m/s)``."""
    words, unit = _read(key)
    return f"{words} ({unit})" if unit else words


def setting_text(key: str, value: str) -> str:
    """For a key or a title, such as ``Target speed: 30 m/s``."""
    words, unit = _read(key)
    has_unit = unit and value[-1:] in "0123456789]"
    return f"{words}: {plain(value)}" + (f" {unit}" if has_unit else "")


def _read(key: str) -> tuple[str, str]:
    section, _, name = key.rpartition(".")
    end = next((end for end in _UNITS if name.endswith(f"_{end}")), "")
    parts = [_OWNERS.get(section, section * (section.count(".") > 0)), name.removesuffix(f"_{end}")]
    words = " ".join(parts).replace(".", " ").replace("_", " ").split()
    text = _WORDS.get(key) or " ".join(w.upper() if w in _ACRONYMS else w for w in words)
    return plain(text[:1].upper() + text[1:], 60), _UNITS.get(end, "")
