"""Exact shareability networks: how much taxi traffic could be pooled, at what delay to riders.

Importing this package starts no JVM and loads no Spark.
"""

import os
import sys
from typing import TYPE_CHECKING, Any

from shareability import _moved  # noqa: F401
from shareability.vocabulary.errors import (
    InputError,
    ProofError,
    RetryableError,
    SetupError,
    ShareabilityError,
)

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from shareability.pipeline.summary import Summary
    from shareability.stages.frames import Tables

__all__ = [
    "InputError",
    "ProofError",
    "RetryableError",
    "SetupError",
    "ShareabilityError",
    "open_tables",
    "run",
]
__version__ = "0.1.0"


def run(*, spark: "SparkSession | None" = None, progress: bool = False, **options: Any) -> "Summary":
    """What `shareability run` does. The keywords are its flags with underscores, and `from_` for `--from`."""
    from shareability.pipeline.steps import run_settings
    from shareability.vocabulary.settings import Settings

    return run_settings(Settings.of(**options), spark, sys.stderr if progress else None)


def open_tables(out: str | os.PathLike[str], spark: "SparkSession | None" = None) -> "Tables":
    """The tables of a run's folder as DataFrames: `tables["rides"]`, or `tables.sql("SELECT ...")`."""
    from shareability.stages import frames

    return frames.open_tables(out, spark)
