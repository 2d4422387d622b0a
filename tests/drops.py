"""Random drops of the paper's network, made without the world model, and checks on designs."""

from dataclasses import replace

import numpy as np

from twin import Snapshot, sensing_sinr, user_sinr


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def drop(seed, stations=16, antennas=4, users=8, targets=3, target_db=8.0, on_top=False, **extra):
    """Everything uniform in a disc of 100 m. With `on_top`, target 0 sits on station 0."""
    rng = np.random.default_rng(seed)
    sites, people, things = (
        100 * np.sqrt(rng.random(n)) * np.exp(2j * np.pi * rng.random(n))
        for n in (stations, users, targets)
    )
    if on_top:
        things[0] = sites[0]

    def amplitude(points, exponent):
        return np.sqrt(1e-3 * np.maximum(np.abs(sites[:, None] - points), 1) ** -exponent)

    phase = np.pi * np.sin(np.angle(things - sites[:, None]))[..., None] * np.arange(antennas)
    between = amplitude(sites, 3.8) * (1 - np.eye(stations))
    return Snapshot(
        user_channel=amplitude(people, 2.5)[..., None] * gaussian(rng, stations, users, antennas),
        steering=amplitude(things, 2.2)[..., None] * np.exp(1j * phase),
        rcs=gaussian(rng, stations, stations, targets),
        bs_channel=between[..., None, None] * gaussian(rng, stations, stations, antennas, antennas),
        sinr_target=np.full(users, 10 ** (target_db / 10)),
        **extra,
    )


def miscalibrated(snapshot, error, rng):
    """What a CPU is told whose station-to-station channels are wrong by `error`, relatively."""
    channel = snapshot.bs_channel
    spread = np.sqrt(error * np.mean(np.abs(channel) ** 2, axis=(2, 3), keepdims=True))
    wrong = channel + spread * gaussian(rng, *channel.shape)
    return replace(snapshot, bs_channel=wrong, calibration_error=error)


def alternate(stations):
    return np.arange(stations) % 2 == 0


def sensing_db(snapshot, design):
    return 10 * np.log10(sensing_sinr(snapshot, design).sum())


def assert_valid(snapshot, design):
    """Every constraint of the paper's problem, for the users that are served."""
    sending = design.is_transmitter
    assert 1 <= sending.sum() <= snapshot.stations - 1
    assert design.served.sum() <= snapshot.antennas * sending.sum()
    assert design.power_w.sum() <= snapshot.power_budget_w * (1 + 1e-9)
    assert (design.power_w <= snapshot.station_power_w * (1 + 1e-9)).all()
    reached = user_sinr(snapshot, design) / snapshot.sinr_target
    assert (reached[design.served] >= 1 - 2e-6).all()
    assert not reached[~design.served].any()
    assert not design.beams[~sending].any()
    assert not design.filters[:, sending].any()
    assert np.isfinite(sensing_sinr(snapshot, design)).all()
