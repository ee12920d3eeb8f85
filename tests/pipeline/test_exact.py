"""Whole runs against independent answers."""

import csv
import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.csv
import pytest
from deltalake import DeltaTable
from support import model
from support.folders import DAYS, assert_same, contents, write_city

import shareability
from shareability.pipeline.verification import verify
from shareability.sharing.riders import trips_of
from shareability.store.folder import OutputFolder
from shareability.vocabulary.rules import TimeLimit

FIGURES = ("trips", "solo_s", "links", "most_pairs", "largest_saving_s")


def test_the_evening_equals_the_reference(spark, data, tmp_path):
    with open(data.parent / "reference.csv") as file:
        reference = [row for row in csv.DictReader(file) if row["period"] == "evening"]
    config = tmp_path / "reference.toml"
    config.write_text(
        "".join(
            f"[[scenarios]]\nmodel = '{row['model']}'\nmax_delay = {row['max_delay_s']}\n"
            f"request_window = {row['request_window_s'] or 60}\n"
            for row in reference
        )
    )
    summary = shareability.run(
        config=config,
        trips=data / "nyc/yellow_2015-12-01.csv.gz",
        streets=data / "manhattan",
        street_times=data / "manhattan/weekday_times.csv.gz",
        from_="2015-12-01T19:00",
        to="2015-12-01T20:00",
        objective="min-time,max-trips",
        keep_reversals=True,
        out=tmp_path / "out",
        spark=spark,
    )
    rows = summary.results.to_pylist()
    assert len(rows) == 2 * len(reference) == 18
    for expected, by_time, by_trips in zip(reference, rows[::2], rows[1::2], strict=True):
        found = [by_time["trips"], by_time["solo_s"], by_time["links"], by_trips["rides"], by_time["saved_s"]]
        assert found == [int(expected[name]) for name in FIGURES], by_time["scenario"]
        assert (by_time["upper_bound"], by_trips["upper_bound"]) == (by_time["saved_s"], by_trips["rides"])
    counts = summary.counts
    assert (
        counts["records"]
        == 370_999
        == counts["trips"] + counts["outside_period"] + sum(counts["rejected"].values())
    )
    stored = OutputFolder.open(summary.out).dataset("links").count_rows()
    assert 0.7 < summary.estimate.links / stored < 1.4


@pytest.fixture(scope="module")
def brute_force(night_run):
    """The links of the three days by arrival rule, over trip ids."""
    folder = OutputFolder.open(night_run)
    rows, graph = folder.read("trips").sort_by("trip_id"), folder.graph()
    ids, hours = rows["trip_id"].to_pylist(), rows["hour"].to_pylist()
    tables = {hour: model.travel_times(graph, folder.street_times().seconds[hour]) for hour in set(hours)}
    trips = list(map(model.Trip._make, np.array([*vars(trips_of(rows, graph)).values()][:4]).T.tolist()))
    return {
        arrival: sorted(
            (ids[a], ids[b], *figures)
            for a, b, *figures in model.links(
                trips, lambda a: tables[hours[a]], [TimeLimit(300)], arrival == "recorded"
            )
        )
        for arrival in ("modelled", "recorded")
    }


@pytest.mark.parametrize("arrival", ["modelled", "recorded"])
def test_stored_links_equal_brute_force_across_hours_and_midnights(night_run, brute_force, arrival):
    columns = ["trip_a", "trip_b", "min_delay_s", "start_gap_s", "saved_s"]
    stored = OutputFolder.open(night_run).read("links", columns, arrival=arrival).to_pylist()
    assert sorted(tuple(row.values()) for row in stored) == brute_force[arrival]
    day_of = 86_400 * 10**6
    assert any(a // day_of != b // day_of for a, b, *_ in brute_force[arrival])


def test_days_and_seams_reach_the_optimum_of_the_uncut_network(
    spark, night_run, night_files, brute_force, tmp_path
):
    graph = nx.Graph([(a, b, {"weight": saving}) for a, b, _, _, saving in brute_force["modelled"]])
    optimum = sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
    by_day = OutputFolder.open(night_run).read("results", scenario="oracle_d300_min-time_k2").to_pandas()
    whole = shareability.run(out=tmp_path, model="oracle", match_window="all", spark=spark, **night_files)
    whole = whole.results.to_pandas()

    assert list(map(str, by_day["day"])) == list(map(str, whole["day"])) == list(DAYS)
    assert by_day["links"].tolist() == whole["links"].tolist()
    assert whole["links"].sum() == graph.number_of_edges()
    assert whole["saved_s"].sum() == whole["upper_bound"].sum() == optimum
    assert by_day["saved_s"].sum() == optimum <= by_day["upper_bound"].sum()
    assert "Verified" in verify(OutputFolder.open(tmp_path), spark)


def test_results_do_not_depend_on_record_order_files_buckets_or_partitions(
    spark, night_run, night_options, tmp_path
):
    records = pyarrow.csv.read_csv(night_options["trips"])
    shuffled = np.random.default_rng(0).permutation(len(records))
    (tmp_path / "parts").mkdir()
    for number, part in enumerate(np.array_split(shuffled, 5)):
        pyarrow.csv.write_csv(records.take(part), tmp_path / "parts" / f"{number}.csv")
    other = spark.newSession()
    other.conf.set("spark.sql.shuffle.partitions", "3")
    other.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "17")
    other.conf.set("spark.sql.session.timeZone", "Asia/Kathmandu")
    changed = {"trips": tmp_path / "parts", "bucket": 130, "table_format": "parquet"}
    shareability.run(out=tmp_path / "out", spark=other, **night_options | changed)
    assert_same(*(contents(out, ["rejected_trips"]) for out in (tmp_path / "out", night_run)))


