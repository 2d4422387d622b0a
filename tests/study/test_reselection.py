from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.study.small import rows
from twin import load_scenario, open_trace, summarize
from twin.errors import InputWarning
from twin.study.grid import Point
from twin.study.reselection.advice import advice, verdict
from twin.study.reselection.candidates import Candidate, candidates, point_of
from twin.study.reselection.comparison import Comparison
from twin.study.reselection.figures import comparison_figure
from twin.study.reselection.metrics import METRICS

EVERY_EPOCH, NEVER = Candidate("every_epoch"), Candidate("never")
PERIODS = [EVERY_EPOCH, *(Candidate("periodic", s) for s in (0.5, 1.0, 2.0, 10.0)), NEVER]
LOOKAHEAD = Candidate("lookahead", 2.0)
COSTLY = load_scenario("default", {"duration_s": 20, "control.switch_time_s": 0.02})
STUDY = ("study", "reselection", "small.toml", "--out", "out")


def synthetic(truth_db, noise_db=0.05, seeds=20, seed=0, **others):
    """Worlds that differ by far more than the policies do. The seventh is a lookahead."""
    rng = np.random.default_rng(seed)
    worlds_db = rng.normal(10, 4, seeds)
    usual = {
        "switches_per_s": [30, 8, 5, 3, 0.5, 0, 2],
        "user_outage": [0.01] * 7,
        "detection_probability": [0.6 + level / 25 for level in truth_db],
        "sensing_floor_share": [0] * 7,
        **{name: [np.nan] * 7 for name in ("weakest_sensing_db", "gospa_m", "held_share")},
    }
    figures = {
        candidate: {"sensing_db": worlds_db + level + rng.normal(0, noise_db, seeds)}
        | {name: np.full(seeds, values[place]) for name, values in (usual | others).items()}
        for place, (candidate, level) in enumerate(
            zip([*PERIODS, LOOKAHEAD], truth_db, strict=False)
        )
    }
    return Comparison(figures, METRICS["sensing"])


def words(comparison, scenario=COSTLY):
    return "\n".join(advice(comparison, scenario))


def test_a_known_curve_gives_its_best_period_and_the_longest_within_the_loss():
    comparison = synthetic([-1, 0, -0.3, -0.8, -2, -3, -0.2])
    assert (comparison.best.period_s, comparison.recommended.period_s) == (0.5, 1.0)
    assert comparison.rivals == comparison.undecided == []
    assert comparison.pareto_front == [NEVER, PERIODS[4], LOOKAHEAD, PERIODS[1]]
    said = words(comparison)
    assert "Best period: every 500 ms" in said and "better than each of the others" in said
    assert "Every longer one loses more" in said and "Note" not in said
    assert "at 2.00 switches a second against 3.00" in said
    assert said.endswith("Reselect every 1 s: it is within 0.5 dB of the best period.")


def test_equal_periods_are_seldom_told_apart_and_a_bad_one_seldom_recommended():
    alike = [synthetic([0] * 6, 0.5, 10, seed) for seed in range(100)]
    assert not any("better than each" in words(comparison) for comparison in alike[:20])
    assert sum(len(comparison.rivals) < 5 for comparison in alike) <= 15
    just_over = [synthetic([0, 0, *[-0.51] * 4], 0.2, 10, seed) for seed in range(100)]
    assert sum(each.recommended in PERIODS[2:] for each in just_over) <= 5


def test_noise_is_told_as_too_few_seeds_with_how_many_would_do():
    comparison = synthetic([0, 0, -0.1, -3, -4, -5], noise_db=0.8, seeds=8)
    assert comparison.recommended is None
    assert "8 seeds are too few to tell" in words(comparison)
    assert "seeds would show it" in words(comparison)
    assert synthetic([0, 0, -0.1, -3, -4, -5], 0.8, seeds=300).recommended == PERIODS[2]


@pytest.mark.parametrize("seeds", [1, 2, 4])
def test_a_handful_of_seeds_never_gives_a_recommendation(seeds):
    comparison = synthetic([-1, 0, -2, -3, -4, -5, 1], noise_db=0.001, seeds=seeds)
    assert verdict(comparison).startswith(f"Too few seeds ({seeds})")
    assert "nan" not in words(comparison) and "better" not in words(comparison).split("Best")[0]


