"""Weights for the draws within zones, from trips whose true ends are known."""

from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.zones import ZoneSampler
from shareability.zones.boardings import Boardings


def weigh_zones(zones: ZoneSampler, trips: DataFrame, graph: StreetGraph) -> ZoneSampler:
    """`zones`, drawing where `trips` board and alight. They need `origin`, `destination` and `hour`.

    Rejected records, and trips whose own positions were drawn, do not count. The driver receives one row
    for each cell of `Boardings`, however many trips there are.
    """

    def count(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            origin, destination = graph.positions(batch["origin"]), graph.positions(batch["destination"])
            counted = zones.count_boardings(origin, destination, batch["hour"].to_numpy())
            yield pa.record_batch({"cell": counted.cells, "trips": counted.trips})

    counts = _located(trips).mapInArrow(count, "cell long, trips long")
    totals = counts.groupBy("cell").agg(F.sum("trips").alias("trips")).toArrow()
    if not totals.num_rows:
        raise InputError(
            "--zone-weights holds no trip with coordinates on the map.\n"
            "Give records with GPS positions in the same city, such as the TLC's files of 2009 and 2010."
        )
    return zones.with_boardings(Boardings.summed(totals["cell"].to_numpy(), totals["trips"].to_numpy()))


def _located(trips: DataFrame) -> DataFrame:
    if "reason" in trips.columns:
        trips = trips.where(F.col("reason").isNull())
    if "positions_drawn" in trips.columns:
        trips = trips.where(~F.col("positions_drawn").eqNullSafe(True))
    return trips.select("origin", "destination", "hour")
