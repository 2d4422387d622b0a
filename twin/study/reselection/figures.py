"""The reselection study's figures.

Worlds differ far more than policies do, so bars of the means themselves would hide every effect.
The bars here are those of the paired difference from the best period.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from twin.analysis.plots import style
from twin.errors import counted
from twin.scenario import Scenario
from twin.study.drawing import SHOWN, draw_estimates, series_style
from twin.study.grid import Point
from twin.study.reselection.advice import verdict
from twin.study.reselection.candidates import Candidate
from twin.study.reselection.comparison import SENSING, Comparison
from twin.study.statistics import Estimate

_NEVER_AT = 1.25  # times the run's length, on the axis of periods
_STYLES: dict[str, dict[str, Any]] = {
    "periodic": {"color": style.BLUE, "marker": "o"},
    "lookahead": {"color": style.ORANGE, "marker": "s"},
    "triggered": {"color": style.GREEN, "marker": "^", "linestyle": "--"},
}
_OWN_STYLE: dict[str, Any] = {"color": style.PURPLE, "marker": "D", "linestyle": "--"}
_SIDES: dict[str, dict[str, Any]] = {
    "above": {"xytext": (0, 5), "ha": "center", "va": "bottom"},
    "left": {"xytext": (-4, 3), "ha": "right", "va": "bottom"},
    "right": {"xytext": (4, -3), "ha": "left", "va": "top"},
}


def comparison_figure(comparison: Comparison, condition: Point) -> Figure:
    figure, panels = style.new_figure(2, 2, (8.4, 6.2))
    sensing, trade_off, detection, outage = panels.flat
    for panel, name in (
        (sensing, SENSING),
        (detection, "detection_probability"),
        (outage, "user_outage"),
    ):
        _against_period(panel, comparison, condition.scenario, name)
    _against_switches(trade_off, comparison)
    trade_off.sharey(sensing)
    sensing.margins(y=0.12)
    trade_off.margins(y=0.12)
    _mark_choice(sensing, comparison, condition.scenario)

    marks = [
        Line2D([], [], label=family, markersize=4.5, **_STYLES.get(family, _OWN_STYLE))
        for family in _families(comparison)
    ] + [mark for panel in (trade_off, sensing) for mark in panel.get_legend_handles_labels()[0]]
    figure.legend(
        handles=marks,
        loc="outside lower center",
        ncols=min(len(marks), 6),
        frameon=False,
        fontsize=9,
        columnspacing=1.3,
        title=f"Means over {counted(comparison.seeds, 'seed')}. Bars: 95% intervals of the paired"
        f" difference from {comparison.best.name}.",
        title_fontsize=8.5,
    )
    title = "\n".join(filter(None, [verdict(comparison), _condition_label(condition)]))
    figure.suptitle(title, fontsize=12, fontweight="bold")
    return figure


def conditions_figure(comparisons: Mapping[Point, Comparison]) -> Figure:
    """How the loss of each period changes with the condition."""
    figure, axes = style.new_figure(size_in=(style.PAGE_WIDTH_IN, 3.8 + 0.2 * len(comparisons)))
    widest = max(comparisons, key=lambda condition: condition.scenario.duration_s)
    ticks: dict[float, str] = {}
    for number, (condition, comparison) in enumerate(comparisons.items()):
        scenario = condition.scenario.model_copy(update={"duration_s": widest.scenario.duration_s})
        places = [_place(period, scenario) for period in comparison.periods]
        changes = [comparison.change(period, comparison.best) for period in comparison.periods]
        label = _condition_label(condition)
        draw_estimates(axes, places, changes, label=label, **series_style(number))
        ticks |= _ticks(comparison, scenario)
    _period_axis(axes, ticks)
    axes.set_ylabel("Sensing SINR less the best period's (dB)")
    axes.set_title("Means with 95% intervals, paired by seed", fontsize=10)
    figure.legend(loc="outside lower center", frameon=False, fontsize=9)
    return figure


def _against_period(axes: Axes, comparison: Comparison, scenario: Scenario, name: str) -> None:
    label, scale = SHOWN[name]
    for family, members in _families(comparison).items():
        look = _STYLES.get(family, _OWN_STYLE)
        estimates = [_paired(comparison, member, name) for member in members]
        if family in ("periodic", "lookahead"):
            places = [_place(member, scenario) for member in members]
            draw_estimates(axes, places, estimates, scale, **look)
        else:
            axes.axhline(scale * estimates[0].mean, color=look["color"], ls="--", linewidth=1.2)
    _period_axis(axes, _ticks(comparison, scenario))
    axes.set_ylabel(label)
    if name == "user_outage":
        axes.set_ylim(bottom=0)


def _against_switches(axes: Axes, comparison: Comparison) -> None:
    def rates(members: list[Candidate]) -> list[float]:
        return [comparison.mean(member, "switches_per_s").mean for member in members]

    front = comparison.pareto_front
    levels = [comparison.mean(member).mean for member in front]
    axes.plot(rates(front), levels, color=style.GREY, alpha=0.35, linewidth=5, label="Pareto front")
    for family, members in _families(comparison).items():
        look = _STYLES.get(family, _OWN_STYLE) | {"linestyle": "none"}
        estimates = [_paired(comparison, member, SENSING) for member in members]
        draw_estimates(axes, rates(members), estimates, 1, **look)
        for member, rate, level in zip(members, rates(members), estimates, strict=True):
            if member.period_s or member.is_periodic:
                crowded = member.is_periodic and rate >= rates([comparison.best])[0] > 0
                side = "above" if crowded else "left" if family == "lookahead" else "right"
                _name_point(axes, member, (rate, level.mean), look["color"], side)
    moving = [rate for rate in rates(list(comparison.figures)) if rate > 0] or [1.0]
    axes.set_xscale("symlog", linthresh=min(moving), linscale=0.4)
    axes.set_xlim(-0.3 * min(moving), 2 * max(moving))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    powers = (10.0**power for power in range(-6, 10))
    axes.set_xticks([0, *(p for p in powers if min(moving) / 2 <= p <= 2 * max(moving))])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel=SHOWN["switches_per_s"][0], ylabel=SHOWN[SENSING][0])


def _name_point(
    axes: Axes, candidate: Candidate, place: tuple[float, float], colour: str, side: str
) -> None:
    name = f"{candidate.period_s:g} s" if candidate.period_s else candidate.name
    axes.annotate(
        name.replace("every ", "every\n"),
        place,
        textcoords="offset points",
        fontsize=7.5,
        color=colour,
        **_SIDES[side],
    )


def _mark_choice(axes: Axes, comparison: Comparison, scenario: Scenario) -> None:
    top_db, tolerated_db = comparison.mean(comparison.best).mean, comparison.tolerated_db
    label = f"within {tolerated_db:g} dB of the best"
    axes.axhspan(top_db - tolerated_db, top_db, color=style.SKY, alpha=0.2, lw=0, label=label)
    if chosen := comparison.recommended:
        place = _place(chosen, scenario), comparison.mean(chosen).mean
        axes.plot(*place, "o", ms=13, mfc="none", mew=1.5, c=style.VERMILION, label="recommended")


def _families(comparison: Comparison) -> dict[str, list[Candidate]]:
    families = {"periodic": comparison.periods}
    for other in comparison.others:
        families.setdefault(style.plain(other.policy), []).append(other)
    return families


def _paired(comparison: Comparison, candidate: Candidate, name: str) -> Estimate:
    """The candidate's mean, with the interval of its difference from the best period."""
    change = comparison.change(candidate, comparison.best, name)
    base = comparison.mean(comparison.best, name).mean
    return replace(change, mean=base + change.mean, low=base + change.low, high=base + change.high)


def _place(candidate: Candidate, scenario: Scenario) -> float:
    if candidate.policy == "never":
        return _NEVER_AT * scenario.duration_s
    return candidate.period_s or scenario.control.epoch_s


def _ticks(comparison: Comparison, scenario: Scenario) -> dict[float, str]:
    return {
        (place := _place(period, scenario)): "never" if period.policy == "never" else f"{place:g}"
        for period in comparison.periods
    }


def _period_axis(axes: Axes, ticks: Mapping[float, str]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Reselection period (s)")


def _condition_label(condition: Point) -> str:
    return ", ".join(map(style.plain, condition.label.split(", ")))
