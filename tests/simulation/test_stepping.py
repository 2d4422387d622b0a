"""``twin.Simulation`` and ``twin.snapshot``."""

import subprocess
import sys

import numpy as np
import pytest

import twin
from tests.simulation.runs import alternate, assert_same, contents, simulate, small
from twin.analysis.metrics.summary import headline

EVENTFUL = {
    "control.reselection.policy": "lookahead",
    "control.reselection.period_s": 0.3,
    "control.reselection.draws": 2,
    "control.selection_delay_s": 0.12,
    "control.switch_time_s": 0.01,
    "fronthaul.topology": "star",
    "faults.scripted": [{"station": 1, "time_s": 0.25}],
    "duration_s": 0.75,
}


def steps(scenario, decide=lambda view: None, out=None):
    with twin.Simulation(scenario, out) as simulation:
        results = []
        while not simulation.done:
            results.append(simulation.step(decide(simulation.observe())))
        return results


def test_stepping_gives_the_numbers_of_a_run_whatever_is_done_to_the_view(tmp_path):
    def meddle(view):
        view.forecast(0.5)
        view.report.user_channel[:] = 0

    steps(small(EVENTFUL), meddle, tmp_path / "run.h5")
    assert_same(contents(tmp_path / "run.h5"), simulate(EVENTFUL))


def test_answers_act_as_the_same_policy_would(tmp_path):
    steps(small(), alternate, tmp_path / "run.h5")
    assert_same(contents(tmp_path / "run.h5"), simulate(reselection__policy=alternate))


def test_the_steps_add_up_to_the_summary(tmp_path):
    results = steps(small(EVENTFUL), out=tmp_path / "run.h5")
    figures = headline(twin.summarize(tmp_path / "run.h5"))
    shares = np.array([result.end_s - result.start_s for result in results]) / 0.75
    assert shares.sum() == pytest.approx(1)
    assert shares @ [r.outage_share for r in results] == pytest.approx(figures["user_outage"])
    rates = [result.user_rate_bps_hz.mean() for result in results]
    assert shares @ rates == pytest.approx(figures["user_rate_bps_hz"])


def test_a_step_includes_what_its_switch_cost_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    free, costly = (steps(small(control__switch_time_s=s), alternate)[2] for s in (0, 0.025))
    assert (costly.switches, costly.reselected, costly.outage_share) == (
        5,
        True,
        pytest.approx(0.25),
    )
    assert costly.sensing_db - free.sensing_db == pytest.approx(10 * np.log10(0.75))
    assert not list(tmp_path.iterdir())


def test_a_run_closed_early_keeps_its_epochs_and_resumes(tmp_path):
    with twin.Simulation(small(), tmp_path / "run.h5") as simulation:
        simulation.step()
        simulation.step()
    with twin.open_trace(tmp_path / "run.h5") as trace:
        assert (trace.epochs, trace.complete) == (2, False)
    assert_same(contents(twin.run(small(), tmp_path / "run.h5", resume=True)), simulate())


def test_a_run_that_is_never_closed_keeps_its_epochs_and_is_named_while_it_is_open(tmp_path):
    simulation = twin.Simulation(small(), tmp_path / "run.h5")
    simulation.step()
    with pytest.raises(twin.InputError, match=r"earlier Simulation .* notebook cell"):
        twin.Simulation(small(), tmp_path / "run.h5", force=True)
    simulation.step()
    del simulation
    with twin.open_trace(tmp_path / "run.h5") as trace:
        assert trace.epochs == 2


def test_a_run_that_is_open_when_python_exits_keeps_its_epochs(tmp_path):
    script = "import twin; run = twin.Simulation('paper', 'run.h5'); run.step(); run.step()"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    with twin.open_trace(tmp_path / "run.h5") as trace:
        assert trace.epochs == 2


def test_a_bad_answer_leaves_the_decision_open():
    with twin.Simulation(small(duration_s=0.1)) as simulation:
        for answer in ("yes", [True] * 5, [[True], []]):
            with pytest.raises(twin.InputError, match="calls step"):
                simulation.step(answer)
        assert simulation.step([True, True, False, False, True]).reselected
        with pytest.raises(twin.InputError, match="is over"):
            simulation.step()


def test_a_snapshot_is_the_one_that_a_run_meets(tmp_path):
    with twin.open_trace(twin.run(small(seed=3), tmp_path / "run.h5")) as trace:
        stored, made = trace.snapshot(2), twin.snapshot(small(), time_s=0.2, seed=3)
    for name in ("user_channel", "steering", "rcs", "bs_channel"):
        np.testing.assert_array_equal(getattr(made, name), getattr(stored, name))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: twin.snapshot(3), "a name, a path or a loaded scenario"),
        (lambda: twin.snapshot("paper", time_s="1"), "number of seconds"),
        (lambda: twin.snapshot("paper", time_s=-1), "lasts from 0 to 1 s"),
        (lambda: twin.snapshot("paper", seed=1.5), "whole number"),
        (lambda: twin.run("paper", None), "name of a file"),
        (lambda: twin.run("paper", "x.h5", resume=True, force=True), "resume=True finishes"),
        (lambda: twin.run("paper", "x.h5", force="no"), "force must be True or False"),
        (lambda: twin.Simulation("paper").observe().forecast("1 s"), "a number of seconds"),
        (lambda: twin.Simulation("paper").observe().forecast(np.nan), "a number of seconds"),
        (lambda: twin.Simulation({"seed": 1}), "not dict"),
        (lambda: twin.load_scenario("paper", ["seed=1"]), "a dict such as"),
    ],
)
def test_wrong_arguments_are_bad_input(call, message):
    with pytest.raises(twin.InputError, match=message):
        call()
