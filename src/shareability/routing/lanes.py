"""Vectors of `LANES` times that kernels hold in registers.

Numba's loop vectoriser cannot keep a running minimum of whole rows in registers, so these few operations
are given to LLVM directly. Each is also plain NumPy, which says what it means and serves without the JIT.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from shareability.vocabulary.arrays import Floats, UInt16s

LANES = 32
LONGEST_S = 65535
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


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


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
_Lowering = Callable[[Any, Any, Any, Any], Any]  # Numba's interface for extensions has no types.
register_model(_Lanes)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _lowers(
    function: Callable[..., object], typer: Callable[..., object], *arguments: object
) -> Callable[[_Lowering], object]:
    type_callable(function)(lambda context: typer)
    register: Callable[[_Lowering], object] = lower_builtin(function, *arguments)  # type: ignore[no-untyped-call]
    return register


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    at = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _least(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@_lowers(unreached, lambda: _LANES)
def _unreached(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _VECTOR([float("inf")] * LANES)


@_lowers(load, lambda values, at: _LANES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments, _VECTOR), align=8)


@_lowers(store, lambda values, at, lanes: types.none, types.Array, types.Integer, _Lanes)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments, _VECTOR), align=8)
    return context.get_dummy_value()


@_lowers(relax, lambda best, lanes, seconds: _LANES, _Lanes, _Lanes, types.float64)
def _relax(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    best, lanes, seconds = arguments
    single = builder.insert_element(_VECTOR(ir.Undefined), seconds, _INDEX(0))
    spread = builder.shuffle_vector(single, single, ir.VectorType(_INDEX, LANES)(None))
    return _least(builder, builder.fadd(lanes, spread), best)


@_lowers(store_rounded, lambda values, at, lanes: types.none, types.Array, types.Integer, _Lanes)
def _store_rounded(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    raised = builder.fadd(arguments[2], _VECTOR([0.5] * LANES))
    capped = _least(builder, raised, _VECTOR([float(LONGEST_S)] * LANES))
    short = ir.VectorType(ir.IntType(16), LANES)
    whole = builder.trunc(builder.fptosi(capped, ir.VectorType(_INDEX, LANES)), short)
    builder.store(whole, _address(context, builder, signature, arguments, short), align=2)
    return context.get_dummy_value()
