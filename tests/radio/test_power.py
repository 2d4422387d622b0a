"""The power drawn, against the published formula worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.drops import drop
from twin.radio.power import PowerModel


def drawn(modes, model=None, antennas=4):
    sizes = {"antennas": antennas, "users": 8, "targets": 3, "radiated_w": 2.0}
    return (model or PowerModel()).drawn_in(np.array(modes, np.int8), **sizes)


def test_sixteen_transmitters_draw_what_the_published_formula_gives():
    gops = 25.2 + 16 * 24.13 + 16 * 8 * 0.529
    cloud = (20 * 6 + 20.8 * 3 + 74 * gops / 180) / 0.9  # three stations fit on a line card
    assert drawn([1] * 16).total_w == pytest.approx(120 + 16 * (6.8 * 4 + 7.7) + 4 * 2 + cloud)


def test_the_parts_of_a_network_that_senses_and_sleeps():
    gops = 25.2 + 2 * 24.13 + (8 + 3) * 0.529
    parts = [120, 2 * 34.9, 3 * 3.49, 8, 20 / 0.9, (20.8 + 74 * gops / 180) / 0.9]
    assert list(drawn([1, -1, 0, -1, -1])) == pytest.approx(parts)


@pytest.mark.parametrize(("antennas", "cards"), [(1, 1), (4, 2), (8, 4), (16, 8)])
def test_line_cards_carry_whole_stations(antennas, cards):
    assert drawn([1, 0, 1, 0], antennas=antennas).fronthaul_w == pytest.approx(cards * 20 / 0.9)


@given(st.lists(st.sampled_from([-1, 0, 1]), max_size=40), st.sampled_from([0, 1]))
def test_a_station_draws_more_awake_than_asleep_and_more_asleep_than_absent(modes, mode):
    assert drawn(modes).total_w < drawn([*modes, -1]).total_w < drawn([*modes, mode]).total_w


def test_a_design_tells_sleeping_stations_from_those_out_of_service(tmp_path):
    snapshot = drop(0, stations=5, users=2, in_service=np.arange(5) != 4)
    design = twin.solve(snapshot, is_transmitter=[1, 0, -1, 1, 1])
    assert design.is_awake.tolist() == [True, True, False, True, False]
    sizes = {"antennas": 4, "users": 2, "targets": 3, "radiated_w": 1.0}
    expected = PowerModel().drawn_in(np.array([1, 0, -1, 1]), **sizes)
    design.save(tmp_path / "design.mat")
    for each in (design, twin.Design.load(tmp_path / "design.mat")):
        assert PowerModel().drawn(snapshot, each) == pytest.approx(expected)
    with pytest.raises(twin.InputError, match="not for the snapshot's 5 stations"):
        PowerModel().drawn(snapshot, replace(design, is_awake=np.ones(4, bool)))


@pytest.mark.parametrize(
    "terms",
    [
        {"fixed_w": -1},
        {"fixed_w": "120"},
        {"station_w": np.nan},
        {"processor_gops": 0},
        {"sleep_share": 1.1},
    ],
)
def test_a_term_out_of_range_is_refused_by_name(terms):
    with pytest.raises(twin.InputError, match=f"{next(iter(terms))} must be a number"):
        PowerModel(**terms)
