"""The moving map, as a small GIF."""

import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from twin.analysis.metrics.frames import Frames, read_frames
from twin.analysis.metrics.geography import Extent
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import layers, style
from twin.errors import InputError
from twin.radio.mode import Mode

FRAME_MS = 100
_WIDTH_IN, _KEY_IN = 7.0, 0.5
_TRAIL_FRAMES = 20
_COLOURS = 127  # one more marks the pixels that did not change
_EXACT = (
    *("white", style.TRANSMITTER, style.RECEIVER, style.USER, style.OUTAGE, style.FAILURE),
    *(style.TARGETS[0], style.ESTIMATE, style.FRONTHAUL, style.BUILDING),
)
_PALETTE_FRAMES = 8
# Of all, of those who are served or detected, and of the others.
_USER_LOOKS: tuple[dict, dict, dict] = (
    {"marker": "o", "zorder": 5},
    {"color": style.USER, "label": "user"},
    {"mfc": "white", "mec": style.OUTAGE, "mew": 1.4, "label": "user in outage"},
)
_TARGET_LOOKS: tuple[dict, dict, dict] = (
    {"marker": "D", "zorder": 6},
    {"color": style.TARGETS[0], "label": "target"},
    {"mfc": "white", "mec": style.TARGETS[0], "mew": 1.3, "label": "undetected"},
)


