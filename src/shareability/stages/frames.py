"""An output folder in Spark: every table and view, by name."""

import os
from collections.abc import Iterable

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from shareability.plumbing.failures import explained
from shareability.plumbing.files import Cloud, Location
from shareability.stages.files import read_table
from shareability.stages.session import get_spark, running_spark, session_beside
from shareability.stages.statements import Statement
from shareability.stages.storage import store_options
from shareability.store.folder import OutputFolder
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TABLES
from shareability.vocabulary.views import VIEWS


class Tables:
    """The tables as they were when first used. A table that no run has written is empty.

    Only `register` touches the session's temporary views.
    """

    def __init__(self, folder: OutputFolder, spark: SparkSession) -> None:
        self.folder = folder
        self.spark = spark
        self._frames: dict[str, DataFrame] = {}

    def names(self) -> list[str]:
        """The tables that hold files, then the views."""
        return [*self.folder.names(), *VIEWS]

    def __getitem__(self, name: str) -> DataFrame:
        if name not in self._frames:
            with explained(self.folder.location):
                if name in VIEWS:
                    self._frames[name] = self._query(Statement(VIEWS[name]), TABLES)
                else:
                    self._frames[name] = read_table(
                        self.spark, self.folder.table(name), self.folder.files(name)
                    )
        return self._frames[name]

    def sql(self, query: str) -> DataFrame:
        """Run a statement in which the tables and views go by their names. It may also name the session's
        own views, but for those that have one of these names."""
        statement, known = Statement(query), [*TABLES, *VIEWS]
        if view := statement.temporary_view():  # As text, it would name tables that are lent no longer.
            name, rows, may_replace = view[0], self.sql(view[1]), view[2]
            (rows.createOrReplaceTempView if may_replace else rows.createTempView)(name)
            return self.spark.createDataFrame([], "struct<>")
        if statement.lists_tables or statement.describes(known):
            answer = sql_apart(self.folder, self.spark, query)
            found = answer.collect() + (self.spark.sql(query).collect() if statement.lists_tables else [])
            return self.spark.createDataFrame(list(dict.fromkeys(found)), answer.schema)
        return self._query(statement, known)

    def register(self) -> None:
        """Make every table and view a temporary view of the session, for `spark.sql`."""
        for name in (*TABLES, *VIEWS):
            self[name].createOrReplaceTempView(name)

    def _query(self, statement: Statement, known: Iterable[str]) -> DataFrame:
        # Spark uncaches the frames that it was lent, so it gets others with the same rows.
        frames = {name: self[name].where(F.lit(True)) for name in known if name in statement.words}
        template = statement.with_tables(frames) if frames else None
        return self.spark.sql(template, None, **frames) if template else self.spark.sql(statement.text)


def sql_apart(folder: OutputFolder, spark: SparkSession, query: str) -> DataFrame:
    """Run a statement on the city's clock, in a session of its own that has the tables as views."""
    tables, statement = Tables(folder, session_beside(spark)), Statement(query)
    tables.spark.conf.set("spark.sql.session.timeZone", folder.manifest.timezone or "UTC")
    for name in (*TABLES, *VIEWS):
        if name in statement.words or statement.lists_tables:
            tables[name].createOrReplaceTempView(name)
    return tables.spark.sql(query)


def open_tables(out: str | os.PathLike[str], spark: SparkSession | None = None) -> Tables:
    """Open the folder of a run, in the given or running session, or else in an embedded one."""
    with explained(out):
        spark = spark or running_spark()
        folder = OutputFolder.open(out, store_options(spark, [out]))
        return Tables(folder, spark or get_spark(["graphframes", *jars_for(folder.location)]))


def jars_for(location: Location) -> list[str | Cloud]:
    """What `get_spark` needs to read and write a location: its store's connector, with its settings."""
    if not (location.cloud or location.is_local or location.is_hdfs):
        raise InputError(
            f"The embedded Spark has no connector for {location}.\nUse s3a://, gs://, hdfs:// or "
            "abfss://CONTAINER@ACCOUNT.dfs.core.windows.net, or spark-submit with a connector of your own."
        )
    return [location.cloud] if location.cloud else []
