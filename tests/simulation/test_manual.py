import re
from dataclasses import fields
from pathlib import Path

import pytest

import twin
from tests.simulation.runs import reselecting_epochs, simulate
from twin.control.view import View
from twin.simulation.preparation import prepare

MANUAL = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.filterwarnings("error::twin.errors.InputWarning")
@pytest.mark.parametrize("text", examples("toml"), ids=lambda text: text.split()[0])
def test_the_scenarios_in_the_manual_are_valid(text, tmp_path):
    (tmp_path / "example.toml").write_text(text)
    scenario = twin.load_scenario(tmp_path / "example.toml")
    prepare(scenario)
    assert not scenario.fronthaul.is_ideal


def test_the_policy_in_the_manual_works():
    names = {}
    exec(examples("python")[0], names)
    policy = names["after_three_bad_epochs"]
    run = simulate(reselection__policy=policy, radio__power_budget_dbm=-20, duration_s=0.8)
    assert reselecting_epochs(run) == [0, 3, 6]


def test_the_manual_lists_all_that_a_policy_sees():
    names = {field.name for field in fields(View)} | set(vars(View))
    assert [name for name in names if name[0] != "_" and f"`{name}" not in MANUAL] == []
