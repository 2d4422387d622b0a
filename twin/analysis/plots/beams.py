"""Beam patterns: of one station by angle, and of all stations over the map."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from twin.analysis.formatting import instant
from twin.analysis.metrics.coverage import on_a_grid, with_margin
from twin.analysis.metrics.geography import Extent
from twin.analysis.metrics.radiation import Radiation
from twin.analysis.plots import layers, names, style
from twin.errors import InputError, abridged, require_type
from twin.radio.arrays import LinearArray, length_m
from twin.scenario.control import station_index
from twin.units import Floats, to_db

_LEAST_RANGE_DB, _MOST_RANGE_DB = 6, 30  # that is shown below the peak
_ANGLES = 1441  # over half a turn: seven to a side lobe of the longest array
_PANEL_STEP_DEG = 1.0
# Greys leave the colours to the markers, and survive print.
_SHADES = ListedColormap(colormaps["Greys"](np.linspace(0, 0.72, 256))).with_extremes(
    bad=style.BUILDING
)
_DEGREE = "\N{DEGREE SIGN}"


def draw_by_angle(axes: Axes, radiation: Radiation, station: Any, stream: int | None) -> None:
    """A curve for the paper's linear array, whose pattern has one angle; an image for a panel."""
    require_type("station", station, str | Integral, "a station's id, or its number from 0")
    ids, streams = radiation.ground.station_ids, radiation.column(stream)
    index = station_index(station if isinstance(station, str) else int(station), ids, "station")
    is_sending = np.abs(radiation.beams[:, :, streams]).sum(axis=(1, 2)) > 0
    if not is_sending[index]:
        others = ", ".join(abridged([ids[j] for j in np.flatnonzero(is_sending)], 12))
        raise InputError(
            f"station: '{ids[index]}' radiates nothing{_of(stream)} at {instant(radiation.time_s)}."
            + (f" Choose from: {others}." if others else " Nor does any other.")
        )
    label = f"EIRP{_of(stream)} (dBm)"
    whose = f"{style.plain(ids[index], 20)}'s broadside ({_DEGREE})"
    if isinstance(radiation.array, LinearArray):
        _draw_curves(axes, radiation, index, streams)
        axes.set(xlabel=f"Angle from {whose}", ylabel=label)
    else:
        _draw_sphere(axes, radiation, index, streams, label)
        axes.set(xlabel=f"Azimuth from {whose}", ylabel=f"Elevation ({_DEGREE})")
    style.legend_above(axes)


def draw_over_map(
    axes: Axes, radiation: Radiation, stream: int | None, height_m: float | None
) -> None:
    """By default at the median height of the targets, or without any at that of the users."""
    require_type("height_m", height_m, Real | None, "a number")
    ground, streams = radiation.ground, radiation.column(stream)
    user_m, target_m = radiation.user_m, radiation.target_m
    if height_m is None:
        present_m = next(each for each in (target_m, user_m, radiation.station_m) if len(each))
        height_m = float(np.median(present_m[:, 2]))
    elif not 0 <= height_m <= 1e5:
        raise InputError(f"height_m is {height_m}. Choose from 0 to 100000.")
    if radiation.steering is None:
        raise InputError(
            "A plug-in channel model gives no paths to the places of a map. Name a station, to see"
            " its pattern by angle."
        )
    if not radiation.beams[:, :, streams].any():
        raise InputError(f"Nothing{_of(stream)} is radiated at {instant(radiation.time_s)}.")

    def arriving_mw(position_m: Floats) -> Floats:
        return 1e3 * radiation.arriving_w(position_m, streams)

    extent_m = with_margin(ground.extent_m(user_m, target_m))
    power_dbm = on_a_grid(arriving_mw, radiation.snapshot, ground, extent_m, height_m)
    # The few cells next to a transmitter would take up the whole scale.
    top_dbm = float(np.quantile(power_dbm[np.isfinite(power_dbm)], 0.99))
    where = f"{height_m:.3g} m up, at {instant(radiation.time_s)}"
    _shade(axes, power_dbm, extent_m, top_dbm, f"Power{_of(stream)} arriving {where} (dBm)")
    layers.draw_stations(axes, ground, radiation.mode.astype(int))
    layers.draw_buildings(axes, ground, extent_m, fc="none", ec="#7A746A")
    _mark(axes, user_m, target_m)
    colours = style.TARGETS[:1] * len(target_m)
    named = layers.target_names(radiation.target_ids, target_m, colours)
    layers.place_names(axes, ground, named, np.vstack([user_m, target_m]), bearings=False)
    axes.set(xlabel="East (m)", ylabel="North (m)", xlim=extent_m[:2], ylim=extent_m[2:])
    style.legend_above(axes)


