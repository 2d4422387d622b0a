"""The reselection study's figures.

Worlds differ far more than policies do, so bars of the means themselves would hide every effect.
The bars here are those of the paired difference from the best period.
"""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from twin.analysis.plots import names, style
from twin.analysis.plots.settings import setting_text
from twin.errors import counted
from twin.scenario import Scenario
from twin.study.drawing import draw_estimates, series_style, shift_of
from twin.study.grid import Point, shown
from twin.study.quantities import OUTAGE, SWITCHES, Quantity, range_of
from twin.study.reselection.advice import dissent, verdict
from twin.study.reselection.candidates import Candidate
from twin.study.reselection.comparison import Comparison
from twin.study.statistics import Estimate

_TITLE_WIDTH = 80
_NEVER_AT = 1.25  # times the run's length, on the axis of periods
_CROSS_PT = 13 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])  # of the front and of the bars
_STYLES: dict[str, dict[str, Any]] = {
    "periodic": {"color": style.BLUE, "marker": "o"},
    "lookahead": {"color": style.ORANGE, "marker": "s"},
    "triggered": {"color": style.GREEN, "marker": "^", "linestyle": "--"},
}
_OWN_STYLE: dict[str, Any] = {"color": style.PURPLE, "marker": "D", "linestyle": "--"}


def comparison_figure(comparison: Comparison, condition: Point) -> Figure:
    figure, panels = style.new_figure(2, 2, (style.PAGE_WIDTH_IN, 5.4))
    main, trade_off, companion, outage = panels.flat
    metric = comparison.metric
    for panel, quantity in (
        (main, metric.quantity),
        (companion, metric.companion),
        (outage, OUTAGE),
    ):
        _against_period(panel, comparison, condition.scenario, quantity)
    _against_switches(trade_off, comparison)
    trade_off.sharey(main)
    main.margins(y=0.12)
    trade_off.margins(y=0.12)
    _mark_choice(main, comparison, condition.scenario)
    _mark_limit(outage, main, comparison, condition.scenario)

    marks = [
        Line2D([], [], label=family, markersize=4.5, **_STYLES.get(family, _OWN_STYLE))
        for family in _families(comparison)
    ]
    marks += [
        m for panel in (trade_off, main, outage) for m in panel.get_legend_handles_labels()[0]
    ]
    figure.legend(
        handles=marks,
        loc="outside lower center",
        ncols=len(marks) if len(marks) <= 6 else (len(marks) + 1) // 2,
        frameon=False,
        fontsize=8,
        columnspacing=1.3,
        title=f"Means over {counted(comparison.seeds, 'seed')}. Bars: 95% intervals of the paired"
        f" difference from {comparison.best.name}.",
        title_fontsize=8,
    )
    lines = [*textwrap.wrap(verdict(comparison), _TITLE_WIDTH), dissent(comparison).rstrip(".")]
    title = "\n".join(filter(None, [*lines, _condition_label(condition)]))
    figure.suptitle(title, fontsize=10, fontweight="bold")
    return figure


def conditions_figure(comparisons: Mapping[Point, Comparison]) -> Figure:
    """How the loss of each period changes with the condition."""
    figure, axes = style.new_figure(size_in=(style.PAGE_WIDTH_IN, 3.8 + 0.2 * len(comparisons)))
    widest = max(comparisons, key=lambda condition: condition.scenario.duration_s)
    quantity = comparisons[widest].metric.quantity
    ticks: dict[float, str] = {}
    for number, (condition, comparison) in enumerate(comparisons.items()):
        scenario = condition.scenario.model_copy(update={"duration_s": widest.scenario.duration_s})
        places = [_place(period, scenario) for period in comparison.periods]
        changes = [comparison.change(period, comparison.best) for period in comparison.periods]
        label = _condition_label(condition)
        shift_pt = shift_of(number, len(comparisons))
        draw_estimates(
            axes, places, changes, quantity.scale, shift_pt, label=label, **series_style(number)
        )
        ticks |= _ticks(comparison, scenario)
    _period_axis(axes, ticks)
    axes.set_ylabel(f"{quantity.title} less the best's ({quantity.difference_unit})")
    axes.set_title("Means with 95% intervals, paired by seed", fontsize=9)
    figure.legend(loc="outside lower center", frameon=False, fontsize=8)
    return figure


