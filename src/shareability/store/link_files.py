"""Write links and triples compactly: a row takes about 8 bytes."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.store.layout import TableFile
from shareability.store.variants import Variant
from shareability.vocabulary.arrays import Array

ROW_GROUP = 1 << 20
BYTES_PER_ROW = {2: 8, 3: 10}

_NAMES = pa.dictionary(pa.int32(), pa.string())


def write_groups(
    file: TableFile,
    variant: Variant,
    trip_id: Array,
    routes: Sequence[str],
    batches: Iterable[Sequence[Array]],
) -> int:
    """Each batch holds the members' positions, then route, delay, gap and saving. Returns the rows."""
    stored = variant.table.file_schema
    schema = pa.schema(
        [column.with_type(_NAMES) if column.type == pa.string() else column for column in stored]
    )
    figures = ("min_delay_s", "start_gap_s", "saved_s")
    total = 0
    with (
        file.location.create() as sink,
        pq.ParquetWriter(
            sink,
            schema,
            compression="none",
            use_dictionary=[name for name in schema.names if name not in figures],
            column_encoding=dict.fromkeys(figures, "DELTA_BINARY_PACKED"),
            write_statistics=["trip_a"],
            write_batch_size=16_384,
            store_schema=False,
        ) as writer,
    ):
        for batch in batches:
            members, (route, *numbers) = batch[: variant.size], batch[variant.size :]
            columns = [*(trip_id[each] for each in members), _named(route, routes), *numbers]
            columns.append(_named(np.zeros(len(route), np.int32), [variant.arrival]))
            if variant.size == 3:
                columns.append(pa.repeat(pa.scalar(variant.seats or None, pa.int32()), len(route)))
            if len(route):
                writer.write_table(pa.table(columns, schema=schema), ROW_GROUP)
            total += len(route)
    return total


def _named(numbers: Array, names: Sequence[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(numbers, pa.array(names), safe=False)
