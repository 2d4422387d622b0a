"""Factorisations of matrices so small that a call into LAPACK costs more than the arithmetic."""

from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    Lanes,
    conjugate,
    everywhere,
    real,
    sqrt,
    squared,
)
from twin.units import Complexes, Floats


@subroutine
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@subroutine
def invert(matrix: Complexes | Floats) -> bool:
    """Invert in place without pivoting; False on a pivot that is not positive.

    That suits positive definite matrices and M-matrices.
    """
    size = len(matrix)
    for k in range(size):
        if not matrix[k, k].real > 0:
            return False
        scale = 1 / matrix[k, k].real
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@subroutine
def invert_root(matrix: Lanes, loading: Lanes, root: Lanes, diagonal: Lanes) -> None:
    """Factor the inverse of ``matrix + diag(loading)``, of which the lower triangle is read.

    The upper triangle of ``root`` becomes the transposed inverse of the Cholesky factor, and
    ``diagonal`` the inverse's diagonal.
    """
    for i in range(len(root)):
        pivot = real(matrix[i, i])
        for j in range(i):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * conjugate(root[j, k])
            rest *= real(root[j, j])
            root[i, j] = rest
            pivot -= squared(rest)
        scale = 1.0 / sqrt(max(pivot, 0.0) + loading[i])
        root[i, i] = scale
        diagonal[i] = scale * scale
        for j in range(i):
            entry: Lanes = 0j
            for k in range(j, i):
                entry -= root[i, k] * root[j, k]
            entry *= scale
            root[j, i] = entry
            diagonal[j] += squared(entry)


@subroutine
def apply_inverse(root: Lanes, vector: Lanes) -> Lanes:
    """Multiply ``vector`` in place by the inverse that ``invert_root`` factored.

    Returns ``v^H inverse v``.
    """
    size = everywhere(0.0)
    for i in range(len(root) - 1, -1, -1):
        total: Lanes = 0j
        for j in range(i + 1):
            total += root[j, i] * vector[j]
        vector[i] = total
        size += squared(total)
    for j in range(len(root)):
        total = 0j
        for i in range(j, len(root)):
            total += conjugate(root[j, i]) * vector[i]
        vector[j] = total
    return size
