"""Between the rows of tables and the core's arrays."""

from collections.abc import Callable, Iterable
from datetime import date

import numpy as np
import pyarrow as pa

from shareability.store.layout import TableFile, read_file
from shareability.store.manifest import digest
from shareability.streets.graph import ALL_DAYS, DAY_TYPES, HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.schemas import NODES, STREET_TIMES, STREETS, Table

_PARSERS: dict[str, Callable[[str], object]] = {"day": date.fromisoformat, "hour": int, "scenario": str}


def read_rows(table: Table, files: Iterable[TableFile], columns: list[str] | None = None) -> pa.Table:
    """The rows of `files`, in their order, with the partitions' columns."""
    names = columns or table.schema.names
    schema = pa.schema([table.schema.field(name) for name in names])
    parts = [schema.empty_table()]
    for file in files:
        rows = read_file(file.location, [name for name in names if name not in table.partitions])
        for name, text in file.partition.items():
            value = pa.scalar(text and _PARSERS[name](text), table.schema.field(name).type)
            rows = rows.append_column(name, pa.repeat(value, len(rows)))
        parts.append(rows.select(names).cast(schema))
    return pa.concat_tables(parts).combine_chunks()


def node_rows(graph: StreetGraph) -> pa.Table:
    return pa.table([graph.node_id, graph.lat, graph.lon], schema=NODES.schema)


def street_rows(graph: StreetGraph) -> pa.Table:
    return pa.table(
        [graph.node_id[graph.source], graph.node_id[graph.target], graph.length_m], schema=STREETS.schema
    )


def street_time_rows(graph: StreetGraph, times: StreetTimes) -> pa.Table:
    slices, street = np.divmod(np.arange(times.seconds.size), graph.street_count)
    day_type = pa.array(DAY_TYPES if times.by_day_type else [ALL_DAYS]).take(slices // HOURS)
    ends = graph.node_id[graph.source[street]], graph.node_id[graph.target[street]]
    hour = (slices % HOURS).astype(np.int32)
    return pa.table([*ends, hour, times.seconds.ravel(), day_type], schema=STREET_TIMES.schema)


def trips_digest(rows: pa.Table) -> str:
    """A fingerprint of what a day's records say, whatever the street times."""
    numbers = ("trip_id", "hour", "pickup_time", "dropoff_time", "origin", "destination", "passengers")
    flags = ("passengers_assumed", "positions_drawn")
    parts = [rows[name].cast(pa.int64()).to_numpy() for name in (*numbers, *flags)]
    vehicles = rows["vehicle_id"].combine_chunks().dictionary_encode(null_encoding="encode")
    fares = rows["fare"].fill_null(np.inf).to_numpy()
    return digest(*parts, fares, vehicles.indices.to_numpy(), vehicles.dictionary.to_pylist())
