"""An output folder in Spark: every table and view, by name."""

import os
import re
from collections.abc import Iterable

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.plumbing.files import Location
from shareability.stages.session import get_spark, running_spark, spark_path, store_options
from shareability.store.folder import OutputFolder
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TABLES
from shareability.vocabulary.views import VIEWS


class Tables:
    """The tables as they were when first used. A table that no run has written is empty."""

    def __init__(self, folder: OutputFolder, spark: SparkSession) -> None:
        self.folder = folder
        self.spark = spark
        self._frames: dict[str, DataFrame] = {}

    def names(self) -> list[str]:
        """The tables that hold files, then the views."""
        return [*self.folder.names(), *VIEWS]

    def __getitem__(self, name: str) -> DataFrame:
        if name not in self._frames:
            self._frames[name] = self._query(VIEWS[name], TABLES) if name in VIEWS else self._read(name)
        return self._frames[name]

    def sql(self, query: str) -> DataFrame:
        """Run a query in which the tables and views go by their names."""
        return self._query(query, [*TABLES, *VIEWS])

    def register(self) -> None:
        """Make every table and view a temporary view of the session, for `spark.sql`."""
        for name in (*TABLES, *VIEWS):
            self[name].createOrReplaceTempView(name)

    def _query(self, query: str, known: Iterable[str]) -> DataFrame:
        words = set(re.findall(r"\w+", query.lower()))
        for name in known:
            if name in words or "show" in words:
                self[name].createOrReplaceTempView(name)
        return self.spark.sql(query)

    def _read(self, name: str) -> DataFrame:
        """From the list of a table's files, which is the same for both formats and needs no Delta jar."""
        schema, files = from_arrow_schema(self.folder.table(name).schema), self.folder.files(name)
        if not files:
            return self.spark.createDataFrame([], schema).limit(0)
        root = re.sub(r"^s3n?://", "s3a://", (self.folder.location / name).uri)
        reader = self.spark.read.schema(schema).option("basePath", root)
        return reader.parquet(*(spark_path(file.location.uri) for file in files)).select(schema.names)


def open_tables(out: str | os.PathLike[str], spark: SparkSession | None = None) -> Tables:
    """Open the folder of a run, in the given or running session, or else in an embedded one."""
    spark = spark or running_spark()
    folder = OutputFolder.open(out, store_options(spark))
    return Tables(folder, spark or get_spark(["graphframes", *jars_for(folder.location)]))


def jars_for(location: Location) -> list[str]:
    """What an embedded session needs to read a location."""
    if location.scheme not in ("file", "hdfs") and not location.is_s3:
        raise InputError(
            f"The embedded Spark has no connector for {location.scheme}://.\n"
            "Query the folder from a session that has one: spark-submit jobs/sql.py."
        )
    return ["s3"] if location.is_s3 else []
