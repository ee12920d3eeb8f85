"""Trips that come as a DataFrame or a table, and results that go to the catalogue."""

import pytest
from pyspark.sql import functions as F
from support.folders import DAYS, assert_same, contents, frame_of

import shareability
from shareability import InputError
from shareability.store.folder import OutputFolder
from shareability.vocabulary.schemas import TABLES
from shareability.vocabulary.views import VIEWS

NAMING_THE_FILE = ["rejected_trips"]


@pytest.fixture
def schema(spark):
    yield "pooling_test"
    spark.sql("DROP SCHEMA IF EXISTS pooling_test CASCADE")


def test_a_dataframe_gives_what_its_file_gives(spark, night_run, night_options, tmp_path):
    frame = frame_of(spark, night_options["trips"]).repartition(5)
    frame = frame.withColumn("odd. `name", F.create_map(F.lit("a"), F.parse_json(F.lit("[1]"))))
    options = night_options | {"out": tmp_path}
    summary = shareability.run(**options | {"trips": frame})
    assert_same(contents(tmp_path, NAMING_THE_FILE), contents(night_run, NAMING_THE_FILE))
    assert summary.counts["records"] == frame.count()
    assert not any(file.is_file() for file in (tmp_path / "_shareability/staging").rglob("*"))

    again = shareability.run(**options | {"trips": frame.repartition(2)})
    assert any("not read again" in note for note in again.notes)
    later = {name: F.col(name) + F.expr("INTERVAL 7 SECONDS") for name in ("pickup_time", "dropoff_time")}
    others = frame.withColumns(
        later | {"dropoff_time": later["dropoff_time"] + F.expr("INTERVAL 50 SECONDS")}
    )
    with pytest.raises(InputError, match="--append"):
        shareability.run(**options | {"trips": others})


def test_wall_times_that_spark_took_for_instants_get_a_note(spark, night_files, tmp_path):
    frame = spark.read.csv(str(night_files["trips"]), header=True, inferSchema=True)
    summary = shareability.run(
        **night_files | {"trips": frame, "timezone": "Europe/Paris"}, out=tmp_path, until="snap"
    )
    assert any("TIMESTAMP_NTZ" in note for note in summary.notes)


def test_a_table_is_read_by_period_and_its_rejected_rows_are_never_doubled(
    spark, schema, night_files, tmp_path
):
    frame = frame_of(spark, night_files["trips"])
    undated = frame.limit(3).withColumn("pickup_time", F.lit(None).cast("timestamp_ntz"))
    next_year = {name: F.col(name) + F.expr("INTERVAL 365 DAYS") for name in ("pickup_time", "dropoff_time")}
    spark.sql(f"CREATE SCHEMA {schema}")
    table = (
        frame.union(frame.withColumns(next_year)).union(undated).write.option("path", str(tmp_path / "raw"))
    )
    table.saveAsTable(f"{schema}.raw")
    options = night_files | {"trips": f"table:{schema}.raw", "out": tmp_path / "out", "until": "snap"}
    assert shareability.run(**options, to=DAYS[1]).counts["records"] == frame.count() + 3
    shareability.run(**options, from_=DAYS[1])
    rejected = OutputFolder.open(tmp_path / "out").read("rejected_trips").to_pandas()
    assert list(rejected[rejected.day.isna()].file) == [f"table:{schema}.raw"] * 3


def test_bad_tables_and_frames_get_clear_errors(spark, night_files, tmp_path):
    frame = frame_of(spark, night_files["trips"])
    for trips, cause in (
        ("table:nowhere", "nowhere cannot be read"),
        ("table:a; DROP TABLE b", "cannot be read"),
        (["table:a", "b.csv"], "comes with other trips"),
        (frame.limit(0), "has no rows"),
        (frame.drop("pickup_time"), "pickup"),
        (frame.toArrow(), "shareability.pool"),
    ):
        with pytest.raises(InputError, match=cause):
            shareability.run(**night_files | {"trips": trips}, out=tmp_path)


@pytest.mark.parametrize("table_format", ["delta", "parquet"])
def test_the_catalogue_follows_the_folder(spark, schema, night_files, tmp_path, table_format):
    out = tmp_path / "it's $x 100%"
    options = night_files | {"out": out, "catalog": schema, "table_format": table_format}
    shareability.run(**options, to=DAYS[1])
    assert spark.sql(f"SELECT days FROM {schema}.totals").collect() == [(1,)]
    shareability.run(**options, from_=DAYS[1], fleet=True)

    folder = OutputFolder.open(out)
    assert {
        row.tableName for row in spark.sql(f"SHOW TABLES IN {schema}").collect() if not row.isTemporary
    } == {*TABLES, *VIEWS}
    for name in ("trips", "links", "rides", "fleet", "vehicle_stops"):
        assert spark.table(f"{schema}.{name}").count() == len(folder.read(name))
    assert spark.table(f"{schema}.fleet_savings").count() == len(DAYS)
    with pytest.raises(InputError, match="exists, and is not the table of"):
        shareability.run(**options | {"out": tmp_path / "other"})
    assert not (tmp_path / "other" / "trips").exists()
    with pytest.raises(InputError, match="pattern"):
        shareability.run(**options | {"out": tmp_path / "${x}"})
