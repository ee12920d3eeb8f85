"""Vectors of `WIDTH` bytes that kernels hold in registers. Sums stop at 255, and differences at 0.

Each operation is also plain Python, which says what it means.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import models, register_model

from shareability.plumbing.lowering import INDEX, address, lowers, splat
from shareability.vocabulary.arrays import Int64s, UInt8s, UInt16s

WIDTH = 32
_VECTOR = ir.VectorType(ir.IntType(8), WIDTH)


@dataclass(frozen=True)
class Bytes:
    lanes: Int64s

    def __add__(self, other: "Bytes") -> "Bytes":
        return Bytes(np.minimum(self.lanes + other.lanes, 255))

    def __sub__(self, other: "Bytes") -> "Bytes":
        return Bytes(np.maximum(self.lanes - other.lanes, 0))

    def __or__(self, other: "Bytes") -> "Bytes":
        return Bytes(self.lanes | other.lanes)


def greater(one: Bytes, other: Bytes) -> Bytes:
    return Bytes(np.maximum(one.lanes, other.lanes))


def lesser(one: Bytes, other: Bytes) -> Bytes:
    return Bytes(np.minimum(one.lanes, other.lanes))


def spread(value: int) -> Bytes:
    """`value` in every lane, or the nearest byte to it."""
    return Bytes(np.full(WIDTH, min(max(value, 0), 255)))


def load(values: UInt8s, at: int) -> Bytes:
    return Bytes(values.reshape(-1)[at : at + WIDTH].astype(np.int64))


def store(values: UInt8s, at: int, vector: Bytes) -> None:
    values.reshape(-1)[at : at + WIDTH] = vector.lanes


def zeros_of(vector: Bytes) -> int:
    """A bit for each lane that holds 0, the lowest for the first."""
    return int(((vector.lanes == 0) << np.arange(WIDTH)).sum())


def prefetch(values: UInt16s, at: int) -> None:
    """Begin to bring this position into the cache. It may lie outside the array."""


class _Bytes(types.Type):
    pass


_BYTES = _Bytes("Bytes")
register_model(_Bytes)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _lanewise(function: Callable[..., object], emit: Callable[[Any, Any, Any], Any]) -> None:
    register = lowers(function, lambda one, other: _BYTES if one == other == _BYTES else None, _Bytes, _Bytes)
    register(lambda context, builder, signature, arguments: emit(builder, *arguments))


def _intrinsic(name: str, builder: Any, one: Any, other: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i8")  # type: ignore[no-untyped-call]
    return builder.call(function, [one, other])


_lanewise(operator.add, partial(_intrinsic, "uadd.sat"))
_lanewise(operator.sub, partial(_intrinsic, "usub.sat"))
_lanewise(operator.or_, ir.IRBuilder.or_)
_lanewise(greater, partial(_intrinsic, "umax"))
_lanewise(lesser, partial(_intrinsic, "umin"))


@lowers(spread, lambda value: _BYTES, types.Integer)
def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], types.int64)
    for beyond, limit in ("<", value.type(0)), (">", value.type(255)):
        value = builder.select(builder.icmp_signed(beyond, value, limit), limit, value)
    return splat(builder, builder.trunc(value, _VECTOR.element), WIDTH)


@lowers(load, lambda values, at: _BYTES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(address(context, builder, signature, arguments, _VECTOR), align=1)


@lowers(store, lambda values, at, vector: types.none, types.Array, types.Integer, _Bytes)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], address(context, builder, signature, arguments, _VECTOR), align=1)
    return context.get_dummy_value()


@lowers(zeros_of, lambda vector: types.int64, _Bytes)
def _zeros_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bits = builder.bitcast(builder.icmp_unsigned("==", arguments[0], _VECTOR(None)), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


@lowers(prefetch, lambda values, at: types.none, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    place = address(context, builder, signature, arguments, _VECTOR.element)
    kind = ir.FunctionType(ir.VoidType(), [place.type, INDEX, INDEX, INDEX])
    function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")  # type: ignore[no-untyped-call]
    builder.call(function, [place, INDEX(0), INDEX(2), INDEX(1)])  # to read, into the second level, as data
    return context.get_dummy_value()
