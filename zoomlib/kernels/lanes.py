"""A Numba number type that holds one float for each of `LANES` runs.

Arithmetic on it compiles to the processor's vector instructions, and rounds as floats do. Written
as loops over arrays, the same arithmetic goes through memory, as LLVM must allow for overlap.

The kernels use `load` and `store` to move a row of an array into and out of the lanes, `where` in
place of `if`, and `every` to test all lanes at once. For each operation, Numba needs the type of
the result, and a function that emits LLVM's instructions, which is always called `lower` here.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Packed(types.Type):
    """Numba's type for a value that has one `element` in each lane."""

    def __init__(self, name: str, element: Any) -> None:
        super().__init__(name)
        self.element = element


FLOATS = Packed("lanes", ir.DoubleType())
TRUTHS = Packed("lane_truths", ir.IntType(1))


@register_model(Packed)
class PackedModel(models.PrimitiveModel):
    """Tells Numba to hold a `Packed` value as an LLVM vector."""

    def __init__(self, manager: Any, kind: Packed) -> None:
        super().__init__(manager, kind, ir.VectorType(kind.element, LANES))


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Copy a plain number into every lane."""
    if isinstance(kind, Packed):
        return value
    number = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))


def _unary(function: Callable[..., Any], name: str) -> None:
    """Make `function` work on lanes, by the LLVM function of this `name`."""

    def result_type(a: Any) -> Packed | None:
        return FLOATS if a == FLOATS else None

    type_callable(function)(lambda context: result_type)

    @lower_builtin(function, Packed)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.FunctionType(VECTOR, [VECTOR])
        label = f"llvm.{name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, label), args)


def _binary(function: Callable[..., Any], emit: Callable[..., Any], result: Packed) -> None:
    """Make an operator work on lanes, by the instruction `emit`. One side may be a plain number."""

    def result_type(a: Any, b: Any) -> Packed | None:
        return result if FLOATS in (a, b) else None

    type_callable(function)(lambda context: result_type)

    @lower_builtin(function, Packed, Packed)
    @lower_builtin(function, Packed, types.Number)
    @lower_builtin(function, types.Number, Packed)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(signature.args, args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))


_unary(abs, "fabs")
_unary(np.floor, "floor")
_unary(np.sqrt, "sqrt")
_binary(operator.add, ir.IRBuilder.fadd, FLOATS)
_binary(operator.sub, ir.IRBuilder.fsub, FLOATS)
_binary(operator.mul, ir.IRBuilder.fmul, FLOATS)
_binary(operator.truediv, ir.IRBuilder.fdiv, FLOATS)
_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), TRUTHS)
_binary(operator.le, lambda builder, a, b: builder.fcmp_ordered("<=", a, b), TRUTHS)


@intrinsic
def where(_: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes if test else no`, for floats and for lanes alike."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if test == TRUTHS:
            args = (
                args[0],
                _widen(context, builder, yes, args[1]),
                _widen(context, builder, no, args[2]),
            )
        return builder.select(*args)

    result = FLOATS if test == TRUTHS else types.float64
    return result(test, yes, no), lower


@intrinsic
def every(_: Any, test: Any) -> Any:
    """Whether `test` holds in all lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(LANES)
        all_ones = bits(-1)
        return builder.icmp_unsigned("==", builder.bitcast(args[0], bits), all_ones)

    return types.boolean(test), lower


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return a pointer to a row of an array. They are the first two of `args`: array, then row."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(index, index.type(LANES))], source_etype=VECTOR.element)
    # Typed pointers need the cast, and an llvmlite without them makes nothing of it.
    return builder.bitcast(start, VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]`, for a C-ordered float array with `LANES` columns."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=8, typ=VECTOR)

    return FLOATS(array, row), lower


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """`array[row] = value`, likewise."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), lower


if config.DISABLE_JIT:  # for a debugger, a NumPy row stands in for the vector
    globals().update(where=np.where, every=np.all, store=operator.setitem)
    globals().update(load=lambda array, row: array[row].copy())
