"""The fast solver beside a semidefinite relaxation on SCS, which is the field's usual yardstick.

One relaxation is solved for each drop, with fixed modes. It maximises the echoes' power under the
users' thresholds and ignores all interference with the echoes, so it bounds the sum of SINRs. A
method that heeds the interference would solve several. The reduced one confines the beams to the
users' channels and the strongest direction of each echo, and is no longer a strict bound.
"""

import argparse

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space, orth
from threadpoolctl import threadpool_limits

import twin
from tests.benchmarks.paired import with_interval
from tests.benchmarks.solver import timed
from tests.drops import drop, sensing_db
from twin.optimize.problem import Problem


def relax(problem, is_reduced, accuracy):
    """The bound, and the processor time within SCS.

    The first K coordinates are those of zero forcing, so user k hears the k-th alone. Only in those
    do the streams need matrices of their own, which makes this far quicker than one large matrix
    for each stream, and no less exact.
    """
    forcing, unheard = np.linalg.pinv(problem.users), null_space(problem.users)
    echoes, lengths = problem.paths[:, :-1], np.linalg.norm(forcing, axis=0)
    if is_reduced:
        strongest = np.linalg.svd(echoes.swapaxes(0, 1))[2][:, 0].conj().T
        unheard = orth(unheard @ unheard.conj().T @ strongest)
    basis, count = np.hstack([forcing / lengths, unheard]), len(lengths)
    lit = np.einsum("rln,rlm->nm", (echoes @ basis).conj(), echoes @ basis)
    scale, total = np.linalg.norm(lit, 2), cp.Variable(lit.shape, hermitian=True)
    streams = [cp.Variable((count, count), hermitian=True) for _ in lengths]
    constraints = [
        total >> 0,
        total[:count, :count] == sum(streams),
        cp.real(cp.trace(basis.conj().T @ basis @ total)) <= 1,
    ]
    for k, (own, threshold) in enumerate(zip(streams, problem.sinr_target, strict=True)):
        heard = cp.real(total[k, k]) + lengths[k] ** 2
        constraints += [own >> 0, cp.real(own[k, k]) * (1 + 1 / threshold) >= heard]
    relaxed = cp.Problem(cp.Maximize(cp.real(cp.trace(lit / scale @ total))), constraints)
    data, chain, inverse = relaxed.get_problem_data(cp.SCS)
    solution, spent = timed(chain.solve_via_data, relaxed, data, solver_opts={"eps": accuracy})
    relaxed.unpack_results(solution, chain, inverse)
    return scale * relaxed.value, spent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=16)
    options = parser.parse_args()
    twin.solve(drop(0))  # loads the kernels
    for is_reduced in (False, True):
        for accuracy in (1e-2, 1e-3, 1e-4):
            rows = []
            for seed in range(500, 500 + options.drops):
                snapshot = drop(seed)
                modes = twin.solve(snapshot, selection="random", seed=seed).is_transmitter
                fast, fast_s = timed(twin.solve, drop(seed), is_transmitter=modes)
                problem = Problem(snapshot, modes)
                (bound, inner_s), whole_s = timed(relax, problem, is_reduced, accuracy)
                gap_db = 10 * np.log10(bound) - sensing_db(snapshot, fast)
                rows.append((inner_s / fast_s, whole_s / fast_s, gap_db))
            inner, whole, gap_db = np.transpose(rows)
            print(
                f"{'reduced' if is_reduced else 'full'}, accuracy {accuracy:g}: a median of"
                f" {np.median(inner):.0f} fast solves within SCS,"
                f" {np.median(whole):.0f} with cvxpy;"
                f" its bound is {with_interval(gap_db)} dB above the fast solver",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
