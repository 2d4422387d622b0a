"""Every dataset of a trace, declared once. Writer, reader, export and manual follow this file."""

from dataclasses import dataclass

import numpy as np

from twin.radio.mode import Mode
from twin.radio.power import PowerDrawn

FORMAT = "isac-twin trace"
FORMAT_VERSION = 3

# A dataset that starts with one of these axes grows during the run. Their scales count from 0.
GROWING_AXES = ("epoch", "sample", "event", "stream", "detection")
# The scales of these hold ids, which differ from run to run.
ENTITY_AXES = ("bs", "user", "target", "node", "link")
LABELS = {
    "xyz": ("x", "y", "z"),
    "xy": ("x", "y"),
    "end": ("a", "b"),
    "direction": ("a_to_b", "b_to_a"),
    "part": tuple(name.removesuffix("_w") for name in PowerDrawn._fields),
    "bound": ("east", "north", "radius", "lowest", "highest"),
    "channel": ("user_channel", "steering", "rcs", "bs_channel"),
}
AXES = {
    "epoch": "control epoch",
    "sample": "measurement",
    "event": "event",
    "stream": "transmitted stream",
    "detection": "detection",
    "bs": "base station",
    "from_bs": "transmitting base station",
    "antenna": "antenna",
    "from_antenna": "transmitting antenna",
    "user": "user",
    "target": "target",
    "scatterer": "target, user's body or mover",
    "track": "slot for a track",
    "node": "fronthaul node",
    "link": "fronthaul link",
    "building": "building",
    "ring": "outline or courtyard",
    "vertex": "corner of a ring",
    "xyz": "east, north, up",
    "from_xyz": "east, north, up",
    "xy": "east, north",
    "end": "end of a link",
    "direction": "direction along a link",
    "part": "part of the power drawn",
    "bound": "measure of a cylinder",
    "channel": "array of a snapshot",
}

TEXT = "text"
MODES = {Mode.OFF: "out_of_service", Mode.RECEIVE: "receive", Mode.TRANSMIT: "transmit"}
SERVED = {-1: "absent", 0: "not_served", 1: "served"}
STATUSES = ("converged", "step_limit", "stalled", "overrun", "no_split", "requirement_unmet")
ASLEEP, WAKING = 1, 2
SLEEP = {0: "awake", ASLEEP: "asleep", WAKING: "waking"}

# The state that a run resumes from. A finished trace does not have it.
CHECKPOINT = "resume/checkpoint"


@dataclass(frozen=True)
class Dataset:
    """One dataset. ``flags`` names the values of one that holds codes."""

    name: str
    axes: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    flags: dict[int, str] | None = None

    @property
    def group(self) -> str:
        """The empty string at the root."""
        return self.name.rpartition("/")[0]

    @property
    def attributes(self) -> dict[str, str | np.ndarray]:
        """What the file says of it, by the CF conventions."""
        words: dict[str, str | np.ndarray] = {"units": self.units, "long_name": self.long_name}
        if self.flags:
            words["flag_values"] = np.array(list(self.flags), dtype=self.dtype)
            words["flag_meanings"] = " ".join(self.flags.values())
        return words

    @property
    def grows(self) -> bool:
        return self.axes[0] in GROWING_AXES

    @property
    def is_scale(self) -> bool:
        return self.axes == (self.name.rpartition("/")[2],)


def _group(group: str, *rows: tuple) -> tuple[Dataset, ...]:
    prefix = f"{group}/" if group else ""
    return tuple(Dataset(prefix + name, tuple(axes.split()), *rest) for name, axes, *rest in rows)


_INSTANT = "instantaneous SINR at live_time_s, often in mid-switch"

