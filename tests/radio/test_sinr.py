"""The SINR equations against the paper's signal equations, simulated symbol by symbol."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.drops import drop, gaussian
from twin.radio.snapshot import changed

MODES = np.array([True, False, True, True, False])
SYMBOLS = 60_000


def random_design(snapshot, rng):
    beams = gaussian(rng, snapshot.stations, snapshot.antennas, snapshot.users + 2)
    beams *= MODES[:, None, None] / np.linalg.norm(beams[MODES])
    filters = twin.best_filters(snapshot, MODES, beams)
    return twin.Design(MODES, beams, filters, np.ones(snapshot.users, bool))


def small(seed):
    return drop(seed, stations=5, antennas=2, users=2, targets=2)


def simulate(snapshot, design, rng, quantise=lambda samples: samples):
    """Both SINRs, as the power of the wanted part of each output over that of the rest."""
    h, a, xi, g = snapshot.user_channel, snapshot.steering, snapshot.rcs, snapshot.bs_channel
    symbols = gaussian(rng, design.beams.shape[2], SYMBOLS)
    senders, listeners = np.flatnonzero(MODES), np.flatnonzero(~MODES)
    meant = {i: design.beams[i] @ symbols for i in senders}
    sent = {i: quantise(x) for i, x in meant.items()}

    gain = np.mean([np.vdot(x, sent[i]) / np.vdot(x, x) for i, x in meant.items()])

    def ratio(output, signal):
        return np.mean(np.abs(signal) ** 2) / np.mean(np.abs(output - signal) ** 2)

    def echo(j, target, x):
        # The paper adds the paths' powers, which holds where each path has a delay of its own.
        paths = (xi[j, i, target] * np.outer(a[j, target], a[i, target]) @ x[i] for i in senders)
        return np.roll(sum(paths), target + 1, axis=1)

    users = []
    for k in range(snapshot.users):
        noise = np.sqrt(snapshot.user_noise_w) * gaussian(rng, SYMBOLS)
        own = gain * sum(h[i, k].conj() @ design.beams[i, :, k] for i in senders) * symbols[k]
        users.append(ratio(sum(h[i, k].conj() @ sent[i] for i in senders) + noise, own))
    targets = range(snapshot.targets)
    heard = {
        j: quantise(
            sum(echo(j, t, sent) for t in targets)
            + sum(g[j, i] @ sent[i] for i in senders)
            + np.sqrt(snapshot.sensing_noise_w) * gaussian(rng, snapshot.antennas, SYMBOLS)
        )
        for j in listeners
    }
    sensing = [
        ratio(
            sum(design.filters[t, j].conj() @ heard[j] for j in listeners),
            gain**2 * sum(design.filters[t, j].conj() @ echo(j, t, meant) for j in listeners),
        )
        for t in targets
    ]
    return np.array(users), np.array(sensing)


def loud_echoes(snapshot):
    """Echoes strong enough to be estimated well from a short simulation."""
    strength = np.mean(np.abs(snapshot.steering) ** 2, axis=(0, 2))
    return replace(snapshot, rcs=snapshot.rcs * 1e-4 / strength)


@pytest.mark.parametrize("seed", range(3))
def test_both_sinrs_match_a_symbol_level_simulation(seed):
    rng = np.random.default_rng(seed)
    snapshot = loud_echoes(small(seed))
    design = random_design(snapshot, rng)
    users, sensing = simulate(snapshot, design, rng)
    assert twin.user_sinr(snapshot, design) == pytest.approx(users, rel=0.02)
    assert twin.sensing_sinr(snapshot, design) == pytest.approx(sensing, rel=0.02)


def test_quantisation_noise_matches_a_real_three_bit_quantiser():
    half = np.array([0.2451, 0.7560, 1.3440, 2.1520])  # Lloyd-Max levels for a unit Gaussian
    levels = np.concatenate([-half[::-1], half])

    def quantise(samples):
        scale = np.sqrt(np.mean(np.abs(samples) ** 2, axis=1, keepdims=True) / 2)
        real, imag = (
            levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, part / scale)]
            for part in (samples.real, samples.imag)
        )
        return (real + 1j * imag) * scale / np.sqrt(np.mean(real**2 + imag**2) / 2)

    rng = np.random.default_rng(4)
    clean = replace(loud_echoes(small(4)), sinr_target=[300, 300])
    design = twin.solve(clean, is_transmitter=MODES, objective="max_min")
    # Independent radar streams on top keep the antennas' quantisation errors uncorrelated.
    extra = np.zeros((5, 2, 4), complex)
    unheard = scipy.linalg.null_space(clean.user_channel[MODES].conj().swapaxes(0, 1).reshape(2, 6))
    extra[MODES] = (unheard @ gaussian(rng, 4, 4) * 0.2).reshape(3, 2, 4)
    beams = np.concatenate([design.beams, extra], axis=2)
    coarse = replace(clean, distortion=0.03454)
    design = replace(design, beams=beams, filters=twin.best_filters(coarse, MODES, beams))
    users, sensing = simulate(clean, design, rng, quantise)
    assert twin.user_sinr(coarse, design) == pytest.approx(users, rel=0.1)
    assert twin.sensing_sinr(coarse, design) == pytest.approx(sensing, rel=0.1)
    assert (twin.user_sinr(clean, design) > 2 * users).all()


@pytest.mark.parametrize("coherent", [True, False])
def test_one_path_has_its_closed_form_with_a_quantiser_and_calibration_error(coherent):
    """Station 0 sends 1 W. The echo is 4, the direct path 1 (9 the other way), the noise 2."""
    snapshot = twin.Snapshot(
        np.ones((2, 0, 1)),
        np.ones((2, 1, 1)),
        np.full((2, 2, 1), 2),
        np.reshape([[0, 3], [1, 0]], (2, 2, 1, 1)),
        sinr_target=1,
        sensing_noise_w=2,
        distortion=[0, 0.2],
        calibration_error=0.5,
        coherent=coherent,
    )
    beams = np.reshape([1, 0], (2, 1, 1))
    design = twin.Design([True, False], beams, np.reshape([0, 1], (1, 2, 1)), [])
    rest = 1 + 0.5 * 1 + 2
    assert twin.sensing_sinr(snapshot, design) == pytest.approx([4 / (rest + (4 + rest) / 4)])


def test_a_subset_keeps_each_value_with_its_station_user_and_target():
    rng, (j, k, t) = np.random.default_rng(0), ([3, 0, 4], [1, 0], [1])
    per_station = {"distortion": rng.random(5), "station_power_w": rng.random(5)}
    others = {"sinr_target": [2, 3], "channel_error": rng.random((5, 2)), "in_service": MODES}
    snapshot = replace(small(0), **per_station, **others)
    part = snapshot.subset(stations=j, users=k, targets=t)
    axes = {"user_channel": (j, k), "steering": (j, t), "rcs": (j, j, t), "bs_channel": (j, j)}
    axes |= {"sinr_target": (k,), "channel_error": (j, k), "in_service": (j,)}
    for name, kept in (axes | dict.fromkeys(per_station, (j,))).items():
        np.testing.assert_array_equal(getattr(part, name), getattr(snapshot, name)[np.ix_(*kept)])


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (np.ones(5, np.int8), [0, 1, 2, 3, 4]),
        ([0, 1, 1, 0, 1], [1, 2, 4]),
        (np.array([1, 0], np.int8), [0]),
        ([1, 1], [0, 1]),
        ([1, 0], [1, 0]),
        ([-1, 0], [1, 0]),
    ],
)
def test_a_subset_tells_flags_from_indices(given, kept):
    snapshot = drop(0, stations=3, antennas=2, users=len(given), targets=1)
    part = snapshot.subset(users=given)
    np.testing.assert_array_equal(part.user_channel, snapshot.user_channel[:, kept])


def test_a_traces_codes_and_nan_are_refused_rather_than_misread():
    snapshot, modes = small(0), np.array([1, -1, 1, 1, 0], np.int8)
    design = random_design(snapshot, np.random.default_rng(0))
    with pytest.raises(twin.InputError, match=r"stations=\(codes == 1\)"):
        snapshot.subset(stations=modes)
    with pytest.raises(twin.InputError, match="mode == 1"):
        twin.best_filters(snapshot, modes, design.beams)
    for name, sinr in (("beams", twin.user_sinr), ("filters", twin.sensing_sinr)):
        with pytest.raises(twin.InputError, match=f"{name} holds NaN"):
            sinr(snapshot, replace(design, **{name: getattr(design, name) * np.nan}))


def test_channel_error_is_the_mean_extra_noise():
    snapshot = replace(small(0), channel_error=np.full((5, 2), 3e-9))
    design = random_design(snapshot, np.random.default_rng(0))
    noisier = replace(snapshot, channel_error=0, user_noise_w=1e-11 + 3e-9 * 1.0)
    assert twin.user_sinr(snapshot, design) == pytest.approx(twin.user_sinr(noisier, design))


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]), st.floats(1e-3, 1), st.booleans())
def test_no_filter_beats_the_best_one(seed, impairment, size, coherent):
    rng = np.random.default_rng(seed)
    snapshot = replace(
        small(seed), distortion=impairment, calibration_error=impairment, coherent=coherent
    )
    design = random_design(snapshot, rng)
    other = design.filters + size * gaussian(rng, *design.filters.shape) * ~MODES[:, None]
    best = twin.sensing_sinr(snapshot, design)
    assert (twin.sensing_sinr(snapshot, replace(design, filters=other)) <= best * 1.000001).all()


@pytest.mark.parametrize("coherent", [True, False])
def test_silent_stations_neither_send_nor_listen(coherent):
    snapshot = replace(small(1), coherent=coherent)
    design = random_design(snapshot, np.random.default_rng(1))
    assert not twin.user_sinr(snapshot, design.without(MODES)).any()
    deaf = design.without(~MODES)
    assert not twin.sensing_sinr(snapshot, deaf).any()
    assert twin.user_sinr(snapshot, deaf) == pytest.approx(twin.user_sinr(snapshot, design))


@pytest.mark.parametrize("coherent", [True, False])
def test_a_station_out_of_service_is_as_good_as_absent(coherent):
    up = np.array([False, False, True, True, True])
    snapshot = replace(small(1), coherent=coherent, in_service=up)
    design, rest = random_design(snapshot, np.random.default_rng(1)), snapshot.subset(stations=up)
    assert not design.filters[:, ~up].any()
    filters = twin.best_filters(rest, MODES[up], design.beams[up])
    alone = twin.Design(MODES[up], design.beams[up], filters, design.served)
    for sinr in (twin.user_sinr, twin.sensing_sinr):
        assert sinr(snapshot, design) == pytest.approx(sinr(rest, alone))


def test_snapshots_and_designs_print_in_a_few_lines():
    snapshot = drop(0, in_service=np.arange(16) > 1, distortion=np.linspace(0, 0.1, 16))
    assert str(snapshot).splitlines() == [
        "Snapshot(16 stations of 4 antennas (2 out of service), 8 users, 3 targets, coherent,",
        "         power_budget_w=1, user_noise_w=1e-11, sensing_noise_w=1e-11,",
        "         sinr_target=6.31, distortion=0 to 0.1)",
    ]
    assert str(random_design(small(0), np.random.default_rng(0))).splitlines() == [
        "Design(3 of 5 stations transmit 1 W, 2 of 2 users served,",
        "       beams (5, 2, 4), filters (2, 5, 2), converged after 0 steps)",
    ]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s, d: twin.user_sinr(d, s), "snapshot must be a twin.Snapshot, not Design"),
        (lambda s, d: twin.sensing_sinr(s, d.beams), "design must be a twin.Design"),
        (lambda s, d: twin.user_sinr(drop(0), d), r"is_transmitter must be \[J\]"),
        (lambda s, d: twin.sensing_sinr(s.subset(targets=[0]), d), "filters must be"),
        (lambda s, d: twin.user_sinr(s, replace(d, beams=d.beams[..., :1])), "each of 2 users"),
        (lambda s, d: twin.best_filters(s, MODES, "beams"), "must be arrays"),
        (lambda s, d: s.subset(users=1), "masks or lists"),
        (lambda s, d: s.subset(stations=[9]), "out of bounds"),
        (lambda s, d: changed(s, distortion=[0.1]), r"distortion must be \[J\]"),
    ],
)
def test_a_wrong_argument_is_refused_in_words(call, words):
    with pytest.raises(twin.InputError, match=words):
        call(small(0), random_design(small(0), np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rcs": np.zeros((5, 5, 3))}, r"rcs must be \[J, J, L\] = \(5, 5, 2\)"),
        ({"steering": np.zeros((5, 2))}, "steering must have axes"),
        ({"user_channel": np.full((5, 2, 2), np.nan)}, "NaN"),
        ({"sinr_target": [-3, 8]}, "not in dB"),
        ({"user_noise_w": -80}, "positive number of watts"),
        ({"distortion": 1}, "below 1"),
        ({"distortion": np.nan}, "below 1"),
        ({"rcs": "strong"}, "rcs must be numbers"),
        ({"sinr_target": None}, "sinr_target must be numbers"),
        ({"power_budget_w": "1 W"}, "positive number of watts"),
        ({"station_power_w": [1, 1, 0, 1, 1]}, "inf for no limit"),
        ({"in_service": [0, 1, 2, 3, 4]}, "in_service must be booleans"),
        ({"coherent": "no"}, "True or False"),
        ({"calibration_error": -20}, "not in dB"),
    ],
)
def test_a_bad_snapshot_is_refused_in_words(change, words):
    with pytest.raises(twin.InputError, match=words):
        replace(small(0), **change)
