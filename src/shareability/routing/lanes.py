"""Vectors of `LANES` times that kernels hold in registers.

Numba's loop vectoriser cannot keep a running minimum of whole rows in registers, so these few operations
are given to LLVM directly. Each is also plain NumPy, which says what it means and serves without the JIT.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from shareability.plumbing.lowering import INDEX, address, lowers, splat
from shareability.vocabulary.arrays import Floats, Int64s, UInt16s

LANES, SIDE = 32, 8
LONGEST_S = 65535
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def unreached() -> Floats:
    return np.full(LANES, np.inf)


def load(values: Floats, at: int) -> Floats:
    return values.reshape(-1)[at : at + LANES].copy()


def store(values: Floats, at: int, lanes: Floats) -> None:
    values.reshape(-1)[at : at + LANES] = lanes


def relax(best: Floats, lanes: Floats, seconds: float) -> Floats:
    return np.asarray(np.minimum(best, lanes + seconds))


def store_rounded(values: UInt16s, at: int, lanes: Floats) -> None:
    """Stores whole seconds as uint16, rounded half up."""
    values.reshape(-1)[at : at + LANES] = np.minimum(lanes + 0.5, LONGEST_S)


def turn(source: UInt16s, starts: Int64s, at: int, target: UInt16s, places: Int64s, to: int) -> None:
    """Transposes a square of `SIDE` times. Its rows begin at `starts + at`, and then at `places + to`."""
    along = np.arange(SIDE)
    square = source.reshape(-1)[starts[:SIDE, None] + at + along]
    target.reshape(-1)[places[:SIDE, None] + to + along] = square.T


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _least(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@lowers(unreached, lambda: _LANES)
def _unreached(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _VECTOR([float("inf")] * LANES)


@lowers(load, lambda values, at: _LANES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(address(context, builder, signature, arguments, _VECTOR), align=8)


@lowers(store, lambda values, at, lanes: types.none, types.Array, types.Integer, _Lanes)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], address(context, builder, signature, arguments, _VECTOR), align=8)
    return context.get_dummy_value()


@lowers(relax, lambda best, lanes, seconds: _LANES, _Lanes, _Lanes, types.float64)
def _relax(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    best, lanes, seconds = arguments
    return _least(builder, builder.fadd(lanes, splat(builder, seconds, LANES)), best)


@lowers(store_rounded, lambda values, at, lanes: types.none, types.Array, types.Integer, _Lanes)
def _store_rounded(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    raised = builder.fadd(arguments[2], _VECTOR([0.5] * LANES))
    capped = _least(builder, raised, _VECTOR([float(LONGEST_S)] * LANES))
    short = ir.VectorType(ir.IntType(16), LANES)
    whole = builder.trunc(builder.fptosi(capped, ir.VectorType(INDEX, LANES)), short)
    builder.store(whole, address(context, builder, signature, arguments, short), align=2)
    return context.get_dummy_value()


@lowers(
    turn,
    lambda source, starts, at, target, places, to: types.none,
    *[types.Array, types.Array, types.int64] * 2,
)
def _turn(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def rows_of(first: int) -> list[Any]:
        values, starts = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (first, first + 1)
        )
        values = builder.gep(values, [arguments[first + 2]])
        begins = (builder.load(builder.gep(starts, [INDEX(row)])) for row in range(SIDE))
        return [builder.bitcast(builder.gep(values, [begin]), row_type.as_pointer()) for begin in begins]

    row_type, half = ir.VectorType(ir.IntType(16), SIDE), SIDE // 2
    rows = [builder.load(row, align=2) for row in rows_of(0)]
    zips = [
        ir.VectorType(INDEX, SIDE)([part + i // 2 + i % 2 * SIDE for i in range(SIDE)]) for part in (0, half)
    ]
    for _ in range(
        half.bit_length()
    ):  # Each perfect shuffle swaps one bit of the row with one of the column.
        rows = [builder.shuffle_vector(rows[i], rows[i + half], lanes) for i in range(half) for lanes in zips]
    for row, place in zip(rows, rows_of(3), strict=True):
        builder.store(row, place, align=2)
    return context.get_dummy_value()
