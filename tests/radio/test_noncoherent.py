"""Non-coherent SINRs and their detector, against symbols sent over paths of different delays."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gamma

import twin
from tests.drops import gaussian
from tests.radio.test_sinr import MODES, SYMBOLS, loud_echoes, random_design, small
from twin.radar.detector import Detector, combined_paths
from twin.radio import path_sinr

SENDERS, LISTENERS = np.flatnonzero(MODES), np.flatnonzero(~MODES)


def network(seed, **changes):
    return replace(loud_echoes(small(seed)), coherent=False, **changes)


def delay(receiver, transmitter, path):
    """In symbols; different for all paths. The direct path is number 0."""
    return (path * 2 + LISTENERS.tolist().index(receiver)) * 3 + SENDERS.tolist().index(transmitter)


def echo(snapshot, j, i, target, sent):
    a = snapshot.steering[:, target]
    lit = np.roll(a[i] @ sent[i], delay(j, i, target + 1))
    return snapshot.rcs[j, i, target] * np.outer(a[j], lit)


def heard(snapshot, j, sent, rng):
    samples = np.sqrt(snapshot.sensing_noise_w) * gaussian(rng, *sent.shape[1:])
    for i in SENDERS:
        samples += np.roll(snapshot.bs_channel[j, i] @ sent[i], delay(j, i, 0), axis=1)
        samples += sum(echo(snapshot, j, i, target, sent) for target in range(snapshot.targets))
    return samples


def power(samples):
    return np.mean(np.abs(samples) ** 2, axis=-1, keepdims=True)


@pytest.mark.parametrize(("seed", "distortion"), [(0, 0), (1, 0), (2, 0.1)])
def test_each_paths_sinr_matches_a_symbol_level_simulation(seed, distortion):
    rng, snapshot = np.random.default_rng(seed), network(seed, distortion=distortion)
    design = random_design(snapshot, rng)
    meant = design.beams @ gaussian(rng, design.beams.shape[2], SYMBOLS)
    signal = np.sqrt(1 - distortion) * meant
    sent = signal + np.sqrt(distortion * power(meant)) * gaussian(rng, *meant.shape)
    simulated = np.zeros((2, 5, 5))
    for j in LISTENERS:
        y = heard(snapshot, j, sent, rng)
        y += np.sqrt(distortion / (1 - distortion) * power(y)) * gaussian(rng, *y.shape)
        for target, combiner in enumerate(design.filters[:, j].conj()):
            paths = np.array([combiner @ echo(snapshot, j, i, target, signal) for i in SENDERS])
            simulated[target, j, MODES] = power(paths)[:, 0] / power(combiner @ y - paths.sum(0))
    assert path_sinr(snapshot, design) == pytest.approx(simulated, rel=0.02)
    assert twin.sensing_sinr(snapshot, design) == pytest.approx(simulated.sum((1, 2)), rel=0.02)


def detection_rate(snapshot, design, rng, symbols, false_alarm_rate, looks=3000):
    """Each receiver fits the known waveform of each path to its filter's output, in each look."""
    phases = rng.integers(4, size=(design.beams.shape[2], looks * symbols))
    sent = design.beams @ 1j**phases
    energy = np.zeros(looks)
    for j in LISTENERS:
        combiner = design.filters[0, j].conj()
        output = combiner @ heard(snapshot, j, sent, rng)
        noise = power(output - sum(combiner @ echo(snapshot, j, i, 0, sent) for i in SENDERS))
        known = [np.roll(snapshot.steering[i, 0] @ sent[i], delay(j, i, 1)) for i in SENDERS]
        basis = np.linalg.qr(np.transpose(known).reshape(looks, symbols, -1)).Q
        fitted = output.reshape(looks, 1, symbols) @ basis.conj()
        energy += np.sum(np.abs(fitted) ** 2, axis=(1, 2)) / noise
    return np.mean(energy > gamma.isf(false_alarm_rate, len(SENDERS) * len(LISTENERS)))


@pytest.mark.parametrize("sinr", [0, 0.04, 0.12])
def test_detections_and_false_alarms_match_a_symbol_level_simulation(sinr):
    rng, snapshot = np.random.default_rng(5), network(5)
    design = random_design(snapshot, rng)
    scale = np.sqrt([sinr / twin.sensing_sinr(snapshot, design)[0], 1])
    snapshot = replace(snapshot, rcs=snapshot.rcs * scale)
    detector, sinr_db = Detector(0.05, 20, 0.9), 10 * np.log10(sinr + 1e-30)
    expected = detector.probability(sinr_db, combined_paths(MODES, coherent=False))
    deviation = np.sqrt(expected * (1 - expected) / 3000)
    assert detection_rate(snapshot, design, rng, 100, 0.05) == pytest.approx(
        expected, abs=3 * deviation
    )
    assert not sinr or detector.probability(sinr_db) > expected + 0.05


@given(st.integers(0, 10**6))
def test_no_phase_between_stations_matters(seed):
    rng, snapshot = np.random.default_rng(seed), network(seed)
    design = random_design(snapshot, rng)

    def turned(array, axes):
        return array * np.exp(7j * rng.random(array.shape[:axes] + (1,) * (array.ndim - axes)))

    other = replace(snapshot, rcs=turned(snapshot.rcs, 3), steering=turned(snapshot.steering, 2))
    drifted = replace(design, beams=turned(design.beams, 1), filters=turned(design.filters, 2))
    assert twin.sensing_sinr(other, drifted) == pytest.approx(twin.sensing_sinr(snapshot, design))


def test_one_transmitter_and_one_receiver_sense_alike_in_both_models():
    snapshot = network(3, distortion=0.05, calibration_error=0.01).subset(stations=[0, 1])
    modes, beams = MODES[:2], gaussian(np.random.default_rng(3), 2, 2, 3) * MODES[:2, None, None]
    sinrs = [
        twin.sensing_sinr(s, twin.Design(modes, beams, twin.best_filters(s, modes, beams), None))
        for s in (snapshot, replace(snapshot, coherent=True))
    ]
    assert sinrs[0] == pytest.approx(sinrs[1])


@pytest.mark.parametrize("coherent", [True, False])
def test_calibration_error_is_the_mean_interference_of_wrong_channels(coherent):
    rng = np.random.default_rng(6)
    snapshot = replace(small(6), coherent=coherent, distortion=0.03)
    snapshot = replace(snapshot, bs_channel=30 * snapshot.bs_channel)
    guarded = replace(snapshot, calibration_error=0.5)
    design = random_design(guarded, rng).without(np.arange(5) == 4)  # one ratio in either model
    size = np.sqrt(0.5 * np.mean(np.abs(snapshot.bs_channel) ** 2, axis=(2, 3), keepdims=True))
    errors = size * gaussian(rng, 400, *snapshot.bs_channel.shape)
    truths = [replace(snapshot, bs_channel=snapshot.bs_channel + e) for e in (*errors, *-errors)]
    mean = np.mean([1 / twin.sensing_sinr(truth, design) for truth in truths], axis=0)
    assert twin.sensing_sinr(guarded, design) == pytest.approx(1 / mean, rel=0.08)
    assert (twin.sensing_sinr(snapshot, design) > 1.3 / mean).all()
