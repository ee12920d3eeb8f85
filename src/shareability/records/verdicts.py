"""The reason and the detail of each rejected record in a batch."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.schema import REASONS
from shareability.vocabulary.arrays import Bools, Ints

Detail = str | Callable[[Ints], pa.Array]  # One text for all, or a text for each of the given rows.


class Verdicts:
    """A record keeps the first reason that it is given. `standing` marks those that have none yet."""

    def __init__(self, length: int) -> None:
        self.standing = np.ones(length, bool)
        self._reason = np.zeros(length, np.int8)
        self._detail = np.zeros(length, np.int32)
        self._texts = [pa.nulls(1, pa.string())]

    def reject(self, faulty: Bools, reason: str, detail: Detail) -> None:
        rows = np.flatnonzero(faulty & self.standing)
        if not len(rows):
            return
        texts = pa.array([detail]) if isinstance(detail, str) else detail(rows)
        self.standing[rows], self._reason[rows] = False, REASONS.index(reason) + 1
        self._detail[rows] = sum(map(len, self._texts)) + np.arange(len(texts))
        self._texts.append(texts)

    def reasons(self) -> pa.Array:
        return pa.array([None, *REASONS]).take(self._reason)

    def details(self) -> pa.Array:
        return pa.concat_arrays(self._texts).take(self._detail)


def quoting(before: str, column: pa.Array | Ints, after: str = "") -> Detail:
    """A detail that shows each row's own value, shortened and without control characters."""

    def detail(rows: Ints) -> pa.Array:
        shown = values.as_text(pc.take(column, rows)).fill_null("")
        shown = pc.replace_substring_regex(pc.utf8_slice_codeunits(shown, 0, 40), r"\pC", "?")
        return pc.binary_join_element_wise(before, shown, after, "")

    return detail
