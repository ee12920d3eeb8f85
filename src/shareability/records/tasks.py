"""Dividing the files among tasks, and reading one task's part."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil

import numpy as np
import pyarrow as pa

from shareability.records.expansion import expand_rows
from shareability.records.form import Form
from shareability.records.layouts import COUNT
from shareability.records.parse import Period, parse_rows
from shareability.records.rows import BATCH_FIELDS, WHOLE, Part, Rows, Share
from shareability.records.sniff import TripFile
from shareability.vocabulary.arrays import Int64s

_BATCH_ROWS = 20_000  # Small files are gathered up to this, since a batch has a fixed cost.
_SMALLEST_SHARE, _TASK_BYTES, _OPENING_BYTES = 16 << 20, 1 << 30, 1 << 16


@dataclass(frozen=True)
class Piece:
    """A share of the file at position `number` in the plan."""

    number: int
    file: TripFile
    share: Share = WHOLE


def divide(files: Sequence[TripFile], cores: int) -> list[list[Piece]]:
    """The pieces for each task, about equal in work: large files are shared and small ones gathered."""
    total = sum(map(_work, files))
    count = min(cores * ceil(total / cores / _TASK_BYTES), ceil(total / _SMALLEST_SHARE))
    pieces = []
    for number, file in enumerate(files):
        among = min(max(round(_work(file) * count / total), 1), _most_shares(file))
        pieces += [Piece(number, file, Share(position, among)) for position in range(among)]
    tasks: list[tuple[float, int, list[Piece]]] = [(0, task, []) for task in range(count)]
    for piece in sorted(pieces, key=lambda piece: -_work(piece.file) / piece.share.among):
        work, task, taken = tasks[0]
        taken.append(piece)
        heapq.heapreplace(tasks, (work + _work(piece.file) / piece.share.among, task, taken))
    return [sorted(taken, key=lambda piece: piece.number) for _, _, taken in sorted(tasks) if taken]


def _work(file: TripFile) -> int:
    """About the size that the file would have as plain text."""
    return _OPENING_BYTES + file.size * (4 if file.source.is_packed or not file.form.shape.delimiter else 1)


def _most_shares(file: TripFile) -> int:
    """Every share of a text file passes over all of it to number its lines, which limits the gain."""
    if file.source.container:
        return 1
    if file.source.is_packed:
        return 1 if file.source.location.name.lower().endswith((".bz2", ".xz")) else 4
    return 16 if file.form.shape.delimiter else 1024


@dataclass(frozen=True)
class Load:
    """Parts of files with one form, to be parsed as one batch."""

    parts: list[tuple[Piece, Part]]

    def joined(self) -> tuple[Rows, Int64s, Form] | None:
        """The rows, each one's file number, and their form; None if there are no rows."""
        batches = [(piece, rows) for piece, part in self.parts for rows in piece.file.source.split(part)]
        if not batches:
            return None
        numbers = np.repeat([piece.number for piece, _ in batches], [len(rows) for _, rows in batches])
        return Rows.joined([rows for _, rows in batches]), numbers, batches[0][0].file.form

    def parse(self, period: Period) -> Iterator[pa.RecordBatch]:
        if joined := self.joined():
            parse = expand_rows if COUNT in joined[2].roles else parse_rows
            yield from filter(len, parse(*joined, period))


def read_pieces(pieces: Sequence[Piece], period: Period) -> Iterator[pa.RecordBatch]:
    """The records of these pieces, with the columns of `schema.PARSED`."""
    return (batch for load in loads_of(pieces) for batch in load.parse(period))


def loads_of(pieces: Sequence[Piece]) -> Iterator[Load]:
    for form, alike in groupby(pieces, lambda piece: piece.file.form):
        held, count = list[tuple[Piece, Part]](), 0
        for piece in alike:
            for part in form.shape.parts(piece.file.source, piece.share):
                held.append((piece, part))
                count += part.count
                if count >= min(_BATCH_ROWS, BATCH_FIELDS // len(form.shape.names)):
                    yield Load(held)
                    held, count = [], 0
        if held:
            yield Load(held)
