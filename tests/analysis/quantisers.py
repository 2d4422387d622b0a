"""A design's SINRs with real Lloyd-Max quantisers on Gaussian symbols, to set against the model."""

from functools import cache

import numpy as np
from scipy.stats import norm

from twin.radio.coherent import sensing_paths
from twin.radio.sinr import sensing_sinr, user_matrix, user_sinr
from twin.trace.means import in_outage
from twin.units import to_db


@cache
def lloyd_max(bits):
    """Thresholds, levels and mean squared error for a unit Gaussian, by Lloyd's iteration."""
    levels = np.sqrt(3) * norm.ppf((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(300):
        edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
        mass = np.diff(norm.cdf(edges))
        levels = -np.diff(norm.pdf(edges)) / mass
    return edges[1:-1], levels, 1 - mass @ levels**2


def quantise(samples, bits):
    """``samples`` [antenna, time] with each antenna's gain set to its level, and the errors."""
    out, distortion = samples.copy(), np.zeros((len(bits), 1))
    for antenna in np.flatnonzero((bits > 0) & samples.any(axis=1)):
        thresholds, levels, distortion[antenna] = lloyd_max(int(bits[antenna]))
        parts = samples[antenna].view(float)
        scale = np.sqrt(np.mean(parts**2))
        out[antenna] = (scale * levels[np.searchsorted(thresholds, parts / scale)]).view(complex)
    return out, distortion


def real_sinrs(snapshot, design, bits, rng, symbols=10_000):
    """[K] and [L] linear SINRs. Only what is not the wanted signal is estimated from symbols."""

    def gaussian(rows):
        return rng.standard_normal((rows, 2 * symbols)).view(complex) / np.sqrt(2)

    sending = design.is_transmitter
    down, up = (np.repeat(bits[each], snapshot.antennas) for each in (sending, ~sending))
    beams = design.beams[sending].reshape(len(down), -1)
    meant = beams @ gaussian(beams.shape[1])
    quantised, distortion = quantise(meant, down)
    gain = np.sqrt(1 - distortion)
    sent = quantised / gain  # at the power that was meant

    channel = user_matrix(snapshot, sending)
    heard = np.abs(channel @ (gain * beams)) ** 2
    error = np.mean(np.abs(channel @ (sent - gain * meant)) ** 2, axis=1)
    own = heard.diagonal()
    users = own / (heard.sum(axis=1) - own + error + snapshot.user_noise_w)

    paths = sensing_paths(snapshot, sending)
    arriving = sum(path @ np.roll(sent, delay, axis=1) for delay, path in enumerate(paths))
    noise = np.sqrt(snapshot.sensing_noise_w) * gaussian(len(up))
    reported, distortion = quantise(arriving + noise, up)
    filters = design.filters[:, ~sending].reshape(snapshot.targets, -1).conj()
    filtered = np.einsum("lr,lrt->lt", filters, paths[:-1])
    echoes = np.array([np.roll(row @ (gain * meant), delay) for delay, row in enumerate(filtered)])
    rest = filters @ (reported / (1 - distortion)) - echoes
    wanted = np.sum(np.abs(filtered @ (gain * beams)) ** 2, axis=1)
    return users, wanted / np.mean(np.abs(rest) ** 2, axis=1)


def errors_of_the_model(trace, epochs, symbols=10_000):
    """Real less reported SINR in dB, of served users and of sensing sums; and hidden outages."""
    rng = np.random.default_rng(0)
    users_db, sensing_db, hidden = [], [], []
    for epoch in epochs:
        snapshot, design = trace.snapshot(epoch), trace.design(epoch)
        bits = trace["fronthaul_bits"][epoch]
        users, sensing = real_sinrs(snapshot, design, bits, rng, symbols)
        real_db, reported_db = to_db(users), to_db(user_sinr(snapshot, design))
        target_db = to_db(snapshot.sinr_target)
        users_db.extend(real_db[design.served] - reported_db[design.served])
        sensing_db.append(to_db(sensing.sum() / sensing_sinr(snapshot, design).sum()))
        hidden.extend(in_outage(real_db, target_db) & ~in_outage(reported_db, target_db))
    return np.array(users_db), np.array(sensing_db), np.array(hidden)
