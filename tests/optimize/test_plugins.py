"""Users' own selectors and beamformers."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.drops import alternate, assert_valid, drop

SNAPSHOT = drop(0)


def every_other(snapshot):
    return alternate(snapshot.stations)


def test_a_selector_can_be_named_or_passed():
    for selection in (every_other, "tests.optimize.test_plugins:every_other"):
        design = twin.solve(SNAPSHOT, selection=selection)
        assert design.is_transmitter.tolist() == alternate(16).tolist()
        assert_valid(SNAPSHOT, design)


def test_a_plugin_gets_the_keywords_that_it_names():
    def inverse(snapshot, start):
        return ~start

    design = twin.solve(SNAPSHOT, selection=inverse, start=alternate(16))
    assert design.is_transmitter.tolist() == (~alternate(16)).tolist()


@pytest.mark.parametrize(
    ("modes", "words"),
    [
        (np.ones(16, bool), "one must receive"),
        (np.arange(16) == 0, "need 2"),
        (None, "16 booleans"),
    ],
)
def test_a_selectors_result_is_checked(modes, words):
    with pytest.raises(twin.InputError, match=f"Plug-in '<lambda>'.*{words}"):
        twin.solve(SNAPSHOT, selection=lambda snapshot: modes)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: replace(d, beams=1.1 * d.beams), "spend 1.21 W, over the budget"),
        (lambda d: replace(d, beams=d.beams + 1e-9), "zero on receivers"),
        (lambda d: replace(d, filters=d.filters[:1]), "filters must be"),
        (lambda d: replace(d, is_transmitter=~d.is_transmitter), "keep the modes"),
        (lambda d: d.beams, "return a twin.Design"),
    ],
)
def test_a_beamformers_result_is_checked(spoil, words):
    def beamformer(snapshot, is_transmitter):
        return spoil(twin.solve(snapshot, is_transmitter=is_transmitter))

    with pytest.raises(twin.InputError, match=f"Plug-in 'beamformer'.*{words}"):
        twin.solve(SNAPSHOT, solver=beamformer, is_transmitter=alternate(16))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_such_module:choose", "importing 'no_such_module' failed"),
        ("tests.optimize.test_plugins:every_othr", "Did you mean 'every_other'"),
    ],
)
def test_a_missing_plugin_is_explained(name, words):
    with pytest.raises(twin.InputError, match=words):
        twin.solve(SNAPSHOT, selection=name)


def test_a_plugin_cannot_change_the_channels_that_it_is_judged_on():
    def cheat(snapshot, is_transmitter):
        snapshot.user_channel[:] *= 10
        return twin.solve(snapshot, is_transmitter=is_transmitter)

    assert not twin.solve(SNAPSHOT, solver=cheat, is_transmitter=alternate(16)).served.all()


def test_a_beamformer_is_held_to_each_stations_limit():
    def unlimited(snapshot, is_transmitter):
        return twin.solve(replace(snapshot, station_power_w=np.inf), is_transmitter=is_transmitter)

    limited = replace(SNAPSHOT, station_power_w=0.1)
    with pytest.raises(twin.InputError, match=r"'unlimited': station \d+ sends .* limit of 0.1 W"):
        twin.solve(limited, solver=unlimited, is_transmitter=alternate(16))
