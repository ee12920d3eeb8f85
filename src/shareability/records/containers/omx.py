"""The matrices of an OMX file, each as a long table. The format is at github.com/osPlanning/omx/wiki.

It is HDF5. Matrices are in the group `data`, with origins as rows. Vectors in `lookup` label the zones.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

from shareability.records import values
from shareability.vocabulary.errors import InputError

MAGIC = b"\x89HDF\r\n\x1a\n"
UNLABELLED = ("row_number", "column_number")
"""The columns of the zones if no lookup labels them. They count from 1."""

MOST_ZONES, MOST_CELLS = 20_000, 30_000_000
_ROWS_AT_ONCE = 256
_AXES = {"origin": (None, "row", "0"), "destination": (None, "col", "1")}  # by a lookup's DIM


class Matrices(Mapping[str, pa.Table]):
    """By name. A model's file may hold dozens, so each is read when it is asked for."""

    def __init__(self, name: str, parts: dict[str, bytes]) -> None:
        self._name, self._content, self._tables = name, parts[""], dict[str, pa.Table]()
        with self._opened() as file:
            self._names = list(_arrays(file, "data", 2))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, matrix: str) -> pa.Table:
        """A row for each cell that is neither 0 nor missing."""
        if matrix not in self._tables:
            with self._opened() as file:
                counts = _arrays(file, "data", 2)[matrix]
                cells = self._filled(counts)
                lookups, columns = _arrays(file, "lookup", 1), dict[str, pa.Array]()
                for axis, end in enumerate(_AXES):
                    labels = _labels(lookups, end, counts.shape[axis])
                    labels = labels or {UNLABELLED[axis]: pa.array(np.arange(1, counts.shape[axis] + 1))}
                    columns |= {name: each.take(cells[axis]) for name, each in labels.items()}
                self._tables[matrix] = pa.table([*columns.values(), cells[2]], [*columns, matrix])
        return self._tables[matrix]

    def _filled(self, counts: Any) -> list[Any]:
        """The rows, columns and values of those cells."""
        too_large = InputError(
            f"{self._name} has over {MOST_ZONES:,} zones, or over {MOST_CELLS:,} cells with trips.\n"
            "Export the zones that the map covers."
        )
        if max(counts.shape) > MOST_ZONES:
            raise too_large
        missing, found = np.ravel(counts.attrs.get("NA", [])), list[tuple[Any, ...]]()
        for first in range(0, max(len(counts), 1), _ROWS_AT_ONCE):
            block = counts[first : first + _ROWS_AT_ONCE]
            row, column = np.nonzero((block != 0) & ~np.isnan(block) & ~np.isin(block, missing))
            found.append((first + row, column, block[row, column].astype(np.float64)))
            if sum(len(each[0]) for each in found) > MOST_CELLS:
                raise too_large
        return list(map(np.concatenate, zip(*found, strict=True)))

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import h5py

        try:
            with h5py.File(BytesIO(self._content), "r") as file:
                yield file
        except InputError:
            raise
        except (OSError, LookupError, RuntimeError, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{self._name} cannot be read as OMX: {str(error)[:200]}.\n"
                "Export it again with zlib compression, or as a long table."
            ) from None


def _arrays(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    """Only what the file itself holds: HDF5 can also point to other files."""
    import h5py

    def members(of: Any) -> dict[str, Any]:
        return {name: of[name] for name in of if isinstance(of.get(name, getlink=True), h5py.HardLink)}

    found = members(file).get(group)
    return {
        str(name): each
        for name, each in (members(found) if isinstance(found, h5py.Group) else {}).items()
        if isinstance(each, h5py.Dataset)
        and each.ndim == dimensions
        and not (each.external or each.is_virtual)
    }


def _labels(lookups: dict[str, Any], end: str, length: int) -> dict[str, pa.Array]:
    """One end's columns. The zones' ids are in the only lookup, or the only one that repeats no value."""
    fitting = {
        name: values.ids(pa.array(list(map(_text, each[()]))))
        for name, each in lookups.items()
        if len(each) == length and _text(next(iter(np.ravel(each.attrs.get("DIM"))), None)) in _AXES[end]
    }
    distinct = [name for name, labels in fitting.items() if len(labels.unique()) == length]
    ids = distinct if len(fitting) > 1 else list(fitting)
    columns = {f"{end}_{name}": labels for name, labels in fitting.items()}
    return columns | {f"{end}_zone_id": fitting[name] for name in ids if len(ids) == 1}


def _text(value: object) -> str | None:
    return (
        None if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    )
