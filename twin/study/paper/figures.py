"""The paper's three figures side by side, above the paired gains over random selection."""

from typing import Any

from matplotlib.figure import Figure

from twin.analysis.plots import style
from twin.errors import counted
from twin.study.drawing import draw_estimates
from twin.study.paper import drops
from twin.study.paper.curves import Curves
from twin.study.statistics import Estimate, estimate, linear_mean_db
from twin.units import Floats

_AS_PRINTED = {"linestyle": ":", "markerfacecolor": "white", "linewidth": 1.1}
_STYLES: dict[drops.Method, dict[str, Any]] = {
    drops.SEARCH: {"color": style.BLACK, "marker": "D"},
    drops.JOINT: {"color": style.BLUE, "marker": "o"},
    drops.SENSING_CENTRIC: {"color": style.ORANGE, "marker": "s"},
    drops.PRINTED_SENSING_CENTRIC: {"color": style.ORANGE, "marker": "s"} | _AS_PRINTED,
    drops.COMMUNICATION_CENTRIC: {"color": style.GREEN, "marker": "^"},
    drops.PRINTED_COMMUNICATION_CENTRIC: {"color": style.GREEN, "marker": "^"} | _AS_PRINTED,
    drops.RANDOM: {"color": style.GREY, "marker": "X"},
}
_SPREAD = 0.012  # of an axis, between neighbouring methods, so that their bars stay apart


def paper_figure(curves: Curves, count: int, linear: bool) -> Figure:
    """With means taken in linear units, or else in dB."""

    def mean(values_db: Floats, over_db: Floats | None = None) -> Estimate:
        if linear:
            return linear_mean_db(values_db, over_db)
        return estimate(values_db if over_db is None else values_db - over_db)

    figure, panels = style.new_figure(2, 3, (style.PAGE_WIDTH_IN, 5.2), sharex="col", sharey="row")
    for (axis, points), (upper, lower) in zip(curves.points.items(), panels.T, strict=True):
        places = [point.settings[axis.key] for point in points]
        random = [curves.values(point, drops.RANDOM) for point in points]
        for number, (method, look) in enumerate(_STYLES.items()):
            shift = (number - len(_STYLES) // 2) * _SPREAD * (places[-1] - places[0])
            x = [place + shift for place in places]
            values = [curves.values(point, method) for point in points]
            look = look | {"label": method.label}
            draw_estimates(upper, x, list(map(mean, values)), **look)
            if method is not drops.RANDOM:
                draw_estimates(lower, x, list(map(mean, values, random)), **look)
        lower.axhline(0, color=style.GREY, linewidth=1.5)
        lower.set(xlabel=axis.label, xticks=places)
    panels[0, 0].set_ylabel("Sum of sensing SINR (dB)")
    panels[1, 0].set_ylabel("Gain over random, paired (dB)")
    taken = "Linear means" if linear else "Means in dB"
    figure.suptitle(f"{taken} over {counted(count, 'drop')}, with 95% intervals", fontsize=9)
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize=8,
        columnspacing=1.2,
    )
    return figure
