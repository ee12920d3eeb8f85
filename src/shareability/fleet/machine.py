"""Two processor instructions for kernels, with plain stand-ins for when Numba is switched off."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        for_reading, keep_close, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        builder.call(function, [address, for_reading, keep_close, as_data])
        return context.get_dummy_value()

    return types.void(array, index), generate


def _lowest_bit(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


_IS_COMPILED = not vars(numba.config)["DISABLE_JIT"]

lowest_bit: Any = trailing_zeros if _IS_COMPILED else _lowest_bit
"""The position of a word's lowest set bit."""

prefetch: Any = _prefetch if _IS_COMPILED else lambda array, index: None
"""Start loading `array[index]` into the cache. An index out of range is harmless."""
