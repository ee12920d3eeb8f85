"""Give an operation on vectors to LLVM directly. LLVM turns it into whatever instructions a processor has."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

INDEX = ir.IntType(32)

Lowering = Callable[[Any, Any, Any, Any], Any]  # Numba's interface for extensions has no types.


def lowers(
    function: Callable[..., object], typer: Callable[..., object], *arguments: object
) -> Callable[[Lowering], object]:
    """Decorates what kernels do for `function`. `typer` gives the type of its result."""
    type_callable(function)(lambda context: typer)
    register: Callable[[Lowering], object] = lower_builtin(function, *arguments)  # type: ignore[no-untyped-call]
    return register


def address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """A pointer to a vector in the first argument, a contiguous array, at the flat position in the second."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    at = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def splat(builder: Any, value: Any, lanes: int) -> Any:
    """A vector with `value` in every lane."""
    single = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(INDEX, lanes)(None))
