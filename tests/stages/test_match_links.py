"""`match_links` against NetworkX, and against the stored optimum."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import networkx as nx
import pytest
from pyspark.sql import functions as F

from shareability import InputError
from shareability.stages import match_links
from shareability.store.folder import OutputFolder

REPEATED_HOUR = datetime(2024, 11, 3, 5, tzinfo=UTC)
IDS = {
    "long": lambda node: 2**62 + node,
    "string": lambda node: f"é'{node}",
    "binary": lambda node: bytes([node, 0]),
    "timestamp": lambda node: REPEATED_HOUR + timedelta(hours=node % 2, microseconds=node // 2),
    "struct<a:int,b:array<string>>": lambda node: (node % 3, [str(node // 3)]),
}
WEIGHTS = {
    "int": int,
    "double": lambda weight: weight / 1024,
    "decimal(9,2)": lambda weight: Decimal(weight) / 100,
}


@pytest.mark.parametrize(("ids", "weights"), list(zip(IDS, [*WEIGHTS, *WEIGHTS], strict=False)))
def test_every_window_gets_its_optimum_with_whole_rows(spark, ids, weights):
    draw = random.Random(ids)
    edges = [
        (window, draw.randrange(14), draw.randrange(14), draw.randint(-3, 40))
        for window in ("a", "b", None)
        for _ in range(60)
    ]
    edges += edges[:30]
    rows = [
        (
            window,
            IDS[ids](u),
            IDS[ids](v),
            WEIGHTS[weights](weight),
            2**60 + row,
            None if row % 2 else 2**60 + 1,
        )
        for row, (window, u, v, weight) in enumerate(edges)
    ]
    schema = f"window string, `from.id` {ids}, u {ids}, `the weight` {weights}, row long, other long"
    links = spark.createDataFrame(rows, schema)
    matched = match_links(links, "window", "from.id", "u", "the weight")
    assert matched.dtypes == links.dtypes

    found = {row.row - 2**60: row.other for row in matched.collect()}
    assert all(other == rows[row][5] for row, other in found.items())
    for window in ("a", "b", None):
        graph = nx.Graph()
        for own, u, v, weight in sorted(edges, key=lambda edge: edge[3]):
            if own == window and u != v and weight > 0:
                graph.add_edge(u, v, weight=weight)
        chosen = [edges[row] for row in found if edges[row][0] == window]
        assert len({node for edge in chosen for node in edge[1:3]}) == 2 * len(chosen)
        best = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
        assert sum(edge[3] for edge in chosen) == best


def test_the_stored_links_give_the_stored_optimum(spark, city_run):
    results = OutputFolder.open(city_run).read("results", scenario="oracle_d300_min-time_k2")
    links = (
        spark.read.parquet(str(city_run / "links")).where("min_delay_s <= 300").withColumn("all", F.lit(1))
    )
    saved_s = match_links(links, "all", "trip_a", "trip_b", "saved_s").agg(F.sum("saved_s")).first()[0]
    assert saved_s == sum(results["saved_s"].to_pylist()) > 0


def test_mistakes_are_named(spark):
    links = spark.createDataFrame(
        [(0, 1, 2, float("nan"), [1])], "w int, a int, b int, x double, c array<int>"
    )
    for names, cause in (("wabz", "0 columns named 'z'"), ("wacx", "unlike types"), ("wabc", "is a number")):
        with pytest.raises(InputError, match=cause):
            match_links(links, *names)
    with pytest.raises(Exception, match="x is null or not finite"):
        match_links(links, *"wabx").collect()
    assert match_links(links.limit(0), *"wabx").collect() == []
