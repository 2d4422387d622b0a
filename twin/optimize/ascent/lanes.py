"""Eight numbers side by side in SIMD registers, as a type that kernels can do arithmetic on.

The mode score is the same short calculation for hundreds of splits, and non-coherent sensing is the
same for each station. The loops are too short for a compiler to vectorise, so each lane takes a
split or a station instead. A kernel reads as if it were written for one:
``+ - * /`` mix lanes with plain numbers, ``np.zeros(shape, COMPLEX)`` holds them, and
``where`` takes the place of ``if``. LLVM narrows the vectors to what the processor has. Where
kernels run as plain Python there is one lane, which is an ordinary number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from twin.optimize.ascent.compiled import IS_COMPILED

WIDTH = 8 if IS_COMPILED else 1
Lanes = Any  # in annotations: one value in each lane, or an array of such values
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, None)
_Parts = list[ir.Value]  # the real vector, and the imaginary one if there is any


class LanesType(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(name=f"Lanes{parts}")

    def unify(self, _: Any, other: types.Type) -> "LanesType | None":
        return _common(self, other)

    def can_convert_from(self, _: Any, other: types.Type) -> Any:
        return Conversion.safe if _common(self, other) == self else None


REAL: Any = LanesType(1) if IS_COMPILED else float
COMPLEX: Any = LanesType(2) if IS_COMPILED else complex


def _common(*kinds: types.Type) -> LanesType | None:
    """The lanes that hold each of ``kinds``; None unless some are lanes and the rest numbers."""
    numbers = all(isinstance(kind, LanesType | types.Number) for kind in kinds)
    if not numbers or not any(isinstance(kind, LanesType) for kind in kinds):
        return None
    return COMPLEX if any(k == COMPLEX or isinstance(k, types.Complex) for k in kinds) else REAL


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        # Packed, because numba does not align arrays to the size of a vector.
        super().__init__(manager, kind, ir.LiteralStructType([_VECTOR] * kind.parts, packed=True))


def _unpack(context: Any, builder: Any, value: ir.Value, kind: types.Type) -> _Parts:
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, part) for part in range(kind.parts)]
    if isinstance(kind, types.Complex):
        numbers = [builder.extract_value(value, part) for part in range(2)]
    else:
        numbers = [context.cast(builder, value, kind, types.float64)]
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    placed = [builder.insert_element(_ZERO, number, cgutils.int32_t(0)) for number in numbers]
    return [builder.shuffle_vector(vector, vector, first) for vector in placed]


def _pack(context: Any, builder: Any, parts: _Parts, kind: LanesType) -> ir.Value:
    packed = context.get_constant_null(kind)
    for index, part in enumerate(parts):
        packed = builder.insert_value(packed, part, index)
    return packed


@lower_cast(types.Number, LanesType)
@lower_cast(LanesType, LanesType)
def _cast(context: Any, builder: Any, source: types.Type, kind: LanesType, value: Any) -> ir.Value:
    return _pack(context, builder, _unpack(context, builder, value, source), kind)


def _code(formula: Callable[..., _Parts]) -> Callable[..., ir.Value]:
    """numba's code generator for ``formula(builder, *operands)``, which works on parts."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        pairs = zip(values, signature.args, strict=True)
        operands = [_unpack(context, builder, value, kind) for value, kind in pairs]
        return _pack(context, builder, formula(builder, *operands), signature.return_type)

    return generate


