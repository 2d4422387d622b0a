import numpy as np
import pytest

from tests.world.helpers import at, make_scene, make_world, snapshot_at
from twin.errors import InputWarning
from twin.scenario import Scenario
from twin.units import to_db
from twin.world import Stations
from twin.world.channels.urban_micro import UrbanMicro, los_probability, path_loss_db

pytestmark = pytest.mark.filterwarnings("error::twin.errors.InputWarning")

UMI = {"model": "umi"}
NOBODY = {"users": {"count": 0}, "targets": {"count": 0}}
PAIR = at([0, 0], [100, 0])
# Horizontal distance, loss with and without a line of sight, and its probability, at 3.5 GHz
# and heights of 10 and 1.5 m.
WORKED = [(20, 71.36, 81.19, 0.957), (100, 85.31, 104.64, 0.231), (300, 98.24, 121.44, 0.060)]


@pytest.fixture(scope="module")
def model():
    """A thousand independent stations on one mast."""
    ids = tuple(map(str, range(1000)))
    stations = Stations(ids, np.tile([0.0, 0, 10], (1000, 1)), np.zeros(1000), np.ones(1000))
    return UrbanMicro(Scenario(), stations)


def ring(distance_m, points=8, turned_m=0.0):
    angle = 2 * np.pi * np.arange(points) / points + turned_m / distance_m
    return np.column_stack([distance_m * np.cos(angle), distance_m * np.sin(angle), [1.5] * points])


@pytest.mark.parametrize(("distance_m", "clear_db", "blocked_db", "probability"), WORKED)
def test_worked_values(distance_m, clear_db, blocked_db, probability):
    assert path_loss_db(distance_m, 10, 1.5, 3.5e9) == pytest.approx(
        (clear_db, blocked_db), abs=0.01
    )
    assert los_probability(distance_m) == pytest.approx(probability, abs=0.001)


@pytest.mark.parametrize(("distance_m", "probability"), [(18, 1), (20, 0.957), (100, 0.231)])
def test_share_in_sight(model, distance_m, probability):
    assert model.in_sight(ring(distance_m)).mean() == pytest.approx(probability, abs=0.015)


def test_the_line_of_sight_is_spatially_consistent(model):
    here = model.in_sight(ring(100))
    changed = [np.mean(here != model.in_sight(ring(100, turned_m=d))) for d in (0, 1, 10, 300)]
    assert changed[0] == 0
    assert changed[1] < 0.06 < changed[2] < 0.22
    assert changed[3] == pytest.approx(2 * 0.231 * 0.769, abs=0.03)


@pytest.mark.parametrize(
    ("clear", "mean_db", "spread_db", "correlation_m"),
    [(True, 85.31, 4, 10), (False, 104.64, 7.82, 13)],
)
def test_shadowing(model, clear, mean_db, spread_db, correlation_m):
    here, there = ring(100, 16), ring(100, 16, turned_m=correlation_m)
    chosen = (model.in_sight(here) == clear) & (model.in_sight(there) == clear)
    one, other = (-to_db(model.to_users(place).gain[chosen]) for place in (here, there))
    assert one.mean() == pytest.approx(mean_db, abs=0.25)
    assert one.std() == pytest.approx(spread_db, rel=0.04)
    assert np.corrcoef(one, other)[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_k_factor(model):
    share, in_sight = model.to_users(ring(50)).direct_share, model.in_sight(ring(50))
    k_factor_db = to_db(share[in_sight] / (1 - share[in_sight]))
    assert (k_factor_db.mean(), k_factor_db.std()) == pytest.approx((9, 5), abs=0.3)
    assert not share[~in_sight].any()


def test_a_user_in_sight_is_reached_by_the_beam_for_a_target_on_that_spot():
    radio = make_world(base_stations=PAIR, propagation=UMI, **NOBODY).radio
    scene = make_scene(users=ring(15, 400), targets=ring(15, 400))
    snapshot = radio.snapshot(scene)
    heard, lit = snapshot.user_channel[0].conj(), snapshot.steering[0]
    gain = radio.fading_variance(scene)[0]
    assert np.mean(np.abs(heard) ** 2 / gain[:, None]) == pytest.approx(1, abs=0.06)
    assert np.mean(np.abs(np.vecdot(heard, lit)) / (4 * gain)) > 0.8


def test_a_free_space_echo_obeys_the_radar_equation():
    stations = at(*ring(100, 60)[:, :2])
    settings = {"model": "umi", "target_path": "free_space"}
    targets = at([0, 0, 10], kind="vehicle", speed_mps=0)
    world = make_world(
        base_stations=stations, propagation=settings, targets=targets, users={"count": 0}
    )
    snapshot = snapshot_at(world, 0.0)
    echo = np.mean(np.abs(snapshot.rcs) ** 2) * np.abs(snapshot.steering[0, 0, 0]) ** 4
    expected = world.radio.wavelength_m**2 * 10**1.125 / ((4 * np.pi) ** 3 * 100**4)
    assert echo / expected == pytest.approx(1, rel=0.05)


def test_heights_default_to_the_street():
    world = make_world(base_stations=PAIR, propagation=UMI)
    assert set(world.stations.position_m[:, 2]) == {10}
    assert set(world.scene(0.0).users.position_m[:, 2]) == {1.5}


def test_a_forecast_keeps_the_shadowing_that_was_seen(model):
    seen, ahead = ring(100), ring(100, turned_m=30)
    np.testing.assert_allclose(model.to_users(ahead, seen).gain, model.to_users(seen).gain, 1e-9)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (make_scene(users=[[3, 0, 1.5]]), "station-to-user distances of 10 to 5000 m.* 3 m"),
        (make_scene(users=[[6000, 0, 1.5]]), "station-to-user distances"),
        (make_scene(users=[[50, 0, 0]]), "user heights of 1.5 to 22.5 m"),
        (make_scene(targets=[[50, 0, 60]]), "target heights.*free_space"),
    ],
)
def test_leaving_the_models_range_warns_once(scene, words):
    radio = make_world(base_stations=PAIR, propagation=UMI, **NOBODY).radio
    with pytest.warns(InputWarning, match=words) as caught:
        radio.snapshot(scene)
        radio.snapshot(scene)
    assert len(caught) == 1


def test_a_carrier_or_stations_out_of_range_warn():
    with pytest.warns(InputWarning, match="carriers"):
        make_world(base_stations=PAIR, propagation=UMI, radio={"carrier_hz": 140e9})
    with pytest.warns(InputWarning, match="station-to-station distances"):
        make_world(base_stations=at([0, 0], [5, 0]), propagation=UMI)
