"""A look's samples, made again from what the trace holds of its epoch."""

import os
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.radar.capture import Capture
from twin.radar.looks import Radar
from twin.radar.samples import Scattering, Transmission, received
from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.radio.mode import Mode
from twin.trace import replay
from twin.trace.rebuild import Rebuilder
from twin.tracking.volume import WatchedVolume
from twin.units import Complexes, Floats, Ints, from_db, to_ns
from twin.world.scene import Scatterers
from twin.world.streams import stream

MAX_CAPTURE_BYTES = 8 << 30
_NEGLIGIBLE_DISTORTION = 1e-3  # of a quantiser; that of 6 bits


def captured(
    rebuilder: Rebuilder,
    row: replay.Row,
    snapshot: Snapshot,
    end_s: float,
    receivers: ArrayLike | None,
    place: str,
) -> Capture:
    """``row`` has the epoch's datasets, the ``scatterer`` ids and the look's ``beams``."""
    scenario, stations, radio = rebuilder.scenario, rebuilder.stations, rebuilder.model
    radar = Radar(scenario, stations, radio, WatchedVolume(*row["looks/watched_m"].tolist()))
    waveform, beams = radar.waveform, row["beams"].transpose(1, 2, 0)
    assert waveform is not None
    beams = beams[:, :, beams.any(axis=(0, 1))]
    listening = _listening(row["looks/mode"], receivers, place)
    _require_samples(rebuilder, row, snapshot, waveform, beams, place)
    truth, random = _scatterers(row), partial(stream, scenario.seed, "samples", to_ns(end_s))
    # The echoes have the strengths that the run measured, and keep them if they stay coherent.
    is_steady = waveform.interval_s <= scenario.propagation.echo_coherence_s
    times_s = row["live_time_s"] + (np.zeros(1) if is_steady else waveform.time_s)
    _require_room(waveform, len(listening), beams, len(times_s) * len(truth.ids), place)

    scattering = _scattering(rebuilder, waveform, truth, times_s, random)
    sent = Transmission(waveform, stations.position_m, beams, random)
    left = float(from_db(-scenario.radio.direct_path_cancellation_db))
    direct = snapshot.bs_channel / np.sqrt(left)
    iq = received(sent, listening, direct, left, scattering, snapshot.sensing_noise_w)

    targets = int(np.sum(truth.index < len(row["live_target_position_m"])))
    lowest_m = min(radar.volume.lowest_m, 0.0 if scenario.has_clutter else np.inf)
    doubts = []
    if (row["distortion"] > _NEGLIGIBLE_DISTORTION).any():
        doubts.append(
            f"{place}: the samples are as the antennas hear them, without the coarse quantisers of"
            " this fronthaul, so their detections will be better than the run's."
        )
    return Capture(
        listening, iq, end_s, stations.ids, truth, targets, sent, radar, lowest_m, doubts
    )


def _scatterers(row: replay.Row) -> Scatterers:
    index = np.flatnonzero(np.isfinite(row["looks/position_m"][:, 0]))
    names = ("position_m", "velocity_mps", "rcs_dbsm", "spread_db")
    columns = (row[f"looks/{name}"][index] for name in names)
    return Scatterers(index, tuple(row["scatterer"][index]), *columns)


def _scattering(
    rebuilder: Rebuilder,
    waveform: Waveform,
    truth: Scatterers,
    times_s: Floats,
    random: Callable[..., np.random.Generator],
) -> Scattering:
    """In the middle of the interval, and as strong as they are at ``times_s``.

    A body is no point, so its echo comes from ``error_floor_m`` beside its centre (glint). That
    place drifts by as much a second, but less if the body barely moves, or the drift would carry
    its echo past the canceller.
    """
    scenario, radio = rebuilder.scenario, rebuilder.model
    glint = [random("glint", name).standard_normal((2, 3)) for name in truth.ids]
    off_m, off_mps = scenario.sensing.error_floor_m * np.reshape(glint, (-1, 2, 3)).swapaxes(0, 1)
    speed_mps = np.linalg.norm(truth.velocity_mps, axis=1, keepdims=True)
    velocity_mps = truth.velocity_mps + off_mps * np.minimum(speed_mps / waveform.resolution_mps, 1)
    position_m = truth.position_m + off_m - velocity_mps * waveform.interval_s / 2
    coefficients = np.empty((len(times_s), *[len(rebuilder.stations.ids)] * 2, len(glint)), complex)
    for each, time_s in zip(coefficients, times_s.tolist(), strict=True):
        each[:] = radio.echoes.scattered(truth, time_s)
    return Scattering(position_m, velocity_mps, radio.target_steering(position_m), coefficients)


def _listening(mode: Ints, receivers: ArrayLike | None, place: str) -> Ints:
    listening = np.flatnonzero(mode == Mode.RECEIVE)
    if not len(listening):
        raise InputError(f"{place}: no station listened as it ended. Choose another epoch.")
    chosen = listening if receivers is None else np.atleast_1d(receivers)
    if chosen.dtype.kind not in "iu" or chosen.ndim > 1 or not np.isin(chosen, listening).all():
        raise InputError(
            f"{place}: receivers must be indices of stations that listen, not {receivers!r:.100}."
            f" Choose from {listening.tolist()}."
        )
    return np.array(list(dict.fromkeys(chosen.tolist())))


def _require_samples(
    rebuilder: Rebuilder,
    row: replay.Row,
    snapshot: Snapshot,
    waveform: Waveform,
    beams: Complexes,
    place: str,
) -> None:
    if not beams.size:
        raise InputError(f"{place}: nothing was sent as it ended. Choose another epoch.")
    if beams.shape[2] >= waveform.symbols:
        raise InputError(
            f"{place}: the canceller leaves nothing of {waveform.symbols} symbols that carry"
            f" {beams.shape[2]} streams. Run with more sensing.symbols."
        )
    if "channels/rcs" in row:
        modelled = rebuilder.modelled(row)
        for name in ("steering", "rcs"):
            if not np.allclose(getattr(modelled, name), getattr(snapshot, name), 1e-5, 0):
                raise InputError(
                    f"{place}: its echoes came from a plug-in or a scene file, which a trace cannot"
                    " ask again, so their samples cannot be made."
                )


def _require_room(
    waveform: Waveform, receivers: int, beams: Complexes, draws: int, place: str
) -> None:
    """Beside the samples there are those sent, the canceller's work on each stream, and so many
    ``draws`` of an echo's coefficient for each pair of stations."""
    stations, antennas, streams = beams.shape
    grid_bytes, most_bytes = 8 * waveform.symbols * waveform.subcarriers, _most_bytes()
    each = antennas * grid_bytes
    shared = (stations + 12) * each + 8 * streams * grid_bytes + 16 * stations**2 * draws
    if shared + receivers * each > most_bytes:
        mend = "Even receivers=[one] is too much: run with fewer sensing.symbols or less bandwidth."
        if (fitting := (most_bytes - shared) // each) > 0:
            mend = f"Ask for at most {fitting} of them, as in capture(epoch, receivers=[...])."
        raise InputError(
            f"{place}: a capture of {receivers} receivers needs"
            f" {(shared + receivers * each) / 2**30:,.1f} GiB, and the limit here is"
            f" {most_bytes / 2**30:.1f} GiB. {mend}"
        )


def _most_bytes() -> int:
    """No more than half of the machine's memory, where it tells that."""
    try:
        return min(MAX_CAPTURE_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    except (AttributeError, ValueError, OSError):
        return MAX_CAPTURE_BYTES
