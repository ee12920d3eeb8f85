"""What a Spark session says about storage."""

from pyspark.sql import SparkSession


def store_options(spark: SparkSession | None) -> dict[str, str]:
    """The session's S3 settings, as `files.Location` takes them."""
    settings = dict(spark.sparkContext.getConf().getAll()) if spark else {}
    return {key.removeprefix("spark.hadoop."): value for key, value in settings.items() if ".fs.s3a." in key}
