"""Distributions over all the runs of a sweep."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from twin.analysis.metrics.pooled import MEASURES, Measure, Pool
from twin.analysis.plots import sinr, style
from twin.analysis.plots.settings import setting_label
from twin.errors import counted

_TITLE_LETTERS = 46  # that fit over a paper's column


def draw_pooled(axes: Axes, pools: Sequence[Pool], measure: Measure) -> None:
    """Colours and dashes both change, so that the curves stay apart in grey."""
    counts = {len(pool.paths) for pool in pools}
    keys = [key for key in pools[0].setting if len({pool.setting[key] for pool in pools}) > 1]
    keys = keys or list(pools[0].setting)
    for number, pool in enumerate(pools):
        rounds, place = divmod(number, len(style.PALETTE))
        label = ", ".join(style.plain(pool.setting[key]) for key in keys) or "all"
        if len(counts) > 1:
            label += f" ({counted(len(pool.paths), 'run')})"
        values_db, shares = pool.distribution.cdf()
        values = measure.shown(values_db)
        dashes = style.DASHES[(place + rounds) % len(style.DASHES)]
        look: dict[str, Any] = {"color": style.PALETTE[place], "ls": dashes, "lw": 1.4}
        if np.isnan(values).all():
            axes.plot([], [], label=f"{label}: nothing", **look)
        else:
            sinr.staircase(axes, values, shares, label=label, **look)
    if measure is MEASURES["user_sinr"]:
        sinr.cut_off_the_tails(axes, [pool.distribution for pool in pools])
    if measure.label.endswith("(dB)"):
        sinr.widen(axes)
    axes.set(xlabel=measure.label, ylabel="Share of time at or below", ylim=(-0.02, 1.02))
    style.legend_above(axes)
    runs = f"{counted(max(counts), 'run')} each" if len(counts) == 1 else ""
    title = "; ".join(filter(None, [", ".join(map(setting_label, keys)), runs]))
    if legend := axes.get_legend():
        legend.set_title(fill(title, _TITLE_LETTERS), FontProperties(size=8))
        legend.set_alignment("left")
