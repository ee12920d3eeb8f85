"""The types of NumPy arrays, and their making from Arrow columns. This module imports no Numba."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Int8s = NDArray[np.int8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
UInt8s = NDArray[np.uint8]
UInt16s = NDArray[np.uint16]
UInt32s = NDArray[np.uint32]
UInt64s = NDArray[np.uint64]
Ints = NDArray[np.integer[Any]]
"""Whole numbers of any width, such as positions."""
Floats = NDArray[np.float64]
Structs = NDArray[np.void]
"""An array of a structured dtype."""

Struct = Any
"""One element of `Structs`. Numba reads its fields as attributes, which NumPy's own types do not tell."""


def seconds_of(instants: pa.Array | pa.ChunkedArray) -> Int64s:
    """Whole seconds since 1970."""
    return np.asarray(instants).astype("datetime64[s]").astype(np.int64)