def _llvm(builder: Any, name: str, *vectors: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def _add(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return [*map(builder.fadd, a, b), *a[len(b) :], *b[len(a) :]]


def _subtract(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    if len(a) == 1 or len(b) == 1:
        return [builder.fmul(x, y) for x in a for y in b]
    return [
        _llvm(builder, "fmuladd", a[0], b[0], builder.fneg(builder.fmul(a[1], b[1]))),
        _llvm(builder, "fmuladd", a[0], b[1], builder.fmul(a[1], b[0])),
    ]


def _divide(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    (divisor,) = b  # only by real numbers
    return [builder.fdiv(part, divisor) for part in a]


def _greater(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    """1 where it holds and 0 elsewhere."""
    return [builder.uitofp(builder.fcmp_ordered(">", *a, *b), _VECTOR)]


def _equal(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return [builder.uitofp(builder.fcmp_ordered("==", *a, *b), _VECTOR)]


for _formula, _operators in (
    (_add, (operator.add, operator.iadd)),
    (_subtract, (operator.sub, operator.isub)),
    (_multiply, (operator.mul, operator.imul)),
    (_divide, (operator.truediv, operator.itruediv)),
    (_greater, (operator.gt,)),
    (_equal, (operator.eq,)),
    (lambda builder, a, b: [_llvm(builder, "maxnum", *a, *b)], (max,)),
    (lambda builder, a, b: [_llvm(builder, "minnum", *a, *b)], (min,)),
):
    for _operator in _operators:
        type_callable(_operator)(lambda _: lambda a, b: _common(a, b))
        for _kinds in (
            (LanesType, LanesType),
            (LanesType, types.Number),
            (types.Number, LanesType),
        ):
            lower_builtin(_operator, *_kinds)(_code(_formula))


def _builtin(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a function for kernels from one that gives its signature and code for the argument
    types. ``plain`` does the same for an ordinary number.
    """
    return intrinsic if IS_COMPILED else lambda _: plain


@_builtin(np.float64)
def everywhere(_: Any, number: Any) -> Lanes:
    """The same real number in each lane."""
    return REAL(REAL), _code(lambda _, number: number)


@_builtin(np.conjugate)
def conjugate(_: Any, z: Lanes) -> Lanes:
    return COMPLEX(COMPLEX), _code(lambda builder, z: [z[0], builder.fneg(z[1])])


@_builtin(np.real)
def real(_: Any, z: Lanes) -> Lanes:
    return REAL(COMPLEX), _code(lambda _, z: z[:1])


@_builtin(lambda z: np.abs(z) ** 2)
def squared(_: Any, z: Lanes) -> Lanes:
    """``|z|^2`` of complex lanes."""
    return REAL(COMPLEX), _code(lambda b, z: [_llvm(b, "fmuladd", z[0], z[0], b.fmul(z[1], z[1]))])


@_builtin(np.sqrt)
def sqrt(_: Any, x: Lanes) -> Lanes:
    return REAL(REAL), _code(lambda builder, x: [_llvm(builder, "sqrt", *x)])


@_builtin(lambda flag, yes, no: np.float64(1) * (yes if flag else no))
def where(_: Any, flag: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    def formula(builder: Any, flag: _Parts, yes: _Parts, no: _Parts) -> _Parts:
        is_set = builder.fcmp_unordered("!=", *flag, _ZERO)
        return [builder.select(is_set, a, b) for a, b in zip(yes, no, strict=True)]

    kind: Any = _common(REAL, yes, no)
    return kind(REAL, kind, kind), _code(formula)


@_builtin(lambda x, _: x)
def lane(_: Any, x: Lanes, index: Any) -> Any:
    """The plain number in one lane."""
    kind = types.complex128 if x == COMPLEX else types.float64

    def generate(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        vectors = _unpack(context, builder, values[0], x)
        numbers = [builder.extract_element(vector, values[1]) for vector in vectors]
        return cgutils.pack_struct(builder, numbers) if x == COMPLEX else numbers[0]

    return kind(x, types.intp), generate


@_builtin(lambda x, _, number: np.float64(1) * number)
def with_lane(_: Any, x: Lanes, index: Any, number: Any) -> Lanes:
    """``x`` with one of its lanes replaced."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        numbers = cgutils.unpack_tuple(builder, values[2], 2) if x == COMPLEX else values[2:]
        pairs = zip(_unpack(context, builder, values[0], x), numbers, strict=True)
        return _pack(context, builder, [builder.insert_element(*p, values[1]) for p in pairs], x)

    return x(x, types.intp, types.complex128 if x == COMPLEX else types.float64), generate


def packed(array: np.ndarray, axis: int = 0, fill: float = 0.0) -> np.ndarray:
    """``array`` as a kernel's argument, with ``axis`` cut into blocks of lanes.

    ``fill`` completes the last block. The result is only fit for ``as_lanes``.
    """
    before, count, after = array.shape[:axis], array.shape[axis], array.shape[axis + 1 :]
    blocks = -(-count // WIDTH)
    if count % WIDTH:
        spare = np.full((*before, -count % WIDTH, *after), fill)
        array = np.concatenate([array, spare], axis)
    order = (*range(axis + 1), *range(axis + 2, array.ndim + 1), axis + 1)
    array = array.reshape(*before, blocks, WIDTH, *after).transpose(order)
    if array.dtype == complex:
        result = np.empty(array.shape, complex)
        parts = result.view(float)
        parts[..., :WIDTH], parts[..., WIDTH:] = array.real, array.imag
        return result
    return np.array(array, float, order="C")


@_builtin(lambda array: array[..., 0])
def as_lanes(_: Any, array: Any) -> Lanes:
    """The array of lanes that ``packed`` made, without a copy."""
    kind = types.Array(COMPLEX if array.dtype == types.complex128 else REAL, array.ndim - 1, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        given = context.make_array(array)(context, builder, values[0])
        result = context.make_array(kind)(context, builder)
        context.populate_array(
            result,
            data=builder.bitcast(given.data, result.data.type),
            shape=cgutils.unpack_tuple(builder, given.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, given.strides)[:-1],
            itemsize=WIDTH * array.dtype.bitwidth // 8,
            meminfo=given.meminfo,
        )
        return impl_ret_borrowed(context, builder, kind, result._getvalue())

    return kind(array), generate
