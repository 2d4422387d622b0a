"""The moving map, as a small GIF."""

import warnings
from collections.abc import Iterator
from textwrap import fill
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from twin.analysis.metrics.contributions import Contributions, read_contributions
from twin.analysis.metrics.frames import Frames, read_frames
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import layers, names, style
from twin.errors import InputError
from twin.radio.mode import Mode

FRAME_MS = 100
_WIDTH_IN, _KEY_IN, _NOTE_IN = 7.0, 1.45, 0.2
_CLOCK_IN, _ENTRY_IN = 0.4, 0.2  # the heights of what stands beside the map
_TRAIL_FRAMES = 20
_COLOURS = 63  # one more marks the pixels that did not change
_EXACT = (
    *("white", style.TRANSMITTER, style.RECEIVER, style.USER, style.OUTAGE, style.FAILURE),
    *(style.TARGETS[0], style.ESTIMATE, style.FRONTHAUL, style.BUILDING),
)
_PALETTE_FRAMES = 8
# Of the lines for serving, lighting and hearing, in the colour of the user or of the station.
_ROLE_LOOKS: tuple[dict, dict, dict] = (
    {"color": style.USER, "alpha": 0.45, "zorder": 2.1},
    {"color": style.TRANSMITTER, "zorder": 2.3},
    {"color": style.RECEIVER, "linestyle": (0, (2.5, 1.5)), "zorder": 2.2},
)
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
    epochs = np.array(run.window.epochs[:: -(-len(run.window.epochs) // most_frames)])
    frames = read_frames(run, epochs)
    contributions = read_contributions(run.trace, frames, epochs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph ")
        painter = _Painter(run, frames, contributions, width_px)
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

    def __init__(
        self, run: RunMetrics, frames: Frames, contributions: Contributions, width_px: int
    ) -> None:
        self._ground, self._frames, self._ids = run.ground, frames, run.trace.ids("target")
        self._contributions = contributions
        self._extent_m = run.ground.extent_m(frames.user_m, frames.target_m)
        self._magnification = frames.estimates.magnification(self._extent_m)
        figure = Figure((_WIDTH_IN, _WIDTH_IN), dpi=width_px / _WIDTH_IN)
        self._axes = axes = figure.add_axes((0, 0, 1, 1))
        self._canvas = FigureCanvasAgg(figure)
        axes.set_axis_off()
        layers.frame(axes, self._extent_m)
        keys, self._written_m = {}, np.empty((0, 2))
        for index in self._telling_frames():
            for artist in self._add_frame(index):
                keys[str(artist.get_label())] = artist
                artist.remove()
        layers.draw_buildings(axes, self._ground, self._extent_m)
        layers.place_names(axes, self._ground, bearings=False)
        keys |= {str(each.get_label()): each for each in axes.get_legend_handles_labels()[0]}
        shown = {fill(label, 19): key for label, key in keys.items() if label and label[0] != "_"}
        _lay_out(figure, layers.aspect_of(self._extent_m), shown, contributions.note)
        _draw_scale_bar(axes)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        boxes = [text.get_window_extent() for text in axes.texts if text.get_visible()]
        along = [
            (x, (box.y0 + box.y1) / 2) for box in boxes for x in np.linspace(box.x0, box.x1, 4)
        ]
        self._written_m = axes.transData.inverted().transform(np.reshape(along, (-1, 2)))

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
        kinds += [
            np.array([[len(roles[n]) > 0] for roles in self._contributions.frames])
            for n in range(3)
        ]
        return list(dict.fromkeys(int(kind.any(axis=1).argmax()) for kind in kinds))

    def _add_frame(self, index: int) -> list:
        axes, ground, frames = self._axes, self._ground, self._frames
        before, size = set(axes.get_children()), layers.marker_size(axes, ground)
        recent = slice(max(index - _TRAIL_FRAMES, 0), index + 1)
        layers.draw_stations(axes, ground, frames.states[index])
        sent = frames.power_share[index] * (frames.states[index] == Mode.TRANSMIT)
        halo: dict = {"color": style.TRANSMITTER, "alpha": 0.2, "lw": 0}
        east_m, north_m = ground.station_m.T
        axes.scatter(east_m, north_m, (4.5 * size) ** 2 * sent, **halo)
        axes.plot([], [], "o", ms=10, mew=0, label="transmit power", **halo)
        self._add_roles(index)
        for position_m, missed, scale, look, well, missing in (
            (frames.user_m, frames.in_outage[index], 0.7, *_USER_LOOKS),
            (frames.target_m, frames.undetected[index], 0.8, *_TARGET_LOOKS),
        ):
            layers.strokes(axes, position_m[recent], color=well["color"], alpha=0.3, lw=1)
            for these, own in ((~missed, well), (missed, missing)):
                layers.marks(axes, position_m[index, these], ms=scale * size, **look, **own)
        colours = style.TARGETS[:1] * len(self._ids)
        taken_m = np.vstack([ground.station_m, frames.user_m[index, :, :2]])
        targets = layers.target_names(self._ids, frames.target_m[index], colours)
        names.place(axes, targets, np.vstack([taken_m, self._written_m]))
        layers.draw_estimates(axes, frames.estimates, index, self._magnification)
        layers.draw_fronthaul(
            axes, ground, np.isfinite(frames.link_utilisation[index, ground.links])
        )
        clock = f"{frames.time_s[index]:.{frames.decimals}f} s"
        corner = _WIDTH_IN - _KEY_IN + 0.08, axes.figure.bbox.height / axes.figure.dpi - 0.1
        axes.text(*corner, clock, transform=axes.figure.dpi_scale_trans, va="top", size=13)
        return [artist for artist in axes.get_children() if artist not in before]

    def _add_roles(self, index: int) -> None:
        frames, (lines, labels, _) = self._frames, self._contributions
        ends = frames.user_m[index], frames.target_m[index], frames.target_m[index]
        for rows, end_m, label, look in zip(lines[index], ends, labels, _ROLE_LOOKS, strict=True):
            if len(rows):
                station, entity = rows[:, :2].astype(int).T
                segments = np.stack([self._ground.station_m[station], end_m[entity, :2]], axis=1)
                widths = 0.4 + 2 * rows[:, 2].clip(max=1)
                self._axes.add_collection(LineCollection(list(segments), lw=widths, **look))
                self._axes.plot([], [], label=label, lw=1.5, **look)


def _lay_out(figure: Figure, aspect: float, keys: dict, note: str) -> None:
    """The map at the left, with the key beside it and the note below."""
    key_in = _CLOCK_IN + _ENTRY_IN * sum(1 + 0.6 * label.count("\n") for label in keys)
    height_in = max((_WIDTH_IN - _KEY_IN) * aspect, key_in) + _NOTE_IN
    figure.set_figheight(round(height_in * figure.dpi) / figure.dpi)
    across, low = 1 - _KEY_IN / _WIDTH_IN, _NOTE_IN / height_in
    figure.axes[0].set_position((0, low, across, 1 - low))
    look = {"fontsize": 8, "frameon": False, "handlelength": 1.6, "handletextpad": 0.5}
    figure.legend(
        keys.values(),
        keys,
        loc="upper left",
        borderaxespad=0,
        bbox_to_anchor=(across, 1 - _CLOCK_IN / height_in),
        **look,
    )
    figure.text(0.012, low / 2, note, size=7.5, color=style.INK, va="center")


def _draw_scale_bar(axes: Axes) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    roughly_m = (east - west) / 7
    decade_m = 10 ** np.floor(np.log10(roughly_m))
    length_m = decade_m * max(step for step in (1, 2, 5) if step * decade_m <= roughly_m)
    left_m, low_m = west + 0.015 * (east - west), south + 0.025 * (north - south)
    axes.plot([left_m, left_m + length_m], [low_m, low_m], color=style.BLACK, lw=1.5, zorder=9)
    names.write(axes, names.Name(f"{length_m:g} m", np.array([left_m, low_m])), (1, 1))
