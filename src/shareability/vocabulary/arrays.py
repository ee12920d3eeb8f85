"""The types of NumPy arrays, and their making from Arrow columns. This module imports no Numba."""

from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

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


@dataclass(frozen=True)
class Columns:
    """Indexed as `Structs` are, but with each column whole in memory, which is far quicker to work on."""

    arrays: dict[str, NDArray[np.number[Any]]]

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    @overload
    def __getitem__(self, key: str) -> Struct: ...
    @overload
    def __getitem__(self, key: slice | Ints) -> "Columns": ...
    def __getitem__(self, key: str | slice | Ints) -> Struct:
        if isinstance(key, str):
            return self.arrays[key]
        return Columns({name: values[key] for name, values in self.arrays.items()})

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.arrays[name][:] = values

    def joined(self, *others: "Columns") -> "Columns":
        """A copy, with the rows of `others` after these."""
        return Columns(
            {name: np.concatenate([each[name] for each in (self, *others)]) for name in self.arrays}
        )


def seconds_of(instants: pa.Array | pa.ChunkedArray) -> Int64s:
    """Whole seconds since 1970."""
    return np.asarray(np.asarray(instants).astype("datetime64[us]", copy=False).view(np.int64) // 10**6)
