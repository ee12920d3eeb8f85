"""Exact shareability networks: how much taxi traffic could be pooled, at what delay to riders.

Importing this package starts no JVM and loads no Spark. Start reading at `pool` in `method/whole.py`.
Imports go down this map, and never in a circle:

    entry    cli, network, and the functions here                options
    batch    pipeline                                            what is stale, and when to commit
    Spark    stages                                              sessions, grouping, UDFs
    storage  store                                               folders, Delta, the manifest
    method   method                                              the order of the steps
    answers  report, impacts, exports, studies                   tables in; tables or files out
    pooling  windows, live, fleet, dispatch, triples,            the rule, links, rides, vehicles
             long_rides, sharing
    city     generated, fetch, records, zones, fitting,          files in, arrays out
             routing, streets
    solvers  packing, matching                                   graphs, and nothing of taxis
    base     plumbing, vocabulary                                files and compiling; names and errors
"""

import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from shareability import _moved  # noqa: F401
from shareability.vocabulary import VERSION
from shareability.vocabulary.errors import (
    InputError,
    ProofError,
    RetryableError,
    SetupError,
    ShareabilityError,
)

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa
    from pyspark.sql import SparkSession

    from shareability.method.pooling import Pooling
    from shareability.method.summary import Summary
    from shareability.stages.frames import Tables
    from shareability.streets.graph import StreetGraph
    from shareability.vocabulary.options import Options, Path, RunOptions

__all__ = [
    "InputError",
    "ProofError",
    "RetryableError",
    "SetupError",
    "ShareabilityError",
    "open_tables",
    "pool",
    "run",
]
__version__ = VERSION


def pool(
    trips: "pd.DataFrame | pl.DataFrame | pa.Table | Path | Iterable[Path]",
    streets: "Path | StreetGraph",
    **options: Unpack["Options"],
) -> "Pooling":
    """Run the whole method in memory, on all cores. It needs no Java, and writes nothing.

    Args:
        trips: The records: a pandas or Polars DataFrame, an Arrow table, or files, folders and globs.
        streets: A map file or folder, or a graph from `shareability.streets.read_streets`.
        **options: The flags of `shareability run` with underscores, and `from_` for `--from`.

    Raises:
        InputError: The data or the options are at fault, or the input is too large for memory.
    """
    from shareability.method.notebook import pool_any

    return pool_any(trips, streets, options)


def run(
    *, spark: "SparkSession | None" = None, progress: bool = False, **options: Unpack["RunOptions"]
) -> "Summary":
    """Bring a folder of tables up to date on Spark, as `shareability run` does.

    Args:
        spark: The session to work in; by default the running one, or else an embedded one.
        progress: Whether to show each stage on standard error.
        **options: The command's flags with underscores, and `from_` for `--from`. `trips` may also be a
            Spark DataFrame.
    """
    from shareability.pipeline.steps import run_options

    return run_options(options, spark, sys.stderr if progress else None)


def open_tables(out: str | os.PathLike[str], spark: "SparkSession | None" = None) -> "Tables":
    """The tables of a run's folder as Spark DataFrames: `tables["rides"]`, or `tables.sql("SELECT ...")`."""
    from shareability.stages import frames

    return frames.open_tables(out, spark)