def _draw_curves(axes: Axes, radiation: Radiation, station: int, streams: slice) -> None:
    """The angle is that of the cone round the array's axis, so every marker lies on the curve."""
    bearing_rad, users = radiation.ground.bearing_rad[station], radiation.snapshot.users

    def eirp_dbm(angle_deg: Floats, streams: slice) -> Floats:
        direction = _direction(bearing_rad + np.radians(angle_deg), 0 * angle_deg)
        return to_db(1e3 * radiation.eirp_w(station, direction, streams))

    def on_the_curve(position_m: Floats) -> Floats:
        offset_m = position_m - radiation.station_m[station]
        along_m = offset_m @ [np.cos(bearing_rad), -np.sin(bearing_rad), 0]
        across_m = np.sqrt(np.maximum(length_m(offset_m) ** 2 - along_m**2, 0))
        angle_deg = np.degrees(np.arctan2(along_m, across_m))
        return np.column_stack([angle_deg, np.maximum(eirp_dbm(angle_deg, streams), floor_dbm)])

    angle_deg = np.linspace(-90, 90, _ANGLES)
    total_dbm = lowest_dbm = eirp_dbm(angle_deg, streams)
    parts = {"to users": slice(users), "for sensing": slice(users, None)}
    has_parts = all(radiation.beams[station, :, part].any() for part in parts.values())
    has_parts &= streams == slice(None)
    axes.plot(angle_deg, total_dbm, color=style.BLACK, lw=1.4, label="total" if has_parts else None)
    if has_parts:
        looks = (style.USER, "--"), (style.TARGETS[0], ":")
        for (label, part), (colour, dashes) in zip(parts.items(), looks, strict=True):
            part_dbm = eirp_dbm(angle_deg, part)
            axes.plot(angle_deg, part_dbm, dashes, c=colour, lw=1.1, label=label)
            lowest_dbm = np.minimum(lowest_dbm, part_dbm)
    peak_dbm = total_dbm.max()
    floor_dbm = _floor_dbm(peak_dbm, lowest_dbm.min() - 1)
    _mark_and_name(axes, radiation, *map(on_the_curve, (radiation.user_m, radiation.target_m)))
    axes.set(xlim=(-90, 90), xticks=range(-90, 91, 30))
    axes.set_ylim(floor_dbm, peak_dbm + (peak_dbm - floor_dbm) / 5)


def _draw_sphere(
    axes: Axes, radiation: Radiation, station: int, streams: slice, label: str
) -> None:
    """Azimuth runs clockwise from the station's bearing, and elevation up from the horizon."""
    bearing_rad = radiation.ground.bearing_rad[station]

    def seen_at(position_m: Floats) -> Floats:
        east, north, up = (position_m - radiation.station_m[station]).T
        azimuth_rad = (np.arctan2(east, north) - bearing_rad + np.pi) % (2 * np.pi) - np.pi
        return np.degrees(np.column_stack([azimuth_rad, np.arctan2(up, np.hypot(east, north))]))

    azimuth_rad, elevation_rad = (
        np.radians(np.arange(_PANEL_STEP_DEG / 2 - end, end, _PANEL_STEP_DEG)) for end in (180, 90)
    )
    rows = (_direction(bearing_rad + azimuth_rad, up + 0 * azimuth_rad) for up in elevation_rad)
    eirp_dbm = to_db([1e3 * radiation.eirp_w(station, row, streams) for row in rows])
    _shade(axes, eirp_dbm, (-180, 180, -90, 90), eirp_dbm.max(), label)
    _mark_and_name(axes, radiation, *map(seen_at, (radiation.user_m, radiation.target_m)))
    axes.set(aspect="auto", xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))


def _direction(compass_rad: Floats, elevation_rad: Floats) -> Floats:
    """[n, 3] east, north and up."""
    level = np.cos(elevation_rad)
    east, north = level * np.sin(compass_rad), level * np.cos(compass_rad)
    return np.column_stack([east, north, np.sin(elevation_rad)])


def _shade(axes: Axes, level_dbm: Floats, extent: Extent, top_dbm: float, label: str) -> None:
    """NaN stands for a building."""
    shown = np.maximum(level_dbm, top_dbm - 100)  # or no power at all would pass for a building
    low_dbm = _floor_dbm(top_dbm, float(np.nanquantile(shown, 0.1)))
    image = axes.imshow(shown, _SHADES, vmin=low_dbm, vmax=top_dbm, origin="lower", extent=extent)
    bar = axes.figure.colorbar(
        image, ax=axes, location="bottom", extend="both", aspect=30, shrink=0.8, pad=0.02
    )
    bar.locator = MaxNLocator(5, integer=True)
    bar.set_label(label, fontsize=8)
    bar.ax.tick_params(labelsize=8)
    axes.grid(False)


def _floor_dbm(top_dbm: float, lowest_dbm: float) -> float:
    return float(np.clip(lowest_dbm, top_dbm - _MOST_RANGE_DB, top_dbm - _LEAST_RANGE_DB))


def _mark(axes: Axes, users: Floats, targets: Floats, **look: Any) -> None:
    layers.marks(axes, users, marker="o", ms=5, c=style.USER, label="user", zorder=5, **look)
    colour = style.TARGETS[0]
    layers.marks(axes, targets, marker="D", ms=5.5, c=colour, label="target", zorder=6, **look)


def _mark_and_name(axes: Axes, radiation: Radiation, users: Floats, targets: Floats) -> None:
    _mark(axes, users, targets, clip_on=False)
    colours = style.TARGETS[:1] * len(targets)
    names.place(axes, layers.target_names(radiation.target_ids, targets, colours), users)


def _of(stream: int | None) -> str:
    return "" if stream is None else f" of stream {stream}"
