"""3GPP's fluctuation of a cross section (TR 38.901) and its paths to drones (TR 36.777)."""

import numpy as np
import pytest

from tests.world.helpers import at, make_world
from twin.scenario import Scenario
from twin.units import to_db
from twin.world import Stations
from twin.world.channels.urban_micro import UrbanMicro, aerial_path_loss_db

pytestmark = pytest.mark.filterwarnings("error::twin.errors.InputWarning")


def levels_db(kind, fluctuation="3gpp"):
    """[draw, receiver, transmitter] in dBsm. The stations are 90 and 180 degrees from the first."""
    targets = {"kind": kind, "fluctuation": fluctuation, "speed_mps": 0}
    world = make_world(
        base_stations=at([50, 0], [0, 50], [-50, 0]),
        users={"count": 0},
        targets=targets | at(*[[0, 0]] * 20),
    )
    draws = [world.radio.echoes.coefficients(world.scene(30.0 * n)) for n in range(150)]
    return to_db(np.abs(np.concatenate(draws, axis=2).transpose(2, 0, 1)) ** 2)


@pytest.mark.parametrize(
    ("kind", "mean_dbsm", "spread_db"), [("small_uav", -12.81, 3.74), ("human", -1.37, 3.94)]
)
def test_the_log_normal_has_the_standards_mean_spread_and_bistatic_loss(kind, mean_dbsm, spread_db):
    level_db = levels_db(kind)[:, 0]
    bistatic_db = -3 * np.sin(np.radians([0, 90, 180]) / 2)
    linear_mean_db = to_db(np.mean(10 ** (level_db / 10), axis=0))
    np.testing.assert_allclose(linear_mean_db, mean_dbsm + bistatic_db, atol=0.3)
    np.testing.assert_allclose(level_db.std(axis=0), spread_db, atol=0.2)


def test_it_fades_by_10_db_far_more_rarely_than_the_papers_gaussian():
    deep = [
        np.mean(levels_db("small_uav", kind).diagonal(axis1=1, axis2=2) < -22.81)
        for kind in ("3gpp", "gaussian")
    ]
    assert deep == pytest.approx([0.012, 0.095], abs=0.008)


def model(**propagation):
    """A thousand independent stations on one mast."""
    ids = tuple(map(str, range(1000)))
    stations = Stations(ids, np.tile([0.0, 0, 10], (1000, 1)), np.zeros(1000), np.ones(1000))
    return UrbanMicro(Scenario(propagation={"model": "umi", **propagation}), stations)


@pytest.mark.parametrize(
    ("distance_m", "height_m", "clear_db", "blocked_db"),
    [(100, 100, 84.28, 99.28), (1000, 100, 105.53, 127.28), (10, 30, 63.33, 75.26)],
)
def test_worked_aerial_losses(distance_m, height_m, clear_db, blocked_db):
    """At 3.5 GHz. In the last, free space is the larger loss."""
    losses_db = aerial_path_loss_db(distance_m, height_m, 3.5e9)
    assert losses_db == pytest.approx((clear_db, blocked_db), abs=0.01)


def test_a_drone_is_in_sight_and_shadowed_as_the_standard_says():
    """At 100 m, d1 is 155.2 m and p1 is 467.0 m, so 400 m off the probability is 0.648."""
    position_m = np.array([[400.0, 0, 100], [0, 100, 100], [0, -100, 30]])
    plain_db = -to_db(model(target_path="umi_aerial", shadowing=False).to_targets(position_m))
    in_sight = plain_db < plain_db.min(axis=0) + 1
    assert in_sight.mean(axis=0)[:2] == pytest.approx([0.648, 1], abs=0.045)
    shadow_db = -to_db(model(target_path="umi_aerial").to_targets(position_m)) - plain_db
    clear = [shadow_db[in_sight[:, n], n].std() for n in (1, 2)]
    assert clear == pytest.approx([2, 5 * np.exp(-0.3)], rel=0.08)
    assert shadow_db[~in_sight].std() == pytest.approx(8, rel=0.08)


def test_lower_targets_keep_the_streets_model():
    position_m = np.array([[80.0, 0, 22.5], [0, 60, 1.5]])
    gains = (model(target_path=path).to_targets(position_m) for path in ("umi_aerial", "street"))
    np.testing.assert_array_equal(*gains)
