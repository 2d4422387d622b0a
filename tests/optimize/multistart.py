"""A slow multi-start optimiser for non-coherent sensing, which shares no code with the solvers.

The variables are what each user hears of each stream, and the beams' part in the users' null
space; each user's own signal is set to meet their target. The power constraints go into an
augmented Lagrangian, which SciPy's L-BFGS-B minimises. Quantisation and channel error are left out.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from tests.drops import gaussian

SHARPNESS = (2, 8, 32, 128, 512)  # of the soft minimum, in each round of the multipliers
PENALTY = 30.0


class MultiStart:
    def __init__(self, snapshot, modes, objective, weights=None):
        gain, pairs = snapshot.power_budget_w / snapshot.sensing_noise_w, np.ix_(~modes, modes)
        self.objective, self.antennas = objective, snapshot.antennas
        self.weights = np.ones(snapshot.targets) if weights is None else np.asarray(weights)
        self.out, self.back = snapshot.steering[modes], snapshot.steering[~modes].swapaxes(1, 2)
        self.echo = gain * np.abs(snapshot.rcs[pairs]) ** 2
        self.direct = np.sqrt(gain) * snapshot.bs_channel[pairs]
        self.unknown = snapshot.calibration_error * np.mean(np.abs(self.direct) ** 2, axis=(2, 3))
        self.limits = np.append(snapshot.station_power_w[modes] / snapshot.power_budget_w, 1)
        self.users = np.hstack(list(snapshot.user_channel[modes].conj())) * np.sqrt(
            snapshot.power_budget_w / snapshot.user_noise_w
        )
        forcing = np.linalg.pinv(self.users)
        lengths = np.linalg.norm(forcing, axis=0)
        self.basis = np.hstack([forcing / lengths, null_space(self.users)])
        self.target, self.noise = snapshot.sinr_target, lengths**2
        self.shape = (len(self.basis), snapshot.users + snapshot.targets)

    def best_db(self, starts, seed=0):
        """The best objective of ``starts`` climbs, in dB."""
        rng = np.random.default_rng(seed)
        return max(self.climb(self.start(rng, rank)) for rank in range(starts))

    def start(self, rng, rank):
        """A column for each target, on a random stream: from its nearest transmitter, then from
        its second nearest, then from a random near one. Every fourth start is all random."""
        beams = gaussian(rng, *self.shape) * 0.01
        reach = np.linalg.norm(self.out, axis=2)
        for target, stream in enumerate(rng.permutation(self.shape[1])[: reach.shape[1]]):
            place = min(rank if rank < 2 else rng.geometric(0.6) - 1, len(reach) - 1)
            station = np.argsort(-reach[:, target])[place]
            beam = self.out[station, target].conj() / reach[station, target]
            size = 0 if rank % 4 == 3 else 1 if rank < 2 else rng.random() ** 2
            beams[station * self.antennas : (station + 1) * self.antennas, stream] += size * beam
        free = np.linalg.solve(self.basis, beams / np.linalg.norm(beams))
        users = np.arange(len(self.users))
        free[users] *= 0.1
        return free

    def climb(self, free, is_near=False):
        """From a start that ``is_near`` an optimum, power has its price there from the outset."""
        point, multipliers = free.ravel().view(float), np.zeros(len(self.limits))
        beams = self.beams(point)[0]
        multipliers[-1] = 2 * np.vdot(beams, self.sense(beams, 1)[1]).real if is_near else 1.0
        for sharpness in SHARPNESS:
            point = minimize(
                self.lagrangian,
                point,
                args=(multipliers, sharpness),
                jac=True,
                method="L-BFGS-B",
                options={"maxiter": 400, "ftol": 1e-8},
            ).x
            beams = self.beams(point)[0]
            multipliers = np.maximum(multipliers + PENALTY * self.excess(beams), 0)
        # Scaling down takes the users below target, by the little that the limits are exceeded.
        load = np.max(self.powers(beams) / self.limits)
        if load > 1.005:
            return -np.inf
        sinr = self.sense(beams / np.sqrt(max(load, 1)), 1)[2]
        if self.objective == "proportional_fair":
            return np.average(10 * np.log10(sinr), weights=self.weights)
        least = np.min(sinr / self.weights)
        return 10 * np.log10(self.weights @ sinr if self.objective == "sum" else least)

    def powers(self, beams):
        each = np.sum(np.abs(beams.reshape(len(self.out), -1)) ** 2, axis=1)
        return np.append(each, each.sum())

    def excess(self, beams):
        return np.sqrt(self.powers(beams) / self.limits) - 1

    def beams(self, point):
        free = point.view(complex).reshape(self.shape)
        users, mixed = np.arange(len(self.users)), free.copy()
        mixed[users, users] = 0
        needed = np.sqrt(self.target * (np.sum(np.abs(mixed[users]) ** 2, axis=1) + self.noise))
        mixed[users, users] = needed + 1j * free[users, users].imag
        return self.basis @ mixed, mixed, needed

    def lagrangian(self, point, multipliers, sharpness):
        beams, mixed, needed = self.beams(point)
        value, slope, _ = self.sense(beams, sharpness)
        price = np.maximum(multipliers + PENALTY * self.excess(beams), 0)
        rent = price / (2 * np.sqrt(self.powers(beams) * self.limits))
        slope -= (rent[:-1] + rent[-1]).repeat(self.antennas)[:, None] * beams
        slope, users = self.basis.conj().T @ slope, np.arange(len(self.users))
        own = slope[users, users]
        slope[users] += (own.real * self.target / needed)[:, None] * mixed[users]
        slope[users, users] = 1j * own.imag
        return price @ price / (2 * PENALTY) - value, -2 * slope.ravel().view(float)

    def sense(self, beams, sharpness):
        """The log objective, its derivative by the conjugate beams, and the SINRs."""
        blocks = beams.reshape(len(self.out), self.antennas, -1)
        lit, leaked = self.out @ blocks, self.direct @ blocks
        echoes = np.sum(self.echo * np.sum(np.abs(lit) ** 2, axis=2), axis=1)
        floor = 1 + self.unknown @ self.powers(beams)[:-1]
        heard = (self.back * echoes[:, None]) @ adjoint(self.back)
        heard += np.sum(leaked @ adjoint(leaked), axis=1)
        filters = np.linalg.solve(heard + floor[:, None, None] * np.eye(self.antennas), self.back)
        passed = np.abs(adjoint(filters) @ self.back) ** 2  # [receiver, filter, echo]
        own = np.einsum("jll->jl", passed)
        rest = np.sqrt(own) - echoes * own
        sinr = np.sum(echoes * own / rest, axis=0)
        if self.objective == "sum":
            value, by_sinr = np.log(self.weights @ sinr), self.weights / (self.weights @ sinr)
        elif self.objective == "proportional_fair":
            shares = self.weights / self.weights.sum()
            value, by_sinr = shares @ np.log(sinr), shares / sinr
        else:
            levels = -sharpness * np.log(sinr / self.weights)
            value, by_sinr = -logsumexp(levels) / sharpness, softmax(levels) / sinr
        by_rest = by_sinr * echoes * own / rest**2
        by_echo = (by_sinr / rest + by_rest) * own - np.einsum("jl,jlm->jm", by_rest, passed)
        cost = (filters * by_rest[:, None]) @ adjoint(filters)
        slope = adjoint(self.out) @ (np.sum(self.echo * by_echo[:, None], axis=0)[..., None] * lit)
        slope -= np.sum(adjoint(cost[:, None] @ self.direct) @ leaked, axis=0)
        slope -= (np.einsum("jmm->j", cost).real @ self.unknown)[:, None, None] * blocks
        return value, slope.reshape(beams.shape), sinr


def adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)