@pytest.mark.parametrize(
    ("truth_db", "others", "caveat"),
    [
        ([-3, -2, -1, -1, -1, 0], {}, "'never' holds its modes for the 20 s of a run"),
        ([-3, -2, -1, -1, 0, -1], {}, "fewer than 4 periods of 10 s"),
        ([0, -1, -2, -3, -4, -5], {"user_outage": [0.3, *[0.1] * 5]}, "by -20.00 points"),
        ([0, -1, -2, -3, -4, -5], {"sensing_floor_share": [0, 0, 0, 0, 0, 0.1]}, "never: 10%"),
    ],
)
def test_what_may_mislead_is_said(truth_db, others, caveat):
    assert caveat in words(synthetic(truth_db, **others))


def test_it_says_when_sensing_gains_and_detection_does_not():
    curve_db = [-1, 0, -0.3, -0.8, -2, -3]
    assert "The metrics agree" in words(synthetic(curve_db))
    comparison = synthetic(curve_db, detection_probability=[0.49] * 6)
    said = words(comparison)
    assert "The metrics disagree" in said
    assert said.endswith("of the best period. By detection probability the answer differs.")
    (row,) = [line.split() for line in said.splitlines() if line.startswith("  detection")]
    assert row[1:3] == ["never", "never"] and "+0.00" in row
    assert replace(comparison, metric=METRICS["detection"]).recommended == NEVER


def test_less_tracking_error_is_better():
    errors_m = [4, 2.3, 2, 2.4, 3, 6, 1]
    comparison = synthetic([0] * 7, gospa_m=errors_m, held_share=[0.9] * 7)
    comparison = replace(comparison, metric=METRICS["tracking"])
    assert (comparison.best.period_s, comparison.recommended.period_s) == (1, 2)
    assert [loss.mean for loss in comparison.losses.values()] == pytest.approx(
        [2, 0.3, 0, 0.4, 1, 4]
    )
    assert comparison.pareto_front == [NEVER, PERIODS[4], LOOKAHEAD]
    said = words(comparison)
    assert "lookahead every 2 s: -1.00 m (-1.00 to -1.00), better" in said
    assert "Reselect every 2 s: it is within 0.5 m of the best period by GOSPA error" in said
    main, _, companion, _ = comparison_figure(comparison, Point({}, COSTLY)).axes
    assert list(main.containers[0].lines[0].get_ydata()) == pytest.approx(errors_m[:6])
    assert list(companion.containers[0].lines[0].get_ydata()) == pytest.approx([90] * 6)
    band = main.patches[0]
    assert sorted([band.get_y(), band.get_y() + band.get_height()]) == pytest.approx([2, 2.5])


def test_the_limit_on_outage_rules_periods_out_before_the_best_is_picked():
    outage = [0.08, 0.04, 0.02, 0.008, 0.004, 0.002, 0.03]
    free = synthetic([-1, 0, -0.3, -0.8, -1.1, -3, 0], user_outage=outage)
    limited = replace(free, max_outage=0.01)
    assert (limited.best.period_s, limited.recommended.period_s) == (2, 10)
    said = words(limited)
    assert "The limit of 1% rules out every epoch, every 500 ms and every 1 s." in said
    assert "over the limit on outage" in said and "beyond chance" not in said
    crosses = comparison_figure(limited, Point({}, COSTLY)).axes[0].lines[-1]
    assert list(crosses.get_xdata()) == [0.1, 0.5, 1]

    limited.figures[PERIODS[4]]["user_outage"][0] = 0.1
    assert "beyond chance" in words(replace(limited))
    hopeless = replace(free, max_outage=0.001)
    assert hopeless.recommended is None and "The least is 0.20%" in words(hopeless)
    assert comparison_figure(hopeless, Point({}, COSTLY)).get_suptitle() == (
        "No period keeps user outage within 0.1%"
    )


def test_another_metric_or_limit_makes_no_new_run(twin):
    assert twin(*STUDY, "--seeds", 1).made
    summary = rows("out/summary.csv")
    for metric, heading in (("weakest", "weakest SINR, dB"), ("detection", "detection, %")):
        done = twin(*STUDY, "--seeds", 1, "--metric", metric, "--max-outage", 0.5, "--loss", 3)
        assert (done.status, done.made, rows("out/summary.csv")) == (0, [], summary)
        assert done.out.removeprefix("policy").lstrip().startswith(heading)
    assert "within 3 points" in done.out
    assert done.figures[0].axes[0].get_ylabel() == "Detection probability (%)"


