"""The fast tier's formulas, against symbols that are really sent and cancelled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.radar.scenes import DRONE, run, square
from twin.cli import main
from twin.errors import InputError, InputWarning
from twin.radar.detector import Detector
from twin.radar.waveform import Waveform
from twin.simulation.preparation import prepare
from twin.units import to_db
from twin.world.channels.echoes import Fluctuation

pytestmark = pytest.mark.filterwarnings("ignore:.*is extrapolated here")
WAVEFORM = Waveform(0.1, subcarriers=400, spacing_hz=30e3, symbols=32, interval_s=0.02)


def test_the_gain_is_subcarriers_times_symbols():
    scenario = square(radio__bandwidth_hz=20e6, sensing__symbols=128)
    assert Detector.of(scenario).integration_gain_db == pytest.approx(to_db(666 * 128), abs=1e-3)


def test_an_echo_that_fluctuates_gains_what_the_worlds_process_adds_up_to():
    process = Fluctuation(1, list("abcdefghijklmnopqrstuvwxyz"), coherence_s=0.004)
    summed = sum(process.at(time_s, ["x", "y", "z"]) for time_s in WAVEFORM.time_s + 1)
    assert 400 * np.mean(np.abs(summed) ** 2) / 32 == pytest.approx(WAVEFORM.gain(0.004), rel=0.07)
    assert WAVEFORM.gain(0.004) < 0.45 * 400 * 32


@given(st.floats(-2000, 2000), st.integers(1, 12), st.integers(0, 999))
@settings(max_examples=25, derandomize=True)
def test_the_canceller_leaves_what_least_squares_on_the_symbols_does(doppler_hz, streams, seed):
    sent = 1j ** np.random.default_rng(seed).integers(4, size=(400, 32, streams))
    echo = sent[:, :, :1] * np.exp(2j * np.pi * doppler_hz * WAVEFORM.time_s)[:, None]
    left = np.mean(np.abs(echo - sent @ (np.linalg.pinv(sent) @ echo)) ** 2)
    formula = WAVEFORM.moving(np.array(doppler_hz)) * WAVEFORM.beside_streams(streams)
    assert left == pytest.approx(formula, abs=0.02)


def test_below_the_slowest_speed_over_half_of_an_echo_is_lost():
    assert WAVEFORM.moving(np.array(2 * WAVEFORM.slowest_mps / 0.1)) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("late", [0, 144, 400, 1200])
def test_a_late_echo_loses_what_falls_outside_the_receivers_window(late):
    """In time, at 2,048 samples a symbol and with a prefix of 144."""
    symbols = 1j ** np.random.default_rng(0).integers(4, size=(41, 2048))
    waves = np.fft.ifft(symbols)
    heard = np.roll(np.hstack([waves[:, -144:], waves]).ravel(), late).reshape(41, -1)[1:, 144:]
    turn = np.exp(2j * np.pi * np.arange(2048) * late / 2048)
    amplitude = np.mean(np.fft.fft(heard) * symbols[1:].conj() * turn)
    assert amplitude == pytest.approx(WAVEFORM.within_prefix(late / 2048 / 30e3), abs=0.01)


def test_more_bandwidth_buys_no_energy(tmp_path):
    quiet = {"radio.direct_path_cancellation_db": 150, "users.count": 0}
    snr_db = []
    for hz in (10e6, 50e6):
        sensing = twin.summarize(run(tmp_path, quiet, radio__bandwidth_hz=hz))["sensing"]
        snr_db.append(sensing["sum_mean_db"] + sensing["detector"]["integration_gain_db"])
    assert snr_db[1] == pytest.approx(snr_db[0], abs=0.1)


def test_the_direct_path_is_cancelled_by_30_db_unless_that_is_set():
    assert square().radio.direct_path_cancellation_db == 30
    assert square(radio__direct_path_cancellation_db=0).radio.direct_path_cancellation_db == 0
    plain = {"sensing.waveform": "none", "sensing.symbols": None, "sensing.user_echoes": None}
    with pytest.warns(InputWarning, match="no effect"):
        assert square().with_overrides(plain).radio.direct_path_cancellation_db == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sensing.symbols": 1402}, "sensing.symbols.*holds only 1,401 symbols"),
        ({"sensing.coherent_interval_s": 0.2}, "coherent_interval_s.*longer than look_period_s"),
        ({"sensing.knowledge": "echoes"}, "sensing.waveform.*no such receiver"),
        ({"sensing.integration_gain_db": 20}, "integration_gain_db.*derives the gain"),
        ({"radio.bandwidth_hz": None}, "needs radio.bandwidth_hz"),
        ({"radio.bandwidth_hz": 1e5}, "subcarrier_spacing_hz.*fewer than 4"),
        ({"sensing.symbols": 8, "users.count": 5}, "sensing.symbols.*at least 10"),
        ({"targets.kind": "vehicle", "targets.fluctuation": "3gpp"}, "depends on its heading"),
        ({"clutter.count": 2, "clutter.kind": ["human"]}, "clutter.kind.*2 movers appear"),
        (
            {"base_stations.count": 200, "clutter.count": 300},
            "301 targets, bodies and movers echo at once.*limit is 250",
        ),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        prepare(square(keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sensing.symbols": 16}, "symbols: Doppler aliases from 6.85 m/s.*at least 23 symbols"),
        ({"sensing.max_speed_mps": 5}, "max_speed_mps: the receiver searches up to 5 m/s"),
        (
            {"targets.listed": [DRONE | {"arrive_s": 0.25, "velocity_mps": [22, 0, 0]}]},
            "up to 20 m/s, but a target moves at 22 m/s",
        ),
        ({"sensing.subcarrier_spacing_hz": 1500}, "Doppler reaches 0.15 of it"),
        (
            {"sensing.knowledge": "tracks", "sensing.min_speed_mps": 12},
            "min_speed_mps: the target 'drone' moves at 9.43 m/s",
        ),
        ({"radio.bandwidth_hz": 400e6}, "crosses 1.3 range cells"),
        ({"propagation.echo_coherence_s": 0.01}, "outlasts propagation.echo_coherence_s"),
        (
            {"sensing.knowledge": "tracks", "clutter": {"count": 1, "height_m": 35}},
            "'clutter/mover0' echoes from the heights that the CPU watches",
        ),
        (
            {
                "sensing": {"knowledge": "tracks", "user_echoes": True},
                "targets.listed": [DRONE | {"position_m": [0, 0, 80]}],
            },
            "'drone' is at 80 m",
        ),
    ],
)
def test_what_lies_outside_the_model_is_warned_of(keys, words):
    with pytest.warns(InputWarning, match=words):
        prepare(square(keys))


@pytest.mark.filterwarnings("always")
def test_twin_check_tells_what_the_waveform_gives(capsys):
    assert main(["check", "airspace"]) == 0
    said, warned = capsys.readouterr()
    assert not warned
    assert f"{to_db(666 * 128):.1f} dB of gain from 666 subcarriers and 128 symbols" in said
    assert "7.5 m and 0.749 m/s; Doppler aliases from 48 m/s" in said
    assert "12 in all, 12 at the start, the users' bodies included" in said


def test_false_alarms_in_a_flat_volume_neither_climb_nor_sink(tmp_path):
    flat = {"knowledge": "tracks", "watched_height_m": 40, "false_alarm_rate": 0.5}
    with twin.open_trace(
        run(tmp_path, sensing=flat, targets__listed=[], targets__count=0)
    ) as trace:
        velocity_mps = trace["detections/velocity_mps"]
    assert len(velocity_mps) > 20 and not velocity_mps[:, 2].any()
    assert np.mean(np.sum(velocity_mps**2, axis=1)) == pytest.approx(20**2 / 2, rel=0.3)


def test_clutter_without_a_waveform_is_said_to_do_nothing():
    with pytest.warns(InputWarning, match="clutter.count: has no effect unless sensing.waveform"):
        twin.load_scenario("default", {"clutter.count": 3})