def write_gif(run: RunMetrics, out: IO[bytes], most_frames: int, width_px: int) -> None:
    """Evenly spaced epochs, ten a second. Each frame stores only what changed."""
    if not run.window.epochs:
        raise InputError(f"{run.trace.path} holds no epoch yet, so there is nothing to animate.")
    epochs = run.window.epochs
    frames = read_frames(run, np.array(epochs[:: -(-len(epochs) // most_frames)]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph ")
        painter = _Painter(run, frames, width_px)
        count = len(frames.time_s)
        samples = [painter.picture(n) for n in range(0, count, -(-count // _PALETTE_FRAMES))]
        palette = _palette(np.concatenate(samples))
        pictures: Iterator[Image.Image] = (
            Image.fromarray(painter.picture(n)).quantize(palette=palette, dither=Image.Dither.NONE)
            for n in range(count)
        )
        next(pictures).save(
            out, "GIF", save_all=True, append_images=pictures, duration=FRAME_MS, loop=0
        )


def _palette(pixels: np.ndarray) -> Image.Image:
    """One for all frames: the symbols' own colours, however rare, and the commonest blends."""
    exact = np.rint(255 * np.array([to_rgb(colour) for colour in _EXACT])).astype(int)
    palette = Image.fromarray(pixels).quantize(_COLOURS - len(_EXACT), Image.Quantize.FASTOCTREE)
    blends = np.reshape(palette.getpalette() or [], (-1, 3))
    apart = np.abs(blends[:, None] - exact).max(axis=2).min(axis=1) > 8  # or Pillow confuses them
    palette.putpalette(np.vstack([exact, blends[apart]]).ravel().tolist())
    return palette


class _Painter:
    """What stands still is drawn once, and each frame over a copy of it."""

    def __init__(self, run: RunMetrics, frames: Frames, width_px: int) -> None:
        self._ground, self._frames, self._ids = run.ground, frames, run.trace.ids("target")
        self._extent_m = run.ground.extent_m(frames.user_m, frames.target_m)
        self._magnification = frames.estimates.magnification(self._extent_m)
        self._axes = axes = _bare_axes(self._extent_m, width_px)
        self._canvas = FigureCanvasAgg(axes.figure)  # type: ignore[arg-type]
        keys = {}
        for index in self._telling_frames():
            for artist in self._add_frame(index):
                keys[str(artist.get_label())] = artist
                artist.remove()
        layers.draw_bearings(axes, self._ground)
        layers.draw_buildings(axes, self._ground, self._extent_m)
        layers.frame(axes, self._extent_m)
        layers.place_names(axes, self._ground, self._extent_m)
        keys |= {str(each.get_label()): each for each in axes.get_legend_handles_labels()[0]}
        shown = {label: key for label, key in keys.items() if label and label[0] != "_"}
        look = {"fontsize": 8, "frameon": False, "columnspacing": 1.2, "handletextpad": 0.3}
        columns = -(-len(shown) // 2) if len(shown) > 6 else 6
        axes.figure.legend(shown.values(), shown, loc="lower center", ncols=columns, **look)
        self._canvas.draw()
        axes.set_autoscale_on(False)
        _draw_scale_bar(axes)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(axes.figure.bbox)

    def picture(self, index: int) -> np.ndarray:
        """[row, column, RGB]."""
        self._canvas.restore_region(self._background)
        for artist in sorted(self._add_frame(index), key=lambda artist: artist.get_zorder()):
            self._axes.draw_artist(artist)
            artist.remove()
        return np.array(self._canvas.buffer_rgba())[:, :, :3].copy()

    def _telling_frames(self) -> list[int]:
        """Frames that between them show every kind of symbol, for the key."""
        frames = self._frames
        kinds = [frames.states == state for state in layers.STATE_LOOKS]
        kinds += [frames.in_outage, ~frames.in_outage & np.isfinite(frames.user_m[:, :, 0])]
        kinds += [frames.undetected, ~frames.undetected & np.isfinite(frames.target_m[:, :, 0])]
        kinds += [frames.estimates.id >= 0, np.isnan(frames.link_utilisation)]
        return list(dict.fromkeys(int(kind.any(axis=1).argmax()) for kind in kinds))

    def _add_frame(self, index: int) -> list:
        axes, ground, frames = self._axes, self._ground, self._frames
        before, size = set(axes.get_children()), layers.marker_size(ground)
        recent = slice(max(index - _TRAIL_FRAMES, 0), index + 1)
        layers.draw_stations(axes, ground, frames.states[index])
        sent = frames.power_share[index] * (frames.states[index] == Mode.TRANSMIT)
        east_m, north_m = ground.station_m.T
        axes.scatter(
            east_m, north_m, (4.5 * size) ** 2 * sent, color=style.TRANSMITTER, alpha=0.25, lw=0
        )
        for position_m, missed, scale, look, well, missing in (
            (frames.user_m, frames.in_outage[index], 0.7, *_USER_LOOKS),
            (frames.target_m, frames.undetected[index], 0.8, *_TARGET_LOOKS),
        ):
            layers.strokes(axes, position_m[recent], color=well["color"], alpha=0.5, lw=1.2)
            for these, own in ((~missed, well), (missed, missing)):
                layers.marks(axes, position_m[index, these], ms=scale * size, **look, **own)
        west, east = self._extent_m[:2]
        colours = style.TARGETS[:1] * len(self._ids)
        for name in layers.target_names(self._ids, frames.target_m[index], colours):
            layers.write(axes, name, (1 if name.at_m[0] < east - (east - west) / 10 else -1, 1))
        layers.draw_estimates(axes, frames.estimates, index, self._magnification)
        layers.draw_fronthaul(
            axes, ground, np.isfinite(frames.link_utilisation[index, ground.links])
        )
        clock = f"{frames.time_s[index]:.{frames.decimals}f} s"
        look = {"va": "top", "size": 11, "backgroundcolor": "white", "zorder": 9}
        axes.text(0.015, 0.975, clock, transform=axes.transAxes, **look)
        return [artist for artist in axes.get_children() if artist not in before]


def _bare_axes(extent_m: Extent, width_px: int) -> Axes:
    west, east, south, north = extent_m
    map_in = _WIDTH_IN * np.clip((north - south) / (east - west) + 0.06, 0.45, 0.75)
    figure = Figure((_WIDTH_IN, map_in + _KEY_IN), dpi=width_px / _WIDTH_IN)
    key = _KEY_IN / (map_in + _KEY_IN)
    axes = figure.add_axes((0, key, 1, 1 - key))
    axes.set_axis_off()
    return axes


def _draw_scale_bar(axes: Axes) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    roughly_m = (east - west) / 7
    decade_m = 10 ** np.floor(np.log10(roughly_m))
    length_m = decade_m * max(step for step in (1, 2, 5) if step * decade_m <= roughly_m)
    left_m, low_m = west + 0.015 * (east - west), south + 0.025 * (north - south)
    axes.plot([left_m, left_m + length_m], [low_m, low_m], color=style.BLACK, lw=1.5, zorder=9)
    layers.write(axes, layers.Name(f"{length_m:g} m", np.array([left_m, low_m])), (1, 1))
