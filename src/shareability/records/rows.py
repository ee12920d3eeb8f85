"""Records as a file holds them, before their fields are understood."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from shareability.vocabulary.arrays import Array

BATCH_FIELDS = 1 << 22  # Bounds the memory of a batch, however wide the table.


@dataclass(frozen=True)
class Rows:
    """A batch of records, with their lines or rows in the file (from 1) and their counts of fields."""

    columns: list[pa.Array]
    numbers: Array
    widths: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def where(self, keep: Array) -> "Rows":
        mask = pa.array(keep)
        return Rows([column.filter(mask) for column in self.columns], self.numbers[keep], self.widths[keep])

    @classmethod
    def joined(cls, batches: Sequence["Rows"]) -> "Rows":
        if len(batches) == 1:
            return batches[0]
        return cls(
            [pa.concat_arrays(parts) for parts in zip(*(rows.columns for rows in batches), strict=True)],
            np.concatenate([rows.numbers for rows in batches]),
            np.concatenate([rows.widths for rows in batches]),
        )


@dataclass(frozen=True)
class Part:
    """About `count` records that are read from their file. Any thread may `split` them into columns."""

    count: int
    split: Callable[[], Iterable[Rows]]


@dataclass(frozen=True)
class Share:
    """One task's part of a file: of each `among` blocks or row groups, the one at `position`."""

    position: int = 0
    among: int = 1

    def takes(self, block: int) -> bool:
        return block % self.among == self.position


WHOLE = Share()