def test_a_window_too_large_for_its_task_is_split_and_still_bounded(spark, tmp_path):
    files = write_city(tmp_path, intersections=100, trips_per_day=1_500, hour=8, seed=3)
    options = files | {"out": tmp_path / "out", "model": "oracle", "spark": spark}
    exact = shareability.run(**options).results.to_pylist()[0]
    summary = shareability.run(**options, task_memory=0.001)
    split = summary.results.to_pylist()[0]
    assert "split" in summary.notes[-1]
    assert split["links"] == exact["links"]
    assert 0.97 * exact["saved_s"] < split["saved_s"] <= exact["saved_s"] < split["upper_bound"]
    assert "within" in str(summary)


def test_every_kind_of_scenario_verifies(spark, city_run):
    folder = OutputFolder.open(city_run)
    assert verify(folder, spark).startswith("Verified")
    saved = folder.read("results").to_pandas().groupby("scenario")["saved_s"].sum()
    online = saved["online_d300_w60_min-time_k2"]
    assert saved["online_d300_w60_min-time_k3"] > online > saved["live_d300_w60_min-time_k2"]
    assert online > saved["online_d300_w60_min-time_k2_seats3"] > 0


def test_every_record_is_a_trip_or_rejected(city_run, city_files):
    folder = OutputFolder.open(city_run)
    rejected = folder.dataset("rejected_trips").count_rows()
    assert rejected > 0
    assert folder.dataset("trips").count_rows() + rejected == len(pyarrow.csv.read_csv(city_files["trips"]))


def test_delta_tables_open_in_deltalake_and_in_spark(spark, city_run):
    folder = OutputFolder.open(city_run)
    for name in ("trips", "rejected_trips", "rides", "results"):
        rows = folder.dataset(name).count_rows()
        assert DeltaTable(city_run / name).to_pyarrow_dataset().to_table().num_rows == rows
    rides = spark.read.format("delta").load(str(city_run / "rides"))
    assert rides.groupBy().sum("saved_s").first()[0] == sum(folder.read("results")["saved_s"].to_pylist())
    assert spark.read.parquet(str(city_run / "links")).count() == folder.dataset("links").count_rows()


def test_the_manuals_catalogue_and_duckdb_examples_read_the_tables(spark, city_run):
    manual = (Path(__file__).parents[2] / "docs/storage.md").read_text().partition("## Reading the tables")[2]
    sql, python = (
        block.replace("/data/pooling", str(city_run)) for block in re.findall(r"(?s)```\w+\n(.*?)```", manual)
    )
    for statement in sql.split(";")[:-1]:
        spark.sql(statement)
    names = {}
    exec(python, names)
    folder = OutputFolder.open(city_run)
    assert (
        names["links"].fetchall()[0][0]
        == spark.table("pooling_links").count()
        == folder.dataset("links").count_rows()
    )
    saved = spark.sql("SELECT scenario, sum(saved_s) FROM pooling_rides GROUP BY ALL").collect()
    assert dict(names["saved"].fetchall()) == dict(saved)


def test_seats_reuse_the_links_and_reach_the_optimum_of_the_pairs_that_fit(
    spark, night_run, brute_force, tmp_path
):
    trips = OutputFolder.open(night_run).read("trips").to_pandas()
    party = dict(zip(trips["trip_id"], trips["passengers"], strict=True))
    fitting = [
        (a, b, {"weight": saving})
        for a, b, _, gap, saving in brute_force["recorded"]
        if gap <= 60 and party[a] + party[b] <= 3
    ]
    graph = nx.Graph(fitting)
    out = shutil.copytree(night_run, tmp_path / "out")
    summary = shareability.run(out=out, seats=3, arrival="recorded", match_window="all", spark=spark)
    results = summary.results.to_pandas()
    assert "network" not in summary.stage_seconds
    assert results["links"].sum() == graph.number_of_edges()
    assert results["saved_s"].sum() == sum(
        graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph)
    )
