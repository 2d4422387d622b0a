from pathlib import Path

import numpy as np
import pytest

from tests.study.small import rows
from twin import load_scenario, sensing_sinr, solve
from twin.study.batch import Results, Run
from twin.study.paper import study
from twin.study.paper.claims import claims, judge
from twin.study.paper.curves import Curves
from twin.world import World

PAPER = ("study", "paper", "--quick", "--out", "out")


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        ([1, 1], "holds (of 2 points: 2 for, 0 against)"),
        ([1, 0], "holds where the drops can tell (of 2 points: 1 for, 0 against)"),
        ([0, 0], "too close to tell (of 2 points: 0 for, 0 against)"),
        ([1, -1], "holds only in part (of 2 points: 1 for, 1 against)"),
        ([0, -1], "contradicted (of 2 points: 0 for, 1 against)"),
    ],
)
def test_a_verdict_follows_the_intervals(means, verdict):
    assert judge({"a": [mean + np.linspace(-1, 1, 30) for mean in means]}, "points") == verdict


def test_a_claim_does_not_hold_on_the_strength_of_some_of_its_methods():
    level = np.linspace(-1, 1, 30)
    verdict = judge({"a": [level + 1, level + 1], "b": [level, level]}, "points")
    assert verdict == "shown only in part (of 4 points: 2 for, 0 against; none for b)"


def test_claims_are_judged_on_drops_with_known_answers():
    """Here sensing-centric beats joint unless its beam is as printed, and users help sensing."""
    levels_db = {"search": 6, "joint": 4, "sensing_centric": 5, "sensing_centric_printed": 3}
    levels_db |= {"communication_centric": 2, "communication_centric_printed": 2, "random": 0}
    central, along = study._points(load_scenario("paper"), quick=False)
    rng = np.random.default_rng(0)

    def drop(point, seed):
        stations, target_db, users = point.settings.values()
        common_db = seed + stations - target_db + users
        figures = {
            f"{m}.sensing_db": common_db + rng.normal(db, 0.1) for m, db in levels_db.items()
        }
        return Run(point, seed, Path(), figures)

    runs = {point: [drop(point, s) for s in range(20)] for each in along.values() for point in each}
    said = claims(Curves(along, central, Results(runs)))
    verdicts = [
        [line.split(": ")[1].split(" (")[0] for line in claim.splitlines() if "(of " in line]
        for claim in said
    ]
    assert verdicts == [
        ["holds"],
        ["holds"],
        ["contradicted"],
        ["holds", "holds"],
        ["holds only in part", "holds"],
        ["holds", "holds"],
        ["holds"],
    ]


def test_the_axes_cross_at_the_papers_own_point():
    central, along = study._points(load_scenario("paper"), quick=True)
    assert central.scenario.fingerprint() == load_scenario("paper").fingerprint()
    assert all(points[1] is central and len(points) == 3 for points in along.values())


def test_the_command_solves_each_drop_once_and_reports_both_means(twin, monkeypatch):
    small = load_scenario("paper", {"targets.count": 1, "base_stations.antennas": 2})
    monkeypatch.setattr(study, "load_scenario", lambda _: small)
    assert len(twin(*PAPER, "--drops", 1).made) == 7
    next(Path("out/runs").iterdir()).write_text("{")
    done = twin(*PAPER, "--drops", 2, pictures=True)
    assert (done.status, len(done.made), done.out.count("Paper: ")) == (0, 8, 6)
    assert "a quick look" in " ".join(done.out.split())
    assert Path("out/paper-linear.png").read_bytes().startswith(b"\x89PNG")

    def is_chosen(row):
        return (row["base_stations.count"], row["method"]) == ("8", "sensing_centric_printed")

    found_db = [float(row["sensing_db"]) for row in rows("out/drops.csv") if is_chosen(row)]
    world = World(small.with_overrides({"base_stations.count": 8, "seed": 2}))
    snapshot = world.radio.snapshot(world.scene(0))
    design = solve(snapshot, selection="sensing_centric", printed_null_space=True)
    assert found_db[1] == pytest.approx(10 * np.log10(sensing_sinr(snapshot, design).sum()))
    (mean,) = filter(is_chosen, rows("out/means.csv"))
    assert float(mean["mean_db"]) == pytest.approx(np.mean(found_db))
    linear = np.mean(10 ** (np.array(found_db) / 10))
    assert float(mean["linear_mean_db"]) == pytest.approx(10 * np.log10(linear))
