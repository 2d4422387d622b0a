"""A copy of a halted run goes on as the original would, and leaves it alone."""

import copy
import pickle
import threading

import numpy as np
import pytest
import shapely

import twin
from tests.formats.maps import write_layer
from tests.simulation.runs import assert_same, contents, first_three_transmit, simulate, small
from tests.simulation.test_stepping import EVENTFUL
from tests.simulation.test_tracks import DRONE, ROUGH, among

# Faults, their notices, the ends of switches and looks, and samples all fall on decisions.
AT_ONCE = among(DRONE) | {
    "duration_s": 0.7,
    "control.selection": "random",
    "control.switch_time_s": 0.1,
    "control.compute_delay_s": 0.1,
    "faults.scripted": [{"station": 1, "time_s": 0.2, "duration_s": 0.2}],
    "faults.detection_delay_s": 0.1,
    "reselection__period_s": 0.3,
}
LATE = {"fronthaul.topology": "star", "fronthaul.hop_delay_s": 0.25, "trace.sample_period_s": 0.03}
TRIGGERED = {"reselection__policy": "triggered", "reselection__distance_m": 0.25}


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def rest_of(simulation):
    """All that is seen and delivered from here on."""
    seen = []
    while not simulation.done:
        view = simulation.observe()
        seen.append(
            [view.time_s, view.target_position_m, view.sensing_db, view.report.user_channel]
        )
        seen[-1].append(vars(simulation.step()))
    return seen


@pytest.mark.filterwarnings("ignore:.*no user reached")
@pytest.mark.parametrize(
    ("keys", "clone"),
    [
        (EVENTFUL, copy.deepcopy),
        (AT_ONCE, copy.deepcopy),
        (among(DRONE) | ROUGH | {"control.selection": first_three_transmit}, pickled),
        (LATE, pickled),
        (TRIGGERED, copy.copy),
    ],
)
def test_a_copy_at_any_decision_goes_on_alike_and_leaves_the_trace_alone(keys, clone, tmp_path):
    expected = rest_of(twin.Simulation(small(keys)))
    with twin.Simulation(small(keys), tmp_path / "run.h5") as simulation:
        for step in range(len(expected)):
            np.testing.assert_equal(rest_of(clone(clone(simulation))), expected[step:])
            clone(simulation).step(True)
            simulation.step()
    assert clone(simulation).done
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    assert_same(contents(tmp_path / "run.h5"), simulate(keys))


class EveryThird:
    calls = 0

    def __call__(self, view):
        self.calls += 1
        return self.calls % 3 == 0


every_third = EveryThird()


def closure():
    calls = []
    return lambda view: calls.append(view.time_s) or len(calls) % 3 == 0


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
@pytest.mark.parametrize("make", [EveryThird, closure, lambda: f"{__name__}:every_third"])
def test_a_policy_with_state_of_its_own_is_copied_too(make, clone):
    every_third.calls = 0
    simulation = twin.Simulation(small(reselection__policy=make()))
    simulation.step()
    for run in (clone(simulation), simulation):
        assert [run.step().reselected for _ in range(4)] == [False, True, False, False]


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_copy_keeps_lambdas_and_a_users_attributes_to_the_end(clone):
    simulation = twin.Simulation(small(reselection__policy=lambda view: True))
    simulation.answers = [True]
    clone(simulation).answers.append(False)
    simulation.finish()
    assert clone(simulation).answers == [True]


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_policy_that_cannot_be_copied_is_named(clone):
    lock = threading.Lock()
    simulation = twin.Simulation(small(reselection__policy=lambda view: lock.locked()))
    with pytest.raises(twin.InputError, match=r"reselection\.policy cannot be copied .*lock"):
        clone(simulation)
    assert simulation.step().reselected


def test_a_pickle_is_refused_once_its_input_file_has_changed(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("x,y\n0,0\n30,0\n0,30\n")
    keys = {"base_stations.file": str(sites), "base_stations.count": None}
    saved = pickle.dumps(twin.Simulation(small(keys)))
    assert pickle.loads(saved).step().reselected
    sites.write_text("x,y\n0,0\n30,0\n0,40\n")
    with pytest.raises(twin.InputError, match=r"base_stations\.file: this file has changed"):
        pickle.loads(saved)


@pytest.mark.filterwarnings("ignore:.*prj file is missing")
def test_a_pickle_is_refused_once_a_shapefiles_table_has_changed(tmp_path):
    def write(names):
        points = shapely.points([[0, 0], [30, 0], [0, 30]])
        return write_layer(tmp_path / f"{names}.shp", points, None, name=list(names))

    keys = {"base_stations.file": str(write("abc")), "base_stations.count": None}
    saved = pickle.dumps(twin.Simulation(small(keys)))
    write("cba").with_suffix(".dbf").replace(tmp_path / "abc.dbf")
    with pytest.raises(twin.InputError, match="has changed"):
        pickle.loads(saved)