def _against_period(
    axes: Axes, comparison: Comparison, scenario: Scenario, quantity: Quantity
) -> None:
    scale = quantity.scale
    for family, members in _families(comparison).items():
        look = _STYLES.get(family, _OWN_STYLE)
        estimates = [_paired(comparison, member, quantity) for member in members]
        if family in ("periodic", "lookahead"):
            places = [_place(member, scenario) for member in members]
            draw_estimates(axes, places, estimates, scale, 2.5 * (family == "lookahead"), **look)
        else:
            axes.axhline(scale * estimates[0].mean, color=look["color"], ls="--", linewidth=1.2)
    _period_axis(axes, _ticks(comparison, scenario))
    axes.set_ylabel(quantity.label)


def _against_switches(axes: Axes, comparison: Comparison) -> None:
    def rates(members: list[Candidate]) -> list[float]:
        return [comparison.switches_per_s(member) for member in members]

    quantity = comparison.metric.quantity
    front = comparison.pareto_front
    levels = [quantity.scale * comparison.mean(member).mean for member in front]
    axes.plot(rates(front), levels, color=style.GREY, alpha=0.35, linewidth=5, label="Pareto front")
    named, points = [], []
    for family, members in _families(comparison).items():
        look: dict[str, Any] = _STYLES.get(family, _OWN_STYLE) | {"linestyle": "none"}
        estimates = [_paired(comparison, member, quantity) for member in members]
        draw_estimates(axes, rates(members), estimates, quantity.scale, **look)
        for member, rate, level in zip(members, rates(members), estimates, strict=True):
            points.append(at := np.array([rate, quantity.scale * level.mean]))
            if member.period_s or member.is_periodic:
                name = f"{member.period_s:g} s" if member.period_s else member.name
                named.append(names.Name(name, at, look["color"], needed=True))
    names.place(axes, named, np.repeat(points, 4, axis=0), np.tile(_CROSS_PT, (len(points), 1)))
    moving = [rate for rate in rates(list(comparison.figures)) if rate > 0] or [1.0]
    axes.set_xscale("symlog", linthresh=min(moving), linscale=0.4)
    axes.set_xlim(-0.3 * min(moving), 2 * max(moving))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    digits = (1, 2, 5) if max(moving) < 30 * min(moving) else (1,)
    marks = (digit * 10.0**power for power in range(-6, 10) for digit in digits)
    axes.set_xticks([0, *(m for m in marks if min(moving) / 2 <= m <= 2 * max(moving))])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel=SWITCHES.label, ylabel=quantity.label)


def _mark_choice(axes: Axes, comparison: Comparison, scenario: Scenario) -> None:
    metric, scale = comparison.metric, comparison.metric.quantity.scale
    best = scale * comparison.mean(comparison.best).mean
    label = f"within {metric.loss_text} of the best"
    axes.axhspan(
        best - metric.sign * metric.loss, best, color=style.SKY, alpha=0.2, lw=0, label=label
    )
    if chosen := comparison.recommended:
        place = _place(chosen, scenario), scale * comparison.mean(chosen).mean
        axes.plot(*place, "o", ms=13, mfc="none", mew=1.5, c=style.VERMILION, label="recommended")


def _mark_limit(outage: Axes, main: Axes, comparison: Comparison, scenario: Scenario) -> None:
    if comparison.max_outage is not None:
        level = OUTAGE.scale * comparison.max_outage
        outage.axhline(level, color=style.BLACK, ls=":", linewidth=1.2, label="limit on outage")
    if over := [period for period in comparison.periods if period not in comparison.allowed]:
        label = "loses service" if comparison.metric.keeps_service else "over the limit"
        places = [_place(period, scenario) for period in over]
        levels = [comparison.metric.quantity.scale * comparison.mean(p).mean for p in over]
        main.plot(places, levels, "x", ms=9, c=style.BLACK, zorder=3, label=label)
    outage.set_ylim(bottom=0)


def _families(comparison: Comparison) -> dict[str, list[Candidate]]:
    families = {"periodic": comparison.periods}
    for other in comparison.others:
        families.setdefault(style.plain(other.policy), []).append(other)
    return families


def _paired(comparison: Comparison, candidate: Candidate, quantity: Quantity) -> Estimate:
    """The candidate's mean, with the interval of its difference from the best period."""
    change = comparison.change(candidate, comparison.best, quantity)
    base = comparison.mean(comparison.best, quantity).mean
    moved = replace(change, mean=base + change.mean, low=base + change.low, high=base + change.high)
    return moved.within(*range_of(quantity.name))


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
    axes.set_xmargin(0.07)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Reselection period (s)")


def _condition_label(condition: Point) -> str:
    settings = condition.settings.items()
    return ", ".join(setting_text(key, shown(value)) for key, value in settings if value != "")
