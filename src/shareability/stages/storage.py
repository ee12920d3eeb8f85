"""What a Spark session says about storage."""

from collections.abc import Iterable

from pyspark.sql import SparkSession

from shareability.plumbing.files import Location
from shareability.plumbing.hadoop import S3A, SPARK_PREFIX, WANTED, layered, wanted
from shareability.stages.session import is_connect

_ASKED = ("endpoint", "endpoint.region", "connection.ssl.enabled")


def store_options(spark: SparkSession | None, paths: Iterable[object] | None = None) -> dict[str, str]:
    """The session's settings, as `files.Location` takes them: Hadoop's, then those set on the session.
    A Connect server lists none of Hadoop's, so it is asked for those that the buckets of `paths` need,
    or without `paths` for those of all buckets."""
    if spark is None:
        return {}
    session = spark.conf.getAll
    prefixed = wanted(session, SPARK_PREFIX)
    if is_connect(spark):
        return layered(_asked(spark, paths), prefixed, wanted(session))
    context = spark.sparkContext
    configuration = context._jsc.hadoopConfiguration()
    hadoop = {name: configuration.get(name) for name in configuration.getValByRegex(WANTED)}
    at_start = wanted(dict(context.getConf().getAll()), SPARK_PREFIX)  # Which Hadoop has, or has replaced.
    return layered(hadoop, dict(prefixed.items() - at_start.items()), wanted(session))


def _asked(spark: SparkSession, paths: Iterable[object] | None) -> dict[str, str]:
    """`SET name` falls back on the server's `core-site.xml`. Keys and providers are withheld."""
    located = (Location.parse(str(path)) for path in paths or () if str(path).lower().startswith("s3"))
    prefixes = {f"{S3A}bucket.{each.authority}." for each in located if each.is_s3}
    if paths is not None and not prefixes:
        return {}
    names = [prefix + name for prefix in (S3A, *prefixes) for name in _ASKED]
    values = {name: spark.sql(f"SET `{name}`").collect()[0]["value"] for name in names}
    return {name: value for name, value in values.items() if not value.startswith(("<undefined>", "***"))}
