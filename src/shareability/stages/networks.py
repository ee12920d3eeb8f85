"""Hand each group a scenario's network over some time: its trips, and the links of each size."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import and_, or_
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from shareability.method.trips import in_order
from shareability.plumbing.streams import read_stream, stream_of
from shareability.stages.groups import GROUP, Group, Span, by_group, during, stacked
from shareability.vocabulary.rules import TimeLimit
from shareability.vocabulary.schemas import FIGURES, MEMBERS
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Block

Blocks = dict[int, list[Block]]
"""By the size of their groups."""

_BLOCK_ROWS = 200_000
_HELD_BYTES = 32 << 20
"""A task keeps its links packed, and beyond this on its local disk. The solver reads a span at a time."""


@dataclass(frozen=True)
class Needs:
    """The rows that one group gets."""

    trips: Sequence[Span]
    kinds: Sequence[GroupKind]  # one of each size
    first_trips: Sequence[Span]  # of its links
    time_limits: Mapping[GroupKind, Sequence[TimeLimit]] = field(default_factory=dict)  # none: all routes


def by_network(
    trips: DataFrame,
    links: DataFrame,
    needs: Sequence[Needs],
    work: Callable[[Group, pa.Table, Blocks], Iterable[pa.Table]],
    schema: pa.Schema,
    beside: Mapping[str, DataFrame] = {},
) -> DataFrame:
    """What `work` makes of each group, with its trips in order of id. `links` may hold groups of any kind."""
    width = max((kind.size for each in needs for kind in each.kinds), default=2)
    columns = [*MEMBERS[:width], "route", *FIGURES]
    absent = [name for name in (*MEMBERS, "seats", "size") if name not in links.columns]
    links = links.withColumns(dict.fromkeys(absent, F.lit(None).cast("long")))
    spans = defaultdict[tuple[GroupKind, tuple[TimeLimit, ...]], list[tuple[int, Span]]](list)
    for number, each in enumerate(needs):
        for kind in each.kinds:
            time_limits = tuple(each.time_limits.get(kind, ()))
            spans[kind, time_limits] += [(number, span) for span in each.first_trips]
    parts = [
        during(links.where(is_of(kind, links) & _is_within(time_limits)).select(*columns), "trip_a", some)
        for (kind, time_limits), some in spans.items()
    ]
    nothing = links.where(F.lit(False)).select(*columns, F.lit(0).alias(GROUP))

    def with_network(group: Group) -> Iterator[pa.Table]:
        folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or None
        with tempfile.SpooledTemporaryFile(_HELD_BYTES, dir=folder) as spool:
            blocks = _spooled(group.rows, [kind.size for kind in needs[group.number].kinds], spool)
            yield from work(group, in_order(group.beside["trips"]), blocks)

    trips = during(
        trips, "trip_id", ((number, span) for number, each in enumerate(needs) for span in each.trips)
    )
    rows = stacked(parts) if parts else nothing
    # By all members: a sort that spills does not keep the order of ties, and the task would sort again.
    return by_group(rows, with_network, schema, len(needs), {"trips": trips, **beside}, MEMBERS[:width])


def is_of(kind: GroupKind, links: DataFrame) -> Column:
    tests = [F.col(name).eqNullSafe(F.lit(value)) for name, value in kind.marks.items()]
    tests += [
        F.col(MEMBERS[kind.size - 1]).isNotNull(),
        *(F.col(name).isNull() for name in MEMBERS[kind.size :] if name in links.columns),
    ]
    return reduce(and_, tests)


def _is_within(time_limits: Sequence[TimeLimit]) -> Column:
    delay_s, gap_s = F.col("min_delay_s"), F.col("start_gap_s")
    tests = [(delay_s <= each.max_delay_s) & (gap_s <= each.max_gap_s) for each in time_limits]
    return reduce(or_, tests or [F.lit(True)])


def _spooled(batches: Iterable[pa.Table], sizes: list[int], spool: IO[bytes]) -> Blocks:
    def read(offset: int, length: int) -> pa.Table:
        spool.seek(offset)
        return read_stream(spool.read(length))

    blocks: Blocks = {size: [] for size in sizes}
    for mixed in _gathered(batches):
        size_of = reduce(pc.add, (mixed[name].is_valid().cast(pa.int8()) for name in MEMBERS[: max(sizes)]))
        for size in sizes:
            rows = mixed.select([*MEMBERS[:size], *FIGURES]).append_column(
                "route", mixed["route"].dictionary_encode()
            )
            if len(rows := rows.filter(pc.equal(size_of, size)) if len(sizes) > 1 else rows):
                content = stream_of(rows.unify_dictionaries().combine_chunks())
                ids = pc.min_max(rows["trip_a"])
                reader = partial(read, spool.tell(), spool.write(content))
                blocks[size].append(Block(len(rows), ids["min"].as_py(), ids["max"].as_py(), reader))
    return blocks


def _gathered(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held = []
    for batch in filter(len, batches):
        held.append(batch)
        if sum(map(len, held)) >= _BLOCK_ROWS:
            yield pa.concat_tables(held)
            held = []
    if held:
        yield pa.concat_tables(held)
