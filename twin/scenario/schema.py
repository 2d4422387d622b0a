"""The whole scenario: its sections, where it came from, and what it reads."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from hashlib import sha256
from os.path import expanduser, lexists
from pathlib import Path
from reprlib import repr as brief
from textwrap import fill
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from twin.errors import InputError, abridged, require_type, warn
from twin.formats.storage import companions
from twin.plugins import is_plugin, load_plugin
from twin.scenario.base import Plugin, Section, SettingError, plugin_mark
from twin.scenario.contents import file_digest, plugin_digest
from twin.scenario.control import Control, TraceSettings
from twin.scenario.energy import EnergySettings
from twin.scenario.entities import (
    MAX_TIME_S,
    Area,
    BaseStations,
    Buildings,
    Clutter,
    Targets,
    Users,
)
from twin.scenario.fingerprint import significant, what_changed
from twin.scenario.keys import flatten, override, plain, sections
from twin.scenario.messages import explain, missing_file
from twin.scenario.network import Faults, Fronthaul
from twin.scenario.radio import PropagationSettings, Radio
from twin.scenario.sensing import Sensing
from twin.scenario.shipped import shipped_folder
from twin.scenario.source import Source

OFDM_CANCELLATION_DB = 30.0  # a transmitter's own distortion, which no canceller knows
_FEWEST_SUBCARRIERS = 4
_MOST_KEYS_SHOWN = 10


class Scenario(Section):
    """These keys stand at the top of the file, before the first section."""

    seed: int = Field(1, ge=0, le=10**18)
    """Fixes every random draw. Runs with one seed have the same movements and channels."""
    duration_s: float = Field(10.0, ge=1e-6, le=MAX_TIME_S)
    """How much time to simulate."""
    radio: Radio = Radio()
    area: Area = Area()
    base_stations: BaseStations = BaseStations()
    users: Users = Users()
    targets: Targets = Targets()
    clutter: Clutter = Clutter()
    buildings: Buildings = Buildings()
    propagation: PropagationSettings = PropagationSettings()
    control: Control = Control()
    fronthaul: Fronthaul = Fronthaul()
    faults: Faults = Faults()
    sensing: Sensing = Sensing()
    energy: EnergySettings = EnergySettings()
    trace: TraceSettings = TraceSettings()

    _source: Source = PrivateAttr(default_factory=Source)

    @model_validator(mode="after")
    def _fit_the_waveform(self) -> Self:
        if self.sensing.waveform == "none":
            return self
        radio, spacing_hz = self.radio, self.sensing.subcarrier_spacing_hz
        if radio.bandwidth_hz is None:
            raise SettingError(
                "sensing.waveform",
                "'ofdm' needs radio.bandwidth_hz, which sets its subcarriers and the noise. Add it,"
                " as in bandwidth_hz = 20e6 under [radio].",
            )
        if radio.bandwidth_hz < _FEWEST_SUBCARRIERS * spacing_hz:
            raise SettingError(
                "sensing.subcarrier_spacing_hz",
                f"fewer than {_FEWEST_SUBCARRIERS} subcarriers of {spacing_hz:g} Hz fit into"
                f" radio.bandwidth_hz ({radio.bandwidth_hz:g} Hz). Lower it, or widen the band.",
            )
        if "direct_path_cancellation_db" not in radio.model_fields_set:  # and it stays unset
            values = dict(radio, direct_path_cancellation_db=OFDM_CANCELLATION_DB)
            vars(self)["radio"] = Radio.model_construct(radio.model_fields_set, **values)
        return self

    @classmethod
    def from_settings(
        cls, settings: Mapping[str, Any], source: Source, overrides: Mapping[str, Any] | None = None
    ) -> Self:
        """Validate nested settings with overrides on top. No input file is opened."""
        settings, overrides = plain(settings), overrides or {}
        for key, value in overrides.items():
            override(settings, cls, key, _found_from_here(key, plain(value), source.folder))
        source = replace(source, overridden=(*source.overridden, *flatten(overrides)))
        try:
            scenario = cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(explain(error, cls, source)) from None
        scenario._source = source
        return scenario

    @classmethod
    def from_resolved(cls, resolved: Mapping[str, Any], folder: Path | None = None) -> Self:
        """The scenario behind ``resolved()``. It touches no file and imports no plug-in."""
        source = Source() if folder is None else Source(folder=folder)
        sensing = resolved.get("sensing")
        if isinstance(sensing, Mapping) and sensing.get("waveform") == "ofdm":
            sensing = {key: value for key, value in sensing.items() if key != "integration_gain_db"}
            resolved = {**resolved, "sensing": sensing}
        return cls.from_settings(resolved, source)

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed. None takes a key back to its default."""
        require_type("overrides", overrides, Mapping, "a dict such as {'users.count': 4}")
        changed = self.from_settings(plain(self), self._source, overrides)
        changed.check(since=self)
        return changed

    def __repr__(self) -> str:
        """Its name, and the first of the keys that are off their default."""
        given, usual = (flatten(scenario.resolved()) for scenario in (self, type(self)()))
        keys = [f"{key}={_shown(value)}" for key, value in given.items() if value != usual.get(key)]
        shown = ", ".join(abridged(keys, _MOST_KEYS_SHOWN)) or "every key at its default"
        text = f"<Scenario {self.name}: {shown}>"
        return fill(text, 100, subsequent_indent="  ", break_long_words=False)

    __str__ = __repr__

    @property
    def name(self) -> str:
        return self._source.name

    @property
    def folder(self) -> Path:
        """Where relative file names and plug-in modules are looked for."""
        return self._source.folder

    def place(self, key: str) -> str:
        """The start of a message about ``key``, such as ``city.toml, line 12: users.count``."""
        return self._source.place(key)

    def warn(self, key: str, complaint: str, stacklevel: int = 2) -> None:
        """Warn of the setting ``key``, at its place."""
        warn(f"{self.place(key)}: {complaint}", stacklevel + 1)

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, fit for JSON. A gain that a waveform derives is None."""
        settings = self.model_dump(mode="json")
        if self.sensing.waveform == "ofdm":
            settings["sensing"]["integration_gain_db"] = None
        return settings

    @property
    def has_clutter(self) -> bool:
        """Whether things other than targets echo."""
        users = self.sensing.user_echoes and self.users.has_any
        return self.sensing.waveform == "ofdm" and (users or self.clutter.has_any)

    def input_files(self) -> dict[str, Path]:
        """The files that the scenario reads, by dotted key."""
        return {
            f"{prefix}file": self.folder / expanduser(name)  # noqa: PTH111 (never raises)
            for prefix, section in sections(self)
            if (name := getattr(section, "file", None)) is not None
        }

    def plugins(self) -> dict[str, Plugin]:
        """The plug-ins that the scenario uses, by dotted key."""
        return {
            prefix + name: value
            for prefix, section in sections(self)
            for name, value in section
            if is_plugin(value) and plugin_mark(type(section).model_fields[name])
        }

    def load_plugin(self, key: str) -> Callable[..., Any]:
        """The callable that one of the keys in ``plugins()`` names."""
        try:
            return load_plugin(self.plugins()[key], self.folder)
        except InputError as error:
            raise InputError(f"{self.place(key)}: {error}") from error

    def fingerprint(self) -> str:
        """A hash of the settings and of what the input files and local plug-ins hold.

        It does not change when the scenario and its files move, or when a release adds a key.
        """
        settings = flatten(significant(self.resolved(), type(self)))
        for key, path in self.input_files().items():
            self._require_file(key, path)
            settings[key] = " ".join(map(file_digest, (path, *companions(path))))
        for key, plugin in self.plugins().items():
            settings[f"{key} code"] = plugin_digest(plugin, self.folder)
        return sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()

    @classmethod
    def what_changed(cls, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
        """Why two resolved scenarios have different fingerprints, as the end of a sentence."""
        return what_changed(old, new, cls)

    def check(self, since: "Scenario | None" = None) -> None:
        """Refuse missing files and warn of keys without effect, bar those already in ``since``."""
        known_files = since.input_files().items() if since else {}.items()
        for key, path in self.input_files().items():
            if (key, path) not in known_files:
                self._require_file(key, path)
        known_idle = since._idle().items() if since else {}.items()
        for key, (value, reason) in self._idle().items():
            if (key, (value, reason)) not in known_idle:
                self.warn(key, f"has no effect {reason}.", stacklevel=3)

    def _require_file(self, key: str, path: Path) -> None:
        try:
            cause = None if path.is_file() else missing_file(path)
        except OSError as error:
            cause = f"cannot be opened ({error.strerror})."
        if cause:
            if not str(path).isprintable():
                cause += " Write paths with forward slashes: a backslash starts an escape."
            raise InputError(f"{self.place(key)}: {cause}")

    def _uses_area(self) -> bool:
        if self.sensing.knowledge == "tracks" or self.sensing.waveform == "ofdm":  # it is watched
            return True
        return bool(self.base_stations.unlisted_count or self.users.roam or self.targets.roam)

    def _idle(self) -> dict[str, tuple[Any, str]]:
        """The value and the reason of each key that is off its default, yet does nothing."""
        idle = {}
        for prefix, section in sections(self):
            reasons = section.idle_keys() if isinstance(section, Section) else {}
            if section is self.area and not self._uses_area():
                reasons = dict.fromkeys(Area.model_fields, "while nobody is placed or roams in it")
            if section is self.users and self.control.outage_target:
                reasons.pop("speed_mps", None)  # the speed assumed of a user seen only once
            if section is self.control and self.sensing.knowledge == "tracks":
                reasons.pop("objective", None)  # it decides which looks search
            if section is self.targets and self.sensing.knowledge == "tracks":
                reasons["weights"] = "with knowledge = 'tracks', as tracks have no true identity"
            if section is self.sensing and not self.control.has_requirement:
                reasons["required_sinr_db"] = "unless control.objective is 'energy' or 'rate'"
            if self.control.has_requirement:
                reason = f"with control.objective = '{self.control.objective}'"
                unused = {"targets.": ["weights"], "sensing.": ["search_weight"]}
                unused["control.reselection."] = ["reviews", "draws"]
                reasons |= dict.fromkeys(unused.get(prefix, ()), reason)
            if section is self.trace and self.sensing.waveform == "ofdm":
                reasons["record"] = "with sensing.waveform = 'ofdm', whose traces keep the beams"
            if section is self.clutter and self.sensing.waveform == "none":
                reasons = dict.fromkeys(Clutter.model_fields, "unless sensing.waveform = 'ofdm'")
            for name, reason in reasons.items():
                field, value = type(section).model_fields[name], getattr(section, name)
                default = field.get_default(call_default_factory=True, validated_data=dict(section))
                if value != default:
                    idle[prefix + name] = value, reason
        return idle


def _shown(value: Any) -> str:
    is_tables = isinstance(value, list) and value and isinstance(value[0], dict)
    return f"[{len(value)} listed]" if is_tables else brief(value)


def _found_from_here(key: str, value: Any, folder: Path) -> Any:
    """An overriding file name that is not beside the scenario may be in the working directory."""
    if not (key.endswith(".file") and isinstance(value, str)) or lexists(folder / value):
        return value
    if lexists(value) or folder == shipped_folder():
        return value if value.startswith("~") else str(Path(value).absolute())
    return value
