"""Tables that other tools have rewritten, or that an older release wrote."""

import shutil
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from support.stores import DAYS, commit, compact, marks

import shareability
from shareability import InputError
from shareability.plumbing.files import Location
from shareability.store.folder import OutputFolder
from shareability.store.transaction import transaction
from shareability.vocabulary.schemas import TABLES, TRIPS


def days_in_spark(spark, out, name):
    rows = shareability.open_tables(out, spark)[name].select("day").collect()
    return sorted(row.day.isoformat() for row in rows)


def test_tables_that_deltalake_has_compacted_and_cleaned(tmp_path):
    for mark in range(3):
        commit(tmp_path, mark)
        compact(tmp_path)
        assert marks(tmp_path) == list(range(mark + 1))
        assert len(OutputFolder.open(tmp_path).files("trips")) == len(DAYS)


def test_tables_that_spark_has_rewritten_under_other_names(spark, tmp_path):
    out = tmp_path / "a b+é"
    commit(out, 1)
    trips = f"delta.`{out}/trips`"
    spark.sql(f"ALTER TABLE {trips} SET TBLPROPERTIES (delta.randomizeFilePrefixes = true)")
    spark.sql(f"OPTIMIZE {trips} ZORDER BY (trip_id)")
    DeltaTable(out / "trips").vacuum(0, dry_run=False, enforce_retention_duration=False)
    ignores_prefixes = spark.version == "4.0.0"  # Its Delta accepts the property, to no effect.
    assert {"day=" in file.path for file in OutputFolder.open(out).files("trips")} == {ignores_prefixes}
    assert days_in_spark(spark, out, "trips") == sorted(DAYS * 2)

    def rewrite_links(changes):
        spark.read.parquet(f"{out}/links").write.partitionBy("day", "hour").parquet(f"{tmp_path}/links")
        shutil.rmtree(out / "links")
        (tmp_path / "links").rename(out / "links")
        assert days_in_spark(spark, out, "links") == sorted(DAYS * 2)

    commit(out, 2, meanwhile=rewrite_links)
    assert marks(out) == [1, 2]
    assert [row.trip_id for row in spark.sql(f"SELECT trip_id FROM {trips}").collect()] == [2] * 4


def test_a_table_that_has_lost_its_partitions_is_refused(tmp_path):
    commit(tmp_path, 1)
    rows = DeltaTable(tmp_path / "trips").to_pyarrow_dataset().to_table()
    shutil.rmtree(tmp_path / "trips")
    write_deltalake(tmp_path / "trips", rows)
    pq.write_table(rows, tmp_path / "links/all.parquet")
    for name in ("trips", "links"):
        with pytest.raises(InputError, match="partition"):
            OutputFolder.open(tmp_path).files(name)


@pytest.mark.parametrize("touched", [True, False])
def test_an_older_table_gains_the_newer_columns(spark, tmp_path, monkeypatch, touched):
    older = replace(TRIPS, schema=TRIPS.schema.remove(TRIPS.schema.get_field_index("fare")))
    with monkeypatch.context() as patch, transaction(Location.parse(tmp_path), "delta") as changes:
        patch.setitem(TABLES, "trips", older)
        rows = pa.Table.from_pylist([{"trip_id": 1}], older.file_schema)
        changes.add([changes.staging.write(older, rows, day=DAYS[0])])
        changes.commit()
    assert shareability.open_tables(tmp_path, spark)["trips"].first().fare is None

    with transaction(Location.parse(tmp_path), None) as changes:
        if touched:
            rows = pa.Table.from_pylist([{"trip_id": 2, "fare": 5.0}], TRIPS.file_schema)
            changes.add([changes.staging.write(TRIPS, rows, day=DAYS[1])])
        else:
            changes.manifest.format_version += 1
        changes.commit()
    rows = DeltaTable(tmp_path / "trips").to_pyarrow_dataset().to_table().sort_by("trip_id")
    assert rows["fare"].to_pylist() == [None, 5.0][: 1 + touched]
