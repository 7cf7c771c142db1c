"""Arithmetic on eight numbers at once, for the rows of a covariance matrix.

The rows are too short for the compiler to vectorise their loops by itself. An array that is loaded
or stored must have room up to the next multiple of `LANES`.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

from lblnav._jit import inline, new_table

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT, _BYTES = ir.IntType(32), ir.IntType(8).as_pointer()


class _Lanes(numba.types.Type):
    """The type of `LANES` numbers in registers."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, _at: Any) -> Any:
    """array[at : at + LANES]"""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=8)

    return _LANES(array, numba.intp), generate


@intrinsic
def store(_typing: Any, array: Any, _at: Any, _lanes: Any) -> Any:
    """array[at : at + LANES] = lanes"""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return numba.none(array, numba.intp, _LANES), generate


@intrinsic
def zeros(_typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, None)


def _in_all_lanes(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _INT(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT, LANES)(None))


@intrinsic
def only(_typing: Any, _lane: Any, _value: Any) -> Any:
    """A value in one lane, and zero in the others. There may be no lane of that number."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        lane, value = (_in_all_lanes(builder, each) for each in values)
        is_it = builder.icmp_signed("==", lane, lane.type([*range(LANES)]))
        return builder.select(is_it, value, _VECTOR(None))

    return _LANES(numba.int64, numba.float64), generate


@intrinsic
def prefetch(_typing: Any, array: Any, _at: Any) -> Any:
    """Have the cache fetch what lies so many numbers after an array's start, if anything does."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        place = builder.bitcast(_pointer(context, builder, array, *values), _BYTES)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], kind)
        builder.call(function, [place, _INT(0), _INT(3), _INT(1)])  # to read, soon, as data
        return context.get_dummy_value()

    return numba.none(array, numba.intp), generate


@intrinsic
def plus(_typing: Any, _a: Any, _factor: Any, _b: Any) -> Any:
    """a + factor·b"""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        product = builder.fmul(_in_all_lanes(builder, values[1]), values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _LANES(_LANES, numba.float64, _LANES), generate


@intrinsic
def plus_product(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a + b·c, lane by lane"""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        product = builder.fmul(values[1], values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def total(_typing: Any, _lanes: Any) -> Any:
    """The sum of the lanes, by halves."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        lanes = values[0]
        while half := lanes.type.count // 2:
            places = ir.VectorType(_INT, half)
            low, high = (places([*range(first, first + half)]) for first in (0, half))
            lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, x) for x in (low, high)))
        return builder.extract_element(lanes, _INT(0))

    return numba.float64(_LANES), generate


@inline
def padded(count: int) -> int:
    """The length of a row that holds so many numbers."""
    return -(-count // LANES) * LANES


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    return new_table(np.dtype(float), math.prod(shape)).reshape(shape)


if numba.config.DISABLE_JIT:
    plus_product, total, prefetch = (lambda a, b, c: a + b * c), np.sum, (lambda *_: None)
    only = lambda lane, value: np.where(np.arange(LANES) == lane, value, 0.0)  # noqa: E731
    load, store, zeros, plus = (
        lambda array, at: array[at : at + LANES].copy(),
        lambda array, at, lanes: np.copyto(array[at : at + LANES], lanes),
        lambda: np.zeros(LANES),
        lambda a, factor, b: a + factor * b,
    )
