"""The shareability network as a graph: its degrees and its connected components, with GraphFrames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
from graphframes import GraphFrame
from py4j.protocol import Py4JError
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from shareability.sharing.participation import taking_part
from shareability.stages.files import read_days, read_links
from shareability.stages.groups import Group
from shareability.stages.networks import Blocks, Needs, by_network
from shareability.stages.session import is_connect
from shareability.stages.workers import map_batches
from shareability.store.folder import OutputFolder
from shareability.studies.components import PIECES, components_of, network_rules, pieces, structure_tables
from shareability.vocabulary.days import next_day
from shareability.vocabulary.errors import SetupError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import TRIPS
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Network, Span, trip_columns

if TYPE_CHECKING:
    from shareability.stages.frames import Tables

_EDGES = pa.schema({"src": pa.int64(), "dst": pa.int64(), "saved_s": pa.int32()})


def _by_day(
    spark: SparkSession,
    folder: OutputFolder,
    scenarios: Sequence[Scenario],
    work: Callable[[Network, range], Iterable[pa.Table]],
    schema: pa.Schema,
) -> DataFrame:
    """What `work` makes of the pairs that begin on each day, whose trips it gets as a range.

    A further column, `network`, has the scenario's place.
    """
    held, covered = folder.manifest.days, folder.days_by_scenario()
    days_of = [[day.isoformat() for day in covered[one]] for one in scenarios]
    jobs = [(place, day, held[day].trips) for place, days in enumerate(days_of) for day in days]
    kinds = [GroupKind.of(2, one) for one in scenarios]
    needs = [
        Needs(
            [held[each].span for each in (day, next_day(day)) if each in days_of[place]],
            [kinds[place]],
            [held[day].span],
        )
        for place, day, _ in jobs
    ]

    def on_day(group: Group, trips: pa.Table, blocks: Blocks) -> Iterator[pa.Table]:
        place, _, count = jobs[group.number]
        for rows in work(Network(scenarios[place], trips, blocks), range(count)):
            yield rows.append_column("network", pa.repeat(place, len(rows)))

    days = {day for _, day, _ in jobs}
    columns = {name for one in scenarios for name in trip_columns(one.offline)}
    trips = read_days(spark, folder, TRIPS.name, days).select(*columns)
    links = read_links(spark, folder, kinds, days)
    return by_network(trips, links, needs, on_day, schema.append(pa.field("network", pa.int64())))


def network_frame(tables: "Tables", scenario: Scenario) -> GraphFrame:
    """The trips that take part in a scenario, and one edge for each pair of them that is linked."""

    def edges(network: Network, own: range) -> Iterator[pa.Table]:
        for (pairs,) in network.by_hour(Span(own, range(len(network)))):
            yield pa.table([*network.trip_id[pairs.members], pairs.saved_s], schema=_EDGES)

    spark, folder = tables.spark, tables.folder
    trips = read_days(spark, folder, TRIPS.name, map(str, folder.days_by_scenario()[scenario]))
    taking = map_batches(
        trips,
        lambda some: (taking_part(pa.table(rows), scenario) for rows in some),
        folder.table(TRIPS.name).schema,
    )
    return _graph(
        taking.withColumnRenamed("id", "record_id").withColumnRenamed("trip_id", "id"),
        _by_day(spark, folder, [scenario], edges, _EDGES).drop("network"),
    )


def network_structure(
    spark: SparkSession, folder: OutputFolder, scenarios: Iterable[Scenario]
) -> Iterator[dict[str, pa.Table]]:
    """Each scenario's rows of `network_stats` and `network_degrees`.

    A day can have tens of millions of links. So a task shrinks them to their components, and GraphFrames
    joins the pieces of different days that share a trip.
    """
    covered = folder.days_by_scenario()
    network_of = {one: (network_rules(one), tuple(covered[one])) for one in scenarios}
    stands_for = {network: one for one, network in network_of.items()}
    shrunk = _by_day(spark, folder, list(stands_for.values()), lambda *day: [pieces(*day)], PIECES)
    by_trip = shrunk.groupBy("network", "id")
    trips = by_trip.agg(F.sum("degree").alias("degree"), F.collect_set("piece").alias("pieces"))
    trips = trips.select("network", "degree", F.array_min("pieces").alias("piece"), "pieces").persist()
    try:
        degrees = trips.groupBy("network", "degree").count().collect()
        components = _components(trips).set_index("network")
    finally:
        trips.unpersist()
    for one, network in network_of.items():
        index = list(stands_for).index(network)
        counts = {row["degree"]: row["count"] for row in degrees if row["network"] == index}
        sizes = (int(components[column].get(index, 0)) for column in ("components", "largest_component"))
        yield structure_tables(one, len(covered[one]), counts, *sizes)


def _graph(vertices: DataFrame, edges: DataFrame) -> GraphFrame:
    try:
        return GraphFrame(vertices, edges)
    except Py4JError as error:
        if "graphframes" not in str(error).lower():
            raise
        raise SetupError(
            "This Spark session was started without the GraphFrames jar.\n"
            "Start it with shareability.stages.session.get_spark(jars=('delta', 'graphframes')), or add the "
            "package io.graphframes:graphframes-spark4_2.13 to it."
        ) from None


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
    joined = _joined(bridges)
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


def _joined(bridges: DataFrame) -> DataFrame:
    """The `component` of each piece's `id`. A session without GraphFrames has one task find them."""
    if not is_connect(bridges.sparkSession):
        with suppress(SetupError):
            # Every bridged piece is some bridge's `dst`, because a trip also bridges its own piece to itself.
            graph = _graph(bridges.select(F.col("dst").alias("id")).distinct(), bridges)
            found: DataFrame = graph.connectedComponents(broadcastThreshold=-1, use_local_checkpoints=True)
            return found
    return bridges.groupBy(F.lit(True)).applyInPandas(_join_in_task, "id string, component long")


def _join_in_task(bridges: pd.DataFrame) -> pd.DataFrame:
    ends, ids = pd.factorize(pd.concat([bridges["src"], bridges["dst"]]))
    return pd.DataFrame({"id": ids, "component": components_of(len(ids), ends.reshape(2, -1))})
