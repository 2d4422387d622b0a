"""The sample tier: its samples, maps and receiver, against geometry and the fast tier."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import twin
from tests.radar.scenes import DRONE, STATIONS_M, run, square
from twin.cli import main
from twin.errors import InputError, InputWarning
from twin.radar.notch import Notch
from twin.radar.waveform import Waveform
from twin.radio.sinr import path_sinr
from twin.trace import looks
from twin.units import SPEED_OF_LIGHT_MPS, from_db, to_db
from twin.world.rays.installation import what_is_missing

pytestmark = pytest.mark.filterwarnings("ignore:.*is extrapolated here")
WAVELENGTH_M = SPEED_OF_LIGHT_MPS / 3.5e9
SHARP = {"sensing.error_floor_m": 1e-3}
LONE = SHARP | {  # one transmitter, and an echo far above the noise
    "control.pinned_transmitters": ["bs0"],
    "control.pinned_receivers": ["bs1", "bs2", "bs3", "bs4"],
    "radio.sensing_noise_figure_db": 0,
    "radio.power_budget_dbm": 100,
    "radio.direct_path_cancellation_db": 200,
    "users.count": 0,
}


def capture_of(path, epoch=1, **arguments):
    with twin.open_trace(path) as trace:
        return trace.capture(epoch, **arguments)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return run(tmp_path_factory.mktemp("ofdm"), SHARP, sensing__knowledge="tracks")


@pytest.fixture(scope="module")
def capture(path):
    return capture_of(path)


def path_m(time_s, receiver=1, transmitter=0):
    at_m = np.array(DRONE["position_m"]) + time_s * np.array(DRONE["velocity_mps"])
    return np.linalg.norm(at_m - np.array(STATIONS_M)[[receiver, transmitter]], axis=1).sum()


def echo_turns(capture):
    """[symbol - 1, subcarrier] the lone echo, differenced in time to drop the direct path."""
    return np.diff(capture.iq[0, 0] / capture.sent[0, 0], axis=0)


def delay_and_doppler(channel, capture):
    along_band = np.angle(np.vdot(channel[:, :-1], channel[:, 1:]))
    along_time = np.angle(np.vdot(channel[:-1], channel[1:]))
    steps = np.diff(capture.frequency_hz)[0], np.diff(capture.time_s)[0]
    return -along_band / (2 * np.pi * steps[0]), along_time / (2 * np.pi * steps[1])


def test_the_arrays_are_as_documented(capture, path):
    assert capture.receivers.tolist() == [1, 2, 4]
    assert (capture.iq.shape, capture.sent.shape) == ((3, 4, 64, 333), (5, 4, 64, 333))
    with twin.open_trace(path) as trace:
        power_w = trace["tx_power_w"][1]
    np.testing.assert_allclose(np.mean(np.abs(capture.sent) ** 2, (2, 3)).sum(1), power_w, 0.03)
    assert np.diff(capture.frequency_hz) == pytest.approx(30e3)
    assert capture.frequency_hz.sum() == pytest.approx(0, abs=1e-3)
    assert 0.15 < capture.time_s[0] < 0.151 < 0.199 < capture.time_s[-1] < 0.2


def test_samples_are_the_same_each_time_and_for_fewer_receivers(capture, path):
    np.testing.assert_array_equal(capture_of(path, -2).iq, capture.iq)
    np.testing.assert_array_equal(capture_of(path, receivers=[4, 1]).iq, capture.iq[[2, 0]])
    assert not np.array_equal(capture_of(path, 0).sent, capture.sent)


def test_an_echo_turns_with_its_delay_and_its_doppler(tmp_path):
    capture = capture_of(run(tmp_path, LONE))
    delay_s, doppler_hz = delay_and_doppler(echo_turns(capture), capture)
    assert delay_s * SPEED_OF_LIGHT_MPS == pytest.approx(path_m(0.175), abs=0.2)
    shortening_mps = (path_m(0.174) - path_m(0.176)) / 0.002
    assert abs(shortening_mps) > 0.5
    assert doppler_hz * WAVELENGTH_M == pytest.approx(shortening_mps, abs=0.02)


@pytest.mark.skipif(bool(what_is_missing()), reason="needs the extra `rays`")
@pytest.mark.slow
def test_an_echo_has_sionnas_delay_doppler_and_sign(tmp_path):
    from sionna import rt
    from sionna.rt.rcs import ConstantRCSSensingTarget, RCSSolver

    capture, scene = capture_of(run(tmp_path, LONE)), rt.load_scene()
    scene.frequency = 3.5e9
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.rx_array = scene.tx_array
    scene.add(rt.Transmitter("tx", position=STATIONS_M[0]))
    scene.add(rt.Receiver("rx", position=STATIONS_M[1]))
    midway_m = np.add(DRONE["position_m"], np.multiply(0.175, DRONE["velocity_mps"]))
    drone = ConstantRCSSensingTarget(name="drone", sigma=1.0, position=midway_m.tolist())
    scene.add(drone)
    drone.velocity = DRONE["velocity_mps"]
    theirs = RCSSolver()(scene, samples_per_sp=1000).cfr(
        capture.frequency_hz,
        sampling_frequency=1 / np.diff(capture.time_s)[0],
        num_time_steps=63,
        normalize_delays=False,
        out_type="numpy",
    )[0, 0, 0, 0]
    ours = echo_turns(capture)
    assert abs(np.vdot(theirs, ours)) > 0.99 * np.linalg.norm(theirs) * np.linalg.norm(ours)
    their_s, their_hz = delay_and_doppler(theirs, capture)
    assert delay_and_doppler(ours, capture) == pytest.approx((their_s, their_hz), rel=0.02)


def test_a_map_has_noise_of_unit_power_and_its_peak_at_the_target(tmp_path):
    capture = capture_of(run(tmp_path, LONE, radio__power_budget_dbm=10))
    power_db, range_m, velocity_mps = capture.range_doppler(2, 0)
    row, column = np.unravel_index(power_db.argmax(), power_db.shape)
    shortening_mps = (path_m(0.174, 2) - path_m(0.176, 2)) / 0.002
    assert range_m[column] == pytest.approx(path_m(0.175, 2), abs=range_m[1] / 2)
    assert velocity_mps[row] == pytest.approx(shortening_mps, abs=np.diff(velocity_mps)[0] / 2)
    assert from_db(power_db[:, range_m > 2000]).mean() == pytest.approx(1, abs=0.05)


def test_the_receiver_measures_the_sinr_that_the_fast_tier_gives(tmp_path):
    """The direct path is 30 dB above its distortion in the samples, and absent from the formula."""
    path = run(tmp_path, SHARP, radio__power_budget_dbm=10)
    with twin.open_trace(path) as trace:
        (found,), recorded_db = trace.capture(1).detect(), trace["sensing_sinr_db"][1, 0]
        design = trace.design(1)
        replayed = path_sinr(trace.snapshot(1), design).sum()
    streams = design.beams.any(axis=(0, 1)).sum()
    assert recorded_db == pytest.approx(to_db(replayed * (1 - (streams - 1) / 64)), abs=1e-6)
    assert found.sinr_db == pytest.approx(recorded_db, abs=1)


def test_the_receiver_errs_as_much_as_it_says(path):
    errors = []
    for epoch in range(3):
        capture = capture_of(path, epoch)
        (found,) = replace(capture, truth=None).detect()
        for error, covariance in (
            (found.position_m - capture.truth.position_m[0], found.covariance_m2),
            (found.velocity_mps - DRONE["velocity_mps"], found.velocity_covariance_m2_s2),
        ):
            errors += np.linalg.solve(np.linalg.cholesky(covariance), error).tolist()
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.6


def test_a_hovering_drone_is_lost_and_two_in_one_cell_are_told_apart_by_doppler(tmp_path):
    other = {"id": "other", "position_m": [13, 13, 40], "velocity_mps": [-9, 4, 0]}
    still = {"id": "still", "position_m": [-20, -10, 35], "velocity_mps": [0, 0, 0]}
    path = run(tmp_path, targets__listed=[DRONE, other, still], sensing__knowledge="tracks")
    with twin.open_trace(path) as trace:
        fast = trace["detections/velocity_mps"][trace["detections/time_s"] == 0.2]
        samples = [found.velocity_mps for found in trace.capture(1).detect()]
    for tier in (fast, samples):
        expected = [other["velocity_mps"], DRONE["velocity_mps"]]
        np.testing.assert_allclose(sorted(map(list, tier)), expected, atol=1.5)


def test_a_drone_that_barely_moves_is_as_faint_in_the_samples_as_one_that_hovers(tmp_path):
    creeping = DRONE | {"velocity_mps": [1e-6, 0, 0]}
    capture = capture_of(run(tmp_path, targets__listed=[creeping]))
    assert capture.range_doppler(2, 0).power_db.max() < 13


@pytest.mark.filterwarnings("ignore:.*Doppler aliases")
def test_an_echo_that_aliases_is_marked_where_it_shows(tmp_path):
    sinking = DRONE | {"velocity_mps": [0, 0, -19]}
    capture = capture_of(run(tmp_path, LONE, sensing__symbols=16, targets__listed=[sinking]))
    power_db, _, velocity_mps = capture.range_doppler(2, 0)
    peak_mps = velocity_mps[power_db.max(axis=1).argmax()]
    _, (marked_mps,) = capture.on_map(2, 0, capture.truth.position_m, capture.truth.velocity_mps)
    assert peak_mps < 0 and marked_mps == pytest.approx(peak_mps, abs=np.diff(velocity_mps)[0])


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_a_search_beyond_memory_is_refused(tmp_path):
    wide = {"radio.bandwidth_hz": 1e9, "sensing.symbols": 8, "sensing.watched_radius_m": 1}
    capture = capture_of(run(tmp_path, wide, sensing__watched_height_m=400), receivers=1)
    with pytest.raises(InputError, match=r"detect\(\) would need .* GiB.*less bandwidth"):
        capture.detect()


def test_a_capture_has_the_beams_that_were_on_air_after_a_switch(tmp_path):
    def turn_over(view):
        return np.arange(5) % 2 == round(10 * view.time_s) % 2

    free = {"control.pinned_transmitters": None, "control.pinned_receivers": None}
    path = run(tmp_path, free, control__switch_time_s=0.01, control__reselection__policy=turn_over)
    with twin.open_trace(path) as trace:
        capture = trace.capture(1)
        assert not trace.design(1).beams.any()
    assert (capture.transmitters.tolist(), capture.receivers.tolist()) == ([1, 3], [0, 2, 4])


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_a_capture_is_saved_and_never_over_another_file(capture, tmp_path, suffix):
    capture.save(file := tmp_path / f"look{suffix}")
    saved = (loadmat if suffix == ".mat" else np.load)(file)
    for name in ("iq", "sent", "receivers", "frequency_hz", "time_s", "end_s", "targets"):
        np.testing.assert_array_equal(np.squeeze(saved[name]), getattr(capture, name))
    with pytest.raises(InputError, match="force=True"):
        capture.save(file)


def test_a_capture_beyond_memory_is_refused_with_the_way_to_ask_for_less(path, monkeypatch):
    monkeypatch.setattr(looks, "MAX_CAPTURE_BYTES", 8 * 64 * 333 * (4 * 17 + 8 * 2 + 4) + 1000)
    with pytest.raises(InputError, match=r"3 receivers needs.*at most \d.*receivers=\["):
        capture_of(path)
    assert capture_of(path, receivers=[2]).receivers.tolist() == [2]


def test_what_cannot_be_captured_is_refused(capture, path, tmp_path):
    def louder(snapshot, stations, scene):
        return replace(snapshot, rcs=2 * snapshot.rcs)

    typed = twin.load_scenario("default", {"duration_s": 0.2, "sensing.knowledge": "positions"})
    plain = twin.run(typed, tmp_path / "plain.h5")
    own = run(tmp_path, propagation__model=louder, propagation__target_path=None)
    for ask, words in (
        (lambda: capture_of(plain), "sensing.waveform=ofdm"),
        (lambda: capture_of(own), "came from a plug-in"),
        (lambda: capture_of(path, 3), "has no epoch 3"),
        (lambda: capture_of(path, receivers=[0]), r"Choose from \[1, 2, 4\]"),
        (lambda: capture.range_doppler(1, 2), r"2 is no transmitter.*\[0, 3\]"),
        (lambda: twin.plots.range_doppler(plain), "sensing.waveform=ofdm"),
    ):
        with pytest.raises(InputError, match=words):
            ask()


def test_detections_from_samples_warn_of_the_quantisers_that_they_escape(tmp_path):
    capture = capture_of(run(tmp_path, fronthaul={"topology": "star", "max_bits": 3}))
    with pytest.warns(InputWarning, match="without the coarse quantisers"):
        capture.detect()


def test_the_plot_and_the_report_mark_the_targets_and_the_detections(path, tmp_path):
    axes = twin.plots.range_doppler(path, epoch=1, receiver=2, transmitter=3)
    marks = {line.get_label(): line.get_xydata()[0] for line in axes.lines}
    assert marks["target"][0] == pytest.approx(path_m(0.175, 2, 3))
    np.testing.assert_allclose(marks["detection"], marks["target"], atol=1.5)
    assert main(["report", str(path), "--out", str(tmp_path / "report.html")]) == 0
    assert "Range-Doppler map" in (tmp_path / "report.html").read_text()


def test_the_default_map_is_of_a_look_that_the_run_made(tmp_path):
    axes = twin.plots.range_doppler(
        run(tmp_path, sensing__knowledge="tracks", control__epoch_s=0.02)
    )
    assert "detection" in [line.get_label() for line in axes.lines]


def test_an_unknown_velocity_is_taken_to_escape_the_canceller():
    notch = Notch(Waveform.of(square()), np.array(STATIONS_M, float))
    kept = notch.kept(np.full((2, 3), 30.0), np.array([[np.nan] * 3, [0.0] * 3]))
    np.testing.assert_allclose(kept, [np.ones((5, 5)), np.zeros((5, 5))])
