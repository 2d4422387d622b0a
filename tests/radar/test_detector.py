import numpy as np
import pytest
from scipy.stats import chi2, ncx2

from twin.radar.detector import Detector, best_count, combined_paths, threshold


@pytest.mark.parametrize("sinr_db", [-15.0, -6.0, -3.0, 0.0])
def test_probability_matches_a_simulated_detector(sinr_db):
    """Ten symbols in noise, summed coherently, against a threshold found from noise alone."""
    rng = np.random.default_rng(1)
    noise = (rng.normal(size=(100_000, 10, 2)) @ [1, 1j]) / np.sqrt(2)
    threshold = np.quantile(np.abs(noise.sum(axis=1)) ** 2, 0.99)
    echo = 10 ** (sinr_db / 20) * np.exp(2j * np.pi * rng.random((len(noise), 1)))
    detected = np.mean(np.abs((echo + noise).sum(axis=1)) ** 2 > threshold)
    assert Detector(0.01, 10, 0.9).probability(np.array(sinr_db)) == pytest.approx(
        detected, abs=0.01
    )


def test_drawn_cross_sections_average_to_swerling_one():
    """So the fading is counted once: 21.14 dB on average gives Pd 0.9 at Pfa 1e-6."""
    drawn = -np.log(np.linspace(0, 1, 200_001)[1::2])
    probability = Detector(1e-6, 0, 0.9).probability(21.14 + 10 * np.log10(drawn))
    assert probability.mean() == pytest.approx(0.9, abs=2e-4)


@pytest.mark.parametrize("false_alarm_rate", [1e-30, 1e-6, 0.5])
def test_the_table_is_as_accurate_as_stated(false_alarm_rate):
    sinr_db = np.random.default_rng(2).uniform(-100, 45, (2000, 1))
    paths = np.array([1, 2, 64, 128**2])
    exact = ncx2.sf(chi2.isf(false_alarm_rate, 2 * paths), 2 * paths, 2 * 10 ** (sinr_db / 10))
    assert (
        np.abs(Detector(false_alarm_rate, 0, 0.9).probability(sinr_db, paths) - exact).max() < 1e-5
    )


def test_no_echo_gives_false_alarms_and_absence_stays_absent():
    nothing, absent = Detector(1e-3, 20, 0.9).probability(np.array([-np.inf, np.nan]))
    assert nothing == pytest.approx(1e-3)
    assert np.isnan(absent)


def test_required_sinr_is_the_textbook_one_less_the_gain():
    assert Detector(1e-6, 20, 0.9).required_sinr_db == pytest.approx(13.18 - 20, abs=0.01)


def test_the_combining_loss_restores_the_probability():
    detector = Detector(1e-6, 20, 0.9)
    assert detector.combining_loss_db(64) == pytest.approx(4.8, abs=0.01)
    needed_db = detector.required_sinr_db + detector.combining_loss_db(64)
    assert detector.probability(needed_db, 64) == pytest.approx(0.9)


def test_each_pair_of_a_transmitter_and_a_receiver_is_a_path():
    modes = [[1, 1, 0, 0, 0], [1, -1, 0, -1, 0], [-1, -1, 0, 0, 0]]
    assert combined_paths(modes, coherent=False).tolist() == [6, 2, 1]
    assert combined_paths(modes, coherent=True).tolist() == [1, 1, 1]


BEST = Detector(1e-2, 0, 0.9, "best")
UNEVEN = np.array([[[0.02, 6.0, 0.0, 0.1], [2.5, 0.01, 4.0, 0.3]]])  # mean SNRs of eight paths


def test_choosing_paths_keeps_the_false_alarm_rate():
    energy = np.random.default_rng(0).exponential(size=(200_000, 2, 4))  # of noise alone
    added, paths = BEST.combine(energy, np.broadcast_to(UNEVEN, energy.shape), 8)
    assert set(paths) == {3}
    assert np.mean(2 * added > threshold(paths, 1e-2)) == pytest.approx(1e-2, rel=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_no_other_number_of_paths_detects_a_fading_target_much_more_often(seed):
    rng = np.random.default_rng(seed)
    snr = -np.sort(-rng.lognormal(0, 1.5, 40))
    snr *= rng.uniform(15, 150) / snr.sum()
    energy = np.cumsum((1 + snr) * rng.exponential(size=(20_000, 40)), axis=1)
    detected = np.mean(2 * energy > threshold(np.arange(1, 41), 1e-6), axis=0)
    assert detected[best_count(snr[None], 1e-6)[0] - 1] > detected.max() - 0.01


def test_useless_paths_cost_nothing_and_the_drawn_echo_chooses_none():
    wider = np.pad(UNEVEN, [(0, 0), (0, 30), (0, 30)], constant_values=1e-6)
    np.testing.assert_equal(BEST.combine(wider, wider, 1000), ([12.5], [3]))
    lucky = UNEVEN + 100 * (UNEVEN == 0.01)
    np.testing.assert_equal(BEST.combine(lucky, UNEVEN, 8), ([12.5], [3]))
    np.testing.assert_equal(BEST.combine(0 * UNEVEN, 0 * UNEVEN, 8), ([0], [1]))
