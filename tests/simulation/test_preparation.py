"""What `twin check` and `twin run` both say before the first epoch."""

import pytest

import twin
from twin.cli import main
from twin.errors import InputWarning
from twin.fronthaul import FaultState, find_routes
from twin.simulation.preparation import prepare


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"control.epoch_s": 100}, "the run has one epoch"),
        ({"control.epoch_s": 0.2, "control.reselection.period_s": 0.1}, "in every epoch"),
    ],
)
def test_an_epoch_that_outlasts_the_run_or_the_period_is_pointed_out(keys, words):
    with pytest.warns(InputWarning, match=words):
        prepare(twin.load_scenario("default", keys))


def test_check_refuses_what_run_would(capsys):
    assert main(["check", "default", "--set", "control.selection=exhaustive"]) == 2
    assert "limited to 12" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_stations_are_not_dealt_to_nodes_that_the_cpu_cannot_reach(tmp_path):
    (tmp_path / "links.csv").write_text("source,target\nx,y\na,b\nb,c\n")
    keys = {"fronthaul.file": str(tmp_path / "links.csv"), "fronthaul.attach": "round_robin"}
    _, network = prepare(twin.load_scenario("default", keys))
    assert find_routes(network, FaultState()).reachable.all()
