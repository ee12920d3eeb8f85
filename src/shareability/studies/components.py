"""The degrees and components within one bucket of links, which Spark then joins up across buckets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import coo_array, csgraph

from shareability.plumbing.files import Location
from shareability.store.layout import read_file
from shareability.studies.links import LINK_COLUMNS, TRIP_COLUMNS, StoredLinks
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import LINKS

PIECES = pa.schema(
    [("network", pa.int32()), ("id", pa.int64()), ("degree", pa.int32()), ("piece", pa.int64())]
)
"""A trip's links within a bucket, and its component there, which is named after its earliest trip."""


@dataclass(frozen=True)
class Bucket:
    """The links whose earlier trip begins in one hour of one day, and the trips that they can reach."""

    day: date
    hour: int
    link_files: list[Location]
    trip_files: dict[date, list[Location]]


def pieces(bucket: Bucket, networks: Sequence[tuple[Scenario, frozenset[date]]]) -> Iterator[pa.RecordBatch]:
    """For each network, given with its days: the bucket's own trips, and the later ones linked to them."""
    no_links = LINKS.schema.empty_table().select(LINK_COLUMNS)
    links = pa.concat_tables([no_links, *(read_file(file, LINK_COLUMNS) for file in bucket.link_files)])
    trips = _trips(bucket, links)
    stored = StoredLinks(links, trips)
    trip_id, day = trips["trip_id"].to_numpy(), trips["day"].to_numpy()
    own = (day == np.datetime64(bucket.day)) & (trips["hour"].to_numpy() == bucket.hour)
    for index, (scenario, days) in enumerate(networks):
        if bucket.day not in days:
            continue
        member, a, b, _ = stored.network(scenario)
        covered = np.isin(day, [np.datetime64(one) for one in bucket.trip_files if one in days])[b]
        a, b = a[covered], b[covered]
        degree = np.bincount(np.concatenate([a, b]), minlength=len(trips))
        matrix = coo_array((np.ones(len(a), np.int8), (a, b)), shape=(len(trips),) * 2)
        component = csgraph.connected_components(matrix, directed=False)[1]
        earliest = np.unique(component, return_index=True)[1][component]
        rows = (own & member) | (degree > 0)
        columns = [np.full(rows.sum(), index), trip_id[rows], degree[rows], trip_id[earliest[rows]]]
        yield pa.record_batch(columns, schema=PIECES)


def _trips(bucket: Bucket, links: pa.Table) -> pa.Table:
    linked = pc.unique(links["trip_b"])
    parts = []
    for day, files in bucket.trip_files.items():
        for file in files:
            rows = read_file(file, [*TRIP_COLUMNS, "hour"])
            own = pc.and_(pc.equal(rows["hour"], bucket.hour), day == bucket.day)
            rows = rows.filter(pc.or_(own, pc.is_in(rows["trip_id"], linked)))
            parts.append(rows.append_column("day", pa.repeat(day, len(rows))))
    return pa.concat_tables(parts).sort_by("trip_id")
