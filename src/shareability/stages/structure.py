"""The shareability network as a graph: its degrees and its connected components, with GraphFrames."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
from graphframes import GraphFrame
from py4j.protocol import Py4JError
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.sharing.participation import takes_part
from shareability.stages.workers import settle_worker
from shareability.store.folder import OutputFolder
from shareability.studies.components import PIECES, Bucket, pieces
from shareability.studies.links import network_rules
from shareability.studies.stored import days_of
from shareability.vocabulary.errors import SetupError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import NETWORK_DEGREES, NETWORK_STATS

if TYPE_CHECKING:
    from shareability.stages.frames import Tables

Network = tuple[Scenario, frozenset[date]]


def network_frame(tables: "Tables", scenario: Scenario) -> GraphFrame:
    """The trips that take part in a scenario, and one edge for each pair of them that is linked."""
    on_its_days = F.col("day").isin(days_of(tables.folder, scenario))
    trips = _taking_part(tables["trips"].where(on_its_days), scenario).withColumnRenamed("trip_id", "id")
    reach = scenario.reach
    in_reach = (F.col("min_delay_s") <= reach.max_delay_s) & (F.col("start_gap_s") <= reach.max_gap_s)
    links = tables["links"].where(on_its_days & in_reach & (F.col("arrival") == scenario.arrival))
    for end in "ab":
        ends = trips.select(F.col("id").alias(f"trip_{end}"), F.col("passengers").alias(f"passengers_{end}"))
        links = links.join(ends, f"trip_{end}", "inner")
    if scenario.seats:
        links = links.where(F.col("passengers_a") + F.col("passengers_b") <= scenario.seats)
    pairs = links.groupBy(F.col("trip_a").alias("src"), F.col("trip_b").alias("dst"))
    return _graph(trips, pairs.agg(F.max("saved_s").alias("saved_s")))


def network_structure(tables: "Tables", scenarios: Iterable[Scenario]) -> dict[str, pa.Table]:
    """The rows of `network_stats` and `network_degrees` for scenarios that the folder holds.

    A day can have tens of millions of links. So each hour's are read once, in a task, for all networks,
    and shrunk to their components there; GraphFrames then joins the pieces that share a trip.
    """
    network_of = {one.name: (network_rules(one), frozenset(days_of(tables.folder, one))) for one in scenarios}
    networks = list(dict.fromkeys(network_of.values()))
    trips = _trips_in_pieces(tables, networks).persist()
    try:
        degrees = trips.groupBy("network", "degree").agg(F.count("*").alias("trips")).toArrow().to_pandas()
        components = _components(trips).set_index("network")
    finally:
        trips.unpersist()

    stats, distributions = [], []
    for name, network in network_of.items():
        index = networks.index(network)
        rows = degrees[degrees.network == index].sort_values("degree")
        distributions += rows.assign(scenario=name).to_dict("records")
        sizes = {column: components[column].get(index, 0) for column in components}
        stats.append({"scenario": name, "days": len(network[1]), **_degree_summary(rows), **sizes})
    return {
        NETWORK_STATS.name: pa.Table.from_pylist(stats, NETWORK_STATS.schema),
        NETWORK_DEGREES.name: pa.Table.from_pylist(distributions, NETWORK_DEGREES.schema),
    }


def _graph(vertices: DataFrame, edges: DataFrame) -> GraphFrame:
    try:
        return GraphFrame(vertices, edges)
    except Py4JError as error:
        if "graphframes" not in str(error).lower():
            raise
        raise SetupError(
            "This Spark session was started without the GraphFrames jar.\n"
            "Start it with shareability.session.get_spark(jars=('delta', 'graphframes')), or add the "
            "package io.graphframes:graphframes-spark4_2.13 to it."
        ) from None


def _taking_part(trips: DataFrame, scenario: Scenario) -> DataFrame:
    if scenario.participation >= 1:
        return trips

    @F.arrow_udf("boolean")  # type: ignore[call-overload]
    def is_drawn(trip_id: pa.Array, vehicle_id: pa.Array) -> pa.Array:
        return pa.array(takes_part(trip_id, vehicle_id, scenario.participation, scenario.seed))

    return trips.where(is_drawn("trip_id", "vehicle_id"))


def _buckets(folder: OutputFolder, days: Iterable[date]) -> Iterator[Bucket]:
    for day in sorted(days):
        reached = (day, day + timedelta(days=1))
        trip_files = {one: [file.location for file in folder.files("trips", day=one)] for one in reached}
        for hour in map(int, folder.manifest.days[day.isoformat()].hours):
            link_files = [file.location for file in folder.files("links", day=day, hour=hour)]
            yield Bucket(day, hour, link_files, trip_files)


def _trips_in_pieces(tables: "Tables", networks: Sequence[Network]) -> DataFrame:
    """One row per network and trip: its degree, and the pieces that hold it."""
    buckets = list(_buckets(tables.folder, {day for _, days in networks for day in days}))

    def read(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for index in batch["id"].to_pylist():
                yield from pieces(buckets[index], networks)
        settle_worker()

    tasks = tables.spark.range(len(buckets), numPartitions=len(buckets) // 3 + 1)
    by_trip = tasks.mapInArrow(read, from_arrow_schema(PIECES)).groupBy("network", "id")
    trips = by_trip.agg(F.sum("degree").alias("degree"), F.collect_set("piece").alias("pieces"))
    return trips.select("network", "degree", F.array_min("pieces").alias("piece"), "pieces")


def _components(trips: DataFrame) -> pd.DataFrame:
    """The number of components in each network, and the trips in its largest."""
    piece = F.concat_ws(":", "network", "piece")
    bridges = (
        trips.where(F.size("pieces") > 1)
        .select("network", "piece", F.explode("pieces").alias("other"))
        .select(piece.alias("src"), F.concat_ws(":", "network", "other").alias("dst"))
        .distinct()  # Many trips bridge the same two pieces.
        .localCheckpoint()
    )
    # Every bridged piece is some bridge's `dst`, because a trip also bridges its own piece to itself.
    graph = _graph(bridges.select(F.col("dst").alias("id")).distinct(), bridges)
    joined = graph.connectedComponents(broadcastThreshold=-1, use_local_checkpoints=True)
    try:
        sizes = (
            trips.groupBy("network", piece.alias("id"))
            .agg(F.count("*").alias("trips"))
            .join(joined, "id", "left")
            .groupBy("network", F.coalesce(F.col("component").cast("string"), "id"))
            .agg(F.sum("trips").alias("trips"))
        )
        summary = [F.count("*").alias("components"), F.max("trips").alias("largest_component")]
        return sizes.groupBy("network").agg(*summary).toArrow().to_pandas()
    finally:
        joined.unpersist()


def _degree_summary(degrees: pd.DataFrame) -> dict[str, float | None]:
    trips, ends = int(degrees.trips.sum()), int((degrees.degree * degrees.trips).sum())
    return {
        "trips": trips,
        "links": ends // 2,
        "isolated_trips": int(degrees.trips[degrees.degree == 0].sum()),
        "mean_degree": ends / trips if trips else None,
        "max_degree": int(degrees.degree.max()) if trips else None,
    }