MEANS = _group(
    "",
    (
        "mean_sensing_sinr_db",
        "epoch target",
        "f8",
        "dB",
        "sensing SINR, linear mean over the epoch",
    ),
    ("mean_sum_sensing_sinr_db", "epoch", "f8", "dB", "sum of sensing SINRs, linear epoch mean"),
    ("mean_user_sinr_db", "epoch user", "f8", "dB", "user SINR, mean in dB while it gets a signal"),
    ("user_rate_bps_hz", "epoch user", "f8", "bit/s/Hz", "rate, mean over the epoch"),
    (
        "user_guaranteed_rate_bps_hz",
        "epoch user",
        "f8",
        "bit/s/Hz",
        "mean rate, up to the target's",
    ),
    ("user_outage_share", "epoch user", "f8", "1", "share of the epoch spent in outage"),
    ("user_present_s", "epoch user", "f8", "s", "time that the user's means cover"),
    ("target_present_s", "epoch target", "f8", "s", "time that the target's mean covers"),
)
PER_EPOCH = _group(
    "",
    ("time_s", "epoch", "f8", "s", "when the epoch began"),
    ("live_time_s", "epoch", "f8", "s", "when the instantaneous values were measured"),
    ("reselected", "epoch", "i1", "1", "1 where mode selection ran"),
    ("switches", "epoch", "i4", "1", "stations that changed mode"),
    ("overrun", "epoch", "i1", "1", "1 where the epoch found the CPU busy"),
    ("status", "epoch", "i1", "1", "how the epoch's solve ended", dict(enumerate(STATUSES))),
    ("solver_steps", "epoch", "i4", "1", "steps that the solver took"),
    ("solve_time_s", "epoch", "f8", "s", "wall-clock time of the solve"),
    ("user_sinr_db", "epoch user", "f8", "dB", f"{_INSTANT}; see mean_user_sinr_db"),
    ("planned_user_sinr_db", "epoch user", "f8", "dB", "user SINR that the CPU expected"),
    ("served", "epoch user", "i1", "1", "whether the design serves the user", SERVED),
    ("user_position_m", "epoch user xyz", "f8", "m", "user position at time_s"),
    ("live_user_position_m", "epoch user xyz", "f8", "m", "user position at live_time_s"),
    ("sensing_sinr_db", "epoch target", "f8", "dB", f"{_INSTANT}; see mean_sensing_sinr_db"),
    ("planned_sensing_sinr_db", "epoch target", "f8", "dB", "sensing SINR that the CPU expected"),
    ("target_position_m", "epoch target xyz", "f8", "m", "target position at time_s"),
    ("live_target_position_m", "epoch target xyz", "f8", "m", "target position at live_time_s"),
    ("mode", "epoch bs", "i1", "1", "instantaneous mode at live_time_s", MODES),
    ("in_service", "epoch bs", "i1", "1", "0 where failed or cut off at live_time_s"),
    ("planned_mode", "epoch bs", "i1", "1", "mode that the CPU chose", MODES),
    ("tx_power_w", "epoch bs", "f8", "W", "instantaneous transmit power at live_time_s"),
    ("fronthaul_bits", "epoch bs", "i2", "1", "bits per I or Q sample, 0 if not quantised"),
    ("distortion", "epoch bs", "f8", "1", "relative mean squared error of the quantiser"),
    ("link_up", "epoch link", "i1", "1", "1 where the link works at live_time_s"),
    ("link_load_bps", "epoch link direction", "f8", "bit/s", "IQ traffic at live_time_s"),
    ("channel_check", "epoch channel", "f8", "1", "check value of the true channels"),
)
STATIC = _group(
    "",
    ("bs_position_m", "bs xyz", "f8", "m", "station position"),
    ("bs_bearing_rad", "bs", "f8", "rad", "broadside, clockwise from north"),
    ("bs_power_limit_w", "bs", "f8", "W", "the station's own power limit, inf for none"),
    ("user_sinr_target_db", "user", "f8", "dB", "SINR target"),
    ("target_weight", "target", "f8", "1", "weight in the sensing objective"),
    ("node_kind", "node", TEXT, "1", "cpu, bs or switch"),
    ("node_position_m", "node xyz", "f8", "m", "node position, NaN where unknown"),
    ("link_ends", "link end", "i4", "1", "the link's nodes, as indices along node"),
    ("link_capacity_bps", "link", "f8", "bit/s", "capacity in each direction"),
    ("link_length_m", "link", "f8", "m", "link length"),
)
SAMPLES = _group(
    "samples",
    ("time_s", "sample", "f8", "s", "when the sample began to hold"),
    ("epoch", "sample", "i8", "1", "the epoch in which it falls"),
    ("user_sinr_db", "sample user", "f8", "dB", "delivered user SINR"),
    ("sensing_sinr_db", "sample target", "f8", "dB", "delivered sensing SINR"),
    ("mode", "sample bs", "i1", "1", "mode", MODES),
    ("tx_power_w", "sample bs", "f8", "W", "transmit power"),
)
DETECTOR = _group(
    "samples",
    ("detection_probability", "sample target", "f8", "1", "probability of detection in one look"),
    ("combined_paths", "sample target", "i4", "1", "paths that the detector adds, 0 if absent"),
)
VELOCITIES = _group(
    "",
    ("user_velocity_mps", "epoch user xyz", "f8", "m/s", "user velocity at time_s"),
    ("target_velocity_mps", "epoch target xyz", "f8", "m/s", "target velocity at time_s"),
)
ENERGY = _group(
    "",
    ("power_drawn_w", "epoch", "f8", "W", "by the whole network, mean over the epoch"),
    ("asleep", "epoch bs", "i1", "1", "1 where the station sleeps at live_time_s"),
)
STATES = _group(
    "samples",
    ("waiting", "sample", "i1", "1", "1 until the first design goes live"),
    ("sleep", "sample bs", "i1", "1", "whether the station sleeps", SLEEP),
    ("power_parts_w", "sample part", "f8", "W", "power drawn"),
)
# Every run writes these, but formats 1 and 2 lack them.
SINCE_FORMAT_3 = VELOCITIES + ENERGY + STATES
EVENTS = _group(
    "events",
    ("time_s", "event", "f8", "s", "when it happened"),
    ("kind", "event", TEXT, "1", "what happened"),
    ("subject", "event", TEXT, "1", "id of what it happened to"),
    ("detail", "event", TEXT, "1", "more, in words"),
)
DESIGNS = _group(
    "designs",
    ("is_transmitter", "epoch bs", "i1", "1", "1 where the design on air transmits"),
    ("served", "epoch user", "i1", "1", "whether it serves the user", SERVED),
    ("status", "epoch", "i1", "1", "how its solve ended", dict(enumerate(STATUSES))),
    ("steps", "epoch", "i4", "1", "steps that its solve took"),
    ("filters", "epoch target bs antenna", "c16", "1", "receive filters"),
    ("first_stream", "epoch", "i8", "1", "the epoch's first row of beams"),
    ("streams", "epoch", "i4", "1", "the epoch's number of rows of beams"),
    ("beams", "stream bs antenna", "c16", "sqrt(W)", "beams: present users in order, then radar"),
)
CHANNELS = _group(
    "channels",
    ("user_channel", "epoch bs user antenna", "c16", "1", "station-to-user channel"),
    ("steering", "epoch bs target antenna", "c16", "1", "steering vector with path loss"),
    ("rcs", "epoch bs from_bs target", "c16", "1", "echo coefficient"),
    ("bs_channel", "epoch bs from_bs antenna from_antenna", "c16", "1", "BS-to-BS channel"),
)
TRACKS = _group(
    "",
    ("track_id", "epoch track", "i8", "1", "which track holds the slot, -1 for none"),
    ("track_position_m", "epoch track xyz", "f8", "m", "estimated position at time_s"),
    ("track_velocity_mps", "epoch track xyz", "f8", "m/s", "estimated velocity"),
    ("track_covariance_m2", "epoch track xyz from_xyz", "f8", "m2", "covariance of the position"),
)
DETECTIONS = _group(
    "detections",
    ("time_s", "detection", "f8", "s", "when the look was taken"),
    ("received_s", "detection", "f8", "s", "when the CPU had it"),
    ("epoch", "detection", "i8", "1", "the epoch of the look"),
    ("position_m", "detection xyz", "f8", "m", "measured position"),
    ("covariance_m2", "detection xyz from_xyz", "f8", "m2", "reported covariance"),
    ("sinr_db", "detection", "f8", "dB", "SINR of the detection"),
)
DETECTED_VELOCITY = _group(
    "detections",
    ("velocity_mps", "detection xyz", "f8", "m/s", "measured velocity"),
    ("velocity_covariance_m2_s2", "detection xyz from_xyz", "f8", "m2/s2", "its covariance"),
)
# What a waveform's samples are made from: the network and all that echoes, as each epoch ends.
LOOKS = _group(
    "looks",
    ("watched_m", "bound", "f8", "m", "the upright cylinder that is watched"),
    ("rcs_dbsm", "scatterer", "f8", "dBsm", "mean radar cross section"),
    ("spread_db", "scatterer", "f8", "dB", "deviation of a log-normal fluctuation, 0 if Gaussian"),
    ("position_m", "epoch scatterer xyz", "f8", "m", "true position at the epoch's end"),
    ("velocity_mps", "epoch scatterer xyz", "f8", "m/s", "true velocity at the epoch's end"),
    ("live_target_velocity_mps", "epoch target xyz", "f8", "m/s", "velocity at live_time_s"),
    ("mode", "epoch bs", "i1", "1", "mode at the epoch's end", MODES),
    ("first_stream", "epoch", "i8", "1", "the first row of designs/beams that is on air then"),
    ("streams", "epoch", "i4", "1", "the number of those rows"),
)
BUILDINGS = _group(
    "buildings",
    ("height_m", "building", "f8", "m", "height of the flat roof"),
    ("ring_building", "ring", "i4", "1", "the ring's building; its first ring is its outline"),
    ("vertex_ring", "vertex", "i4", "1", "the vertex's ring, whose last vertex repeats its first"),
    ("vertex_m", "vertex xy", "f8", "m", "vertex position"),
)

ALWAYS = MEANS + PER_EPOCH + STATIC + SAMPLES + EVENTS
OPTIONAL = (
    *(SINCE_FORMAT_3 + DETECTOR + DESIGNS + CHANNELS + BUILDINGS),
    *(TRACKS + DETECTIONS + DETECTED_VELOCITY + LOOKS),
)
DATASETS = {dataset.name: dataset for dataset in ALWAYS + OPTIONAL}


def with_scales(datasets: tuple[Dataset, ...]) -> tuple[Dataset, ...]:
    """A scale for each axis of each group, then ``datasets``.

    Each group has scales of its own, because xarray does not look for them in the root.
    """
    places = dict.fromkeys((dataset.group, axis) for dataset in datasets for axis in dataset.axes)
    return tuple(_scale(group, axis) for group, axis in places) + datasets


def _scale(group: str, axis: str) -> Dataset:
    is_text = axis.removeprefix("from_") in (*ENTITY_AXES, *LABELS, "scatterer")
    return _group(group, (axis, axis, TEXT if is_text else "i8", "1", AXES[axis]))[0]


DECLARED = {dataset.name: dataset for dataset in with_scales(ALWAYS + OPTIONAL)}