def test_tracks_are_compared_by_the_summarys_error(twin):
    assert twin(*STUDY, "--set", "sensing.knowledge=tracks", "--seeds", 1).made
    done = twin(*STUDY, "--set", "sensing.knowledge=tracks", "--seeds", 1, "--metric", "tracking")
    (never,) = (row for row in rows("out/summary.csv") if row["policy"] == "never")
    error_m = summarize(f"out/{never['trace']}")["tracking"]["gospa_m"]
    assert (done.status, done.made, float(never["gospa_m"])) == (0, [], error_m)
    assert ["never", f"{error_m:.2f}"] in [line.split()[:2] for line in done.out.splitlines()]


def test_the_figure_shows_the_means_with_paired_bars():
    comparison = synthetic([-1, 0, -0.3, -0.8, -2, -3, -0.2])
    figure = comparison_figure(comparison, Point({}, COSTLY))
    line, _, (bars,) = figure.axes[0].containers[0].lines
    expected = [comparison.figures[period]["sensing_db"].mean() for period in PERIODS]
    assert list(line.get_ydata()) == pytest.approx(expected)
    assert 0 < max(np.ptp(bar[:, 1]) for bar in bars.get_segments()) < 0.2
    assert figure.get_suptitle() == verdict(comparison)


def test_the_usual_periods_follow_the_epoch_and_the_run():
    assert [candidate.name for candidate in candidates(COSTLY, None)] == [
        "every epoch",
        *(f"every {time}" for time in ("200 ms", "500 ms", "1 s", "2 s", "5 s", "10 s")),
        "never",
        "triggered",
        *(f"lookahead every {time} s" for time in (1, 2, 5)),
    ]


def test_periods_that_are_every_epoch_or_never_in_disguise_are_left_out():
    with pytest.warns(InputWarning, match="20 s never comes round"):
        found = candidates(COSTLY, [20, 0.1, 3, 3.0])
    assert [c for c in found if c.is_periodic] == [EVERY_EPOCH, Candidate("periodic", 3), NEVER]


@pytest.mark.filterwarnings("error")
def test_each_policy_gets_the_scenarios_keys_that_it_uses():
    own = {"policy": "triggered", "distance_m": 5, "hysteresis_db": 1}
    condition = Point({}, COSTLY.with_overrides({"control.reselection": own}))
    settings = {
        c.name: point_of(c, condition).scenario.control.reselection
        for c in candidates(condition.scenario, [1])
    }
    assert (settings["triggered"].distance_m, settings["triggered"].hysteresis_db) == (5, 1)
    assert (settings["every 1 s"].distance_m, settings["every 1 s"].hysteresis_db) == (None, 1)
    assert (settings["never"].policy, settings["never"].hysteresis_db) == ("never", 0)


def test_the_command_compares_every_policy_under_each_condition(twin):
    own = ("--set", "control.reselection.policy=mischief:decide")
    done = twin(*STUDY, *own, "--vary", "control.switch_time_s=0,0.05", "--seeds", 2, pictures=True)
    assert done.status == 0
    assert done.out.count("Recommendation: Too few seeds (2)") == 2
    assert done.out.count("reselection costs nothing") == 1
    assert done.out.startswith(Path("out/findings.txt").read_text())
    assert len(list(Path("out").glob("reselection*.png"))) == 3
    summary = rows("out/summary.csv")
    rates = {row["policy"]: row["reselections_per_s"] for row in summary}
    assert [rates[p] for p in ("every_epoch", "periodic", "never")] == ["10", "5", "2.5"]
    assert list(rates)[3:] == ["triggered", "lookahead", "mischief:decide"]
    with open_trace(f"out/{summary[-1]['trace']}") as trace:
        assert trace.scenario["control"]["switch_time_s"] == 0.05

    plain = twin(*STUDY, *own, "--seeds", 2, "--loss-db", 1)
    assert (plain.made, "within 1 dB" in plain.out) == ([], True)
    assert [file.name for file in Path("out").glob("*.png")] == ["reselection.png"]


