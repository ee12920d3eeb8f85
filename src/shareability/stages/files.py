"""Tables' files to DataFrames, and DataFrames to staged files. Both are plain Parquet: no Delta jar."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark import StorageLevel
from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.plumbing.files import Location
from shareability.stages.bundles import Bundle
from shareability.stages.groups import stacked
from shareability.store.folder import OutputFolder
from shareability.store.layout import TableFile
from shareability.store.staging import Staging
from shareability.vocabulary import schemas
from shareability.vocabulary.schemas import Table
from shareability.windows.group_kinds import GroupKind

LARGE_TABLES = {
    *("trips", "rejected_trips", "links", "triples", "larger_groups", "rides", "lone_trips", "prices"),
    *("odd_sets", "fleet_chains", "vehicle_stops", "refused_requests", "dispatch_vehicles"),
}
"""Those that grow with the trips, which only Spark reads and writes. The driver handles the others."""

_PARQUET = {
    "compression": "snappy",
    "parquet.writer.version": "v2",  # which stores whole numbers as differences
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(8 << 20),  # The report reads links a row group at a time.
}
_NO_CHECKSUM_FILES = {
    "fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem",
    "fs.file.impl.disable.cache": "true",
}


def read_table(spark: SparkSession, table: Table, files: Iterable[TableFile]) -> DataFrame:
    """The rows of some of a table's files, stored or staged. A column that a file lacks is null."""
    schema, by_root = from_arrow_schema(table.schema), defaultdict(list)
    for file in files:
        by_root[file.root].append(file)
    if not by_root:
        return spark.createDataFrame([], schema).limit(0)
    rows = stacked(_read(spark, table, *each) for each in by_root.items())
    return rows.selectExpr(*(f"`{name}`" for name in schema.names))


def read_days(spark: SparkSession, folder: OutputFolder, name: str, days: Iterable[str]) -> DataFrame:
    wanted = set(days)
    return read_table(
        spark, folder.table(name), (file for file in folder.files(name) if file.partition["day"] in wanted)
    )


def read_links(
    spark: SparkSession, folder: OutputFolder, kinds: Iterable[GroupKind], days: Collection[str]
) -> DataFrame:
    """The tables that hold these kinds of groups, as one."""
    names = sorted({kind.table.name for kind in kinds} | {schemas.LINKS.name})
    return stacked(read_days(spark, folder, name, days) for name in names)


def _read(spark: SparkSession, table: Table, root: Location, files: list[TableFile]) -> DataFrame:
    reader = spark.read.option("__globPaths__", False)  # A path is never a pattern.
    uris, schema = [file.location.spark_uri for file in files], from_arrow_schema(table.schema)
    if all(file.path_tells_partition for file in files):
        return reader.schema(schema).option("basePath", root.spark_uri).parquet(*uris)
    rows = (
        reader.schema(from_arrow_schema(table.file_schema)).option("recursiveFileLookup", True).parquet(*uris)
    )
    listing = ", ".join(f"`{name}` string" for name in ("#path", *table.partitions))
    values = spark.createDataFrame([(file.location.path, *file.key) for file in files], listing)
    uri = F.url_decode(F.replace("_metadata.file_path", F.lit("+"), F.lit("%2B")))
    rows = rows.withColumn("#path", F.regexp_replace(uri, r"^\w+:(//[^/]*)?", ""))
    rows = rows.join(F.broadcast(values.withColumn("#listed", F.lit(True))), "#path", "left")
    rows = rows.where(F.coalesce("#listed", F.raise_error(F.concat("#path", F.lit(" is not listed")))))
    return rows.select([F.col(f"`{column.name}`").cast(column.dataType) for column in schema])


def write_table(rows: DataFrame, table: Table, staging: Staging) -> None:
    """Spark writes, and the driver checks that the files hold as many rows as were written."""
    texts = (f"parquet.enable.dictionary#{each.name}" for each in table.schema if each.type == schemas.TEXT)
    options = _PARQUET | dict.fromkeys(texts, "true") | (_NO_CHECKSUM_FILES if staging.root.is_local else {})
    writer = rows.observe(written := Observation(), F.count("*").alias("rows")).write.options(**options)
    writer.partitionBy(*table.partitions).parquet((staging.root / table.name).spark_uri)
    staging.require_rows(table, written.get["rows"])


def write_bundle(bundle: Bundle, staging: Staging) -> list[Any]:
    """Stage every table of a bundle, and return its reports."""
    large = [table for table in bundle.tables if table.name in LARGE_TABLES]
    small = [table for table in bundle.tables if table not in large]
    bundle.rows.persist(StorageLevel.DISK_ONLY)
    try:
        has_rows = (f"`{table.name}` IS NOT NULL AS `{table.name}`" for table in large)
        found = bundle.rows.selectExpr("report", *(table.name for table in small), *has_rows).toArrow()
        for table in large:
            if pc.any(found[table.name]).as_py():
                write_table(bundle[table.name], table, staging)
    finally:
        bundle.rows.unpersist()
    for table in small:
        if len(rows := pc.list_flatten(found[table.name])):
            staging.write_partitions(table, pa.Table.from_struct_array(rows))
    return [json.loads(report) for report in found["report"].drop_null().to_pylist()]
