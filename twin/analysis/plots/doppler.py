"""A range-Doppler map, with what was really there and what was detected."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from matplotlib.axes import Axes

from twin.analysis.plots import names, style
from twin.radar.capture import Capture
from twin.radio.mode import Mode
from twin.trace import Trace
from twin.tracking import Detection

_STATE = ("position_m", "velocity_mps")
_LEAST_SPAN_DB = 15.0
_MARGIN_CELLS = 12  # of the map's points, around all that is marked


def middle_look(trace: Trace, epochs: range) -> int:
    """The middle one of the epochs, or the nearest whose end the run has detections of."""
    middle = epochs[(len(epochs) - 1) // 2]
    if "detections/time_s" not in trace:
        return middle
    ends = trace["detections/time_s"] / trace.scenario["control"]["epoch_s"] - 1
    ended = np.rint(ends[np.abs(ends - np.rint(ends)) < 1e-6])
    ended = ended[(ended >= epochs.start) & (ended < epochs.stop)]
    return int(ended[np.abs(ended - middle).argmin()]) if len(ended) else middle


def look_of(trace: Trace, epoch: int, receiver: int | None) -> Capture:
    """One receiver's samples, by default of the one that is nearest to the targets."""
    if receiver is None and "looks/mode" in trace and -trace.epochs <= epoch < trace.epochs:
        row = epoch % trace.epochs
        mode, target_m = (
            trace.read(n, row, row + 1)[0] for n in ("looks/mode", "target_position_m")
        )
        steering = trace.probe(target_m[np.isfinite(target_m[:, 0])]).steering
        heard = np.log(np.linalg.norm(steering, axis=2)).sum(axis=1)
        receiver = int(np.argmax(np.where(mode == Mode.RECEIVE, heard, -np.inf)))
    return trace.capture(epoch, receivers=receiver)


def detections_at(trace: Trace, time_s: float) -> list[Detection]:
    """Those that the run made in the look that ended then."""
    if "detections/time_s" not in trace:
        return []
    rows = np.flatnonzero(np.isclose(trace["detections/time_s"], time_s, rtol=0, atol=1e-9))
    span = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
    columns = (trace.read(f"detections/{field.name}", *span) for field in fields(Detection))
    return list(map(Detection, *columns))


def draw_range_doppler(
    axes: Axes, capture: Capture, pair: tuple[int, int], detections: Sequence[Detection]
) -> None:
    """It shows the part of the map that holds any echo."""
    power_db, range_m, velocity_mps = capture.range_doppler(*pair)
    truth, targets = capture.truth, capture.targets
    true = np.array(capture.on_map(*pair, truth.position_m, truth.velocity_mps))
    states = (np.reshape([getattr(one, n) for one in detections], (-1, 3)) for n in _STATE)
    found = np.array(capture.on_map(*pair, *states))

    # All transmitters send the same streams, so the others' paths to this receiver show too.
    others = [(pair[0], other) for other in capture.transmitters.tolist() if other != pair[1]]
    by_others = [capture.on_map(*other, truth.position_m, truth.velocity_mps) for other in others]

    farthest_m = true[0].max(initial=0) + _MARGIN_CELLS * range_m[1]
    fastest_mps = np.abs(true[1]).max(initial=0) + _MARGIN_CELLS * np.diff(velocity_mps)[0]
    columns, rows = range_m <= 1.2 * farthest_m, np.abs(velocity_mps) <= 1.2 * fastest_mps
    shown_db = power_db[np.ix_(rows, columns)]
    mesh = axes.pcolormesh(
        range_m[columns],
        velocity_mps[rows],
        shown_db,
        vmin=0,
        vmax=max(shown_db.max(), _LEAST_SPAN_DB),
        cmap="Blues",
        rasterized=True,
    )
    style.colour_bar(axes, mesh, "Power over noise (dB)")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for label, points, marker, colour, size in (
        ("target", true[:, :targets], "o", style.VERMILION, 9),
        ("clutter", true[:, targets:], "s", style.GREEN, 7),
        ("other transmitter", np.hstack([np.empty((2, 0)), *by_others]), ".", style.GREY, 6),
        ("detection", found, "+", style.ORANGE, 6),
    ):
        if points.size:
            # The dots are filled, to show on a dark peak, and lie under the other marks.
            look = {"mfc": "white", "mew": 0.6, "zorder": 1.5} if marker == "." else {"mew": 1.1}
            axes.plot(*points, marker, color=colour, ms=size, label=label, **{"mfc": "none"} | look)
    named = zip(truth.ids[:targets], true.T, strict=False)
    names.place(axes, [names.Name(*each, style.BLACK, needed=True) for each in named], true.T)
    receiver, transmitter = (style.plain(capture.station_ids[station], 16) for station in pair)
    axes.set_xlabel(f"Path from {transmitter} to {receiver} at {capture.end_s:g} s (m)")
    axes.set_ylabel("Rate at which it shortens (m/s)")
    axes.grid(visible=False)
    style.legend_above(axes)