def test_a_policy_that_fails_leaves_the_others_compared(twin, monkeypatch):
    monkeypatch.setenv("RAISE_WITH", "2")
    done = twin(*STUDY, "--set", "control.reselection.policy=mischief:decide", "--seeds", 1)
    assert (done.status, "Best period" in done.out, "mischief" in done.out) == (1, True, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--periods", "0.01"], "shorter than the epoch"),
        (["--set", "targets.count=0"], "needs a target"),
        (["--metric", "tracking"], "sensing.knowledge=tracks"),
        (["--metric", "detection", "--loss-db", "1"], "Give --loss, in points"),
        (["--max-outage", "0.1", "--set", "users.count=0"], "needs a user"),
        (["--set", "duration_s=0.1"], "nothing to reselect"),
        (["--vary", "control.reselection.period_s=1,2"], "see --periods"),
    ],
)
def test_a_study_that_cannot_answer_is_refused(twin, flags, message):
    refused = twin(*STUDY, *flags)
    assert (refused.status, message in refused.err, Path("out").exists()) == (2, True, False)


def test_energy_is_recommended_among_the_periods_that_keep_the_service():
    """The two longest draw least, but one loses targets and the other users."""
    figures = synthetic(
        [0] * 6,
        power_drawn_w=[400, 380, 385, 395, 370, 360],
        detection_probability=[0.97, 0.96, 0.96, 0.96, 0.96, 0.8],
        user_outage=[0.01, 0.01, 0.02, 0.02, 0.2, 0.01],
        gospa_m=[1, 2, 3, 4, 5, 6],
    ).figures
    comparison = Comparison(figures, METRICS["energy"])
    assert (comparison.best.period_s, comparison.recommended.period_s) == (0.5, 1.0)
    said = words(comparison)
    assert "These miss it: every 10 s (outage) and never (detection)." in said
    assert "every 1 s: 15.00 W" in said and "40.00 W (40.00 to 40.00), but not at the same" in said
    assert "GOSPA error when reselecting every 1 s is 3.00 m" in said and "it is 1.00 m" in said
    assert "says little" in words(synthetic([0] * 6), load_scenario("district"))
    assert not {NEVER, PERIODS[4]} & set(comparison.pareto_front)
    assert "Add --set control.objective=energy" in said
    assert said.endswith("within 10 W of the least power that keeps the service.")
    assert "energy" not in [
        c.metric.name for c in Comparison(figures, METRICS["sensing"]).by_other_metrics
    ]


def test_the_service_has_no_use_for_surplus_detection_but_minds_tracks_and_a_limit_on_outage():
    def kept(max_outage=None, **others):
        others = {"detection_probability": [0.92, 0.99, 0.99, 0.99, 0.99, 0.89]} | others
        figures = synthetic([0] * 6, power_drawn_w=[400] * 6, **others).figures
        comparison = Comparison(figures, METRICS["energy"], max_outage, enough_detection=0.9)
        return [PERIODS.index(period) for period in comparison.allowed]

    assert kept() == [0, 1, 2, 3, 4]
    assert kept(detection_probability=[0.7, 0.69, 0.67, 0.7, 0.7, 0.7]) == [0, 1, 3, 4, 5]
    assert kept(held_share=[0.9, 0.9, 0.89, 0.87, 0.9, 0.99]) == [0, 1, 2, 4]
    outage = [0, 0.01, 0.03, 0.04, 0.06, 0]
    assert (kept(user_outage=outage), kept(0.05, user_outage=outage)) == ([0, 1], [0, 1, 2, 3])


def test_the_command_compares_the_power_of_runs_in_which_stations_sleep(twin):
    keys = ("control.objective=energy", "sensing.required_sinr_db=-70", "duration_s=0.2")
    done = twin(*STUDY, "--metric", "energy", "--seeds", 1, *(f"--set={key}" for key in keys))
    assert done.status == 0 and "lets no station sleep" not in done.out
    power_w = {}
    for row in rows("out/summary.csv"):
        with open_trace(f"out/{row['trace']}") as trace:
            assert trace["asleep"].any(axis=1).all()
            power_w[row["policy"]] = trace["power_drawn_w"].mean()
        assert float(row["power_drawn_w"]) == pytest.approx(power_w[row["policy"]], rel=1e-4)
    assert f"never: {power_w['every_epoch'] - power_w['never']:z.2f} W" in done.out
    assert f"drawing {min(power_w['every_epoch'], power_w['never']):.2f} W" in done.out
