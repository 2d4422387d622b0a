"""SciPy's BLAS and LAPACK for kernels, on C-ordered matrices and in place.

numba's ``np.dot`` and ``np.linalg`` take seconds to compile, copy their arguments, and have neither
conjugate transposes nor triangular solves. Fortran sees each matrix here as its transpose.
"""

import ctypes
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import NDArray

from twin.optimize.ascent.compiled import IS_COMPILED, subroutine
from twin.units import Complexes, Floats

PLAIN, TRANSPOSED, ADJOINT = ord("N"), ord("T"), ord("C")
_LEFT, _UPPER = ord("L"), ord("U")


def _fortran(library: str, name: str) -> Any:
    """A routine that takes every argument by reference, with letters given as their codes."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    if not IS_COMPILED:
        return partial(_call_from_python, address)
    # Called by name, since a kernel that held the address could not be cached.
    symbol = f"twin_{name}"
    binding.add_symbol(symbol, address)

    def reference(context: Any, builder: Any, value: Any, kind: types.Type) -> ir.Value:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            value = context.cast(builder, value, kind, types.int32)
        return cgutils.alloca_once_value(builder, value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pairs = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], strict=True)
        pointers = [
            builder.bitcast(reference(context, builder, *pair), cgutils.voidptr_t) for pair in pairs
        ]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), pointers)

    @intrinsic
    def routine(_: Any, *arguments: Any) -> Any:
        return types.void(types.StarArgTuple.from_types(arguments)), generate

    return routine


def _call_from_python(address: int, *arguments: Any) -> None:
    arrays = [np.asarray(a, np.int32 if isinstance(a, int) else None) for a in arguments]
    routine = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)
    routine(*(array.ctypes.data for array in arrays))


_zgemm, _zherk, _ztrsm = (_fortran("blas", name) for name in ("zgemm", "zherk", "ztrsm"))
_dgemv = _fortran("blas", "dgemv")
_zpotrf, _dgetrf, _dgetrs = (_fortran("lapack", name) for name in ("zpotrf", "dgetrf", "dgetrs"))


@subroutine
def multiply(a: Complexes, a_as: int, b: Complexes, b_as: int, out: Complexes, keep: float) -> None:
    """``out = a @ b + keep * out``, each factor as ``PLAIN``, ``TRANSPOSED`` or ``ADJOINT``."""
    rows, columns = out.shape
    inner = a.shape[1] if a_as == PLAIN else a.shape[0]
    a_step, b_step, step = a.shape[1] or 1, b.shape[1] or 1, columns or 1
    _zgemm(b_as, a_as, columns, rows, inner, 1 + 0j, b, b_step, a, a_step, keep + 0j, out, step)


@subroutine
def apply(matrix: Floats, matrix_as: int, factor: float, vector: Any, out: Any) -> None:
    """``out += factor * matrix @ vector``. Both arrays are read as flat and real."""
    rows, columns = matrix.shape
    seen_as = TRANSPOSED if matrix_as == PLAIN else PLAIN
    _dgemv(seen_as, columns, rows, factor, matrix, columns, vector, 1, 1.0, out, 1)


@subroutine
def add_gram(rows: Complexes, out: Complexes, keep: float) -> None:
    """``out = rows @ rows^H + keep * out``, in the lower triangle only."""
    size, inner = rows.shape
    _zherk(_UPPER, ADJOINT, size, inner, 1.0, rows, inner or 1, keep, out, size or 1)


@subroutine
def cholesky(matrix: Complexes) -> None:
    """Overwrite the lower triangle of a positive definite matrix with its Cholesky factor."""
    _zpotrf(_UPPER, matrix.shape[0], matrix, matrix.shape[0] or 1, 0)


@subroutine
def solve_rows(root: Complexes, root_as: int, rows: Complexes) -> None:
    """Overwrite ``rows`` with ``rows @ root^-1``, for a Cholesky factor taken as ``root_as``."""
    count, size = rows.shape
    _ztrsm(_LEFT, _UPPER, root_as, PLAIN, size, count, 1 + 0j, root, size or 1, rows, size or 1)


@subroutine
def lu_factor(matrix: Floats, pivots: NDArray[np.int32]) -> None:
    size = matrix.shape[0]
    _dgetrf(size, size, matrix, size or 1, pivots, 0)


@subroutine
def lu_solve(factors: Floats, pivots: NDArray[np.int32], matrix_as: int, row: Floats) -> None:
    """Overwrite ``row`` with ``row @ matrix^-1``, for the matrix taken as ``matrix_as``."""
    size = factors.shape[0]
    _dgetrs(matrix_as, size, 1, factors, size or 1, pivots, row, size or 1, 0)
