"""Exact matching of any DataFrame of weighted edges, a window at a time, in a pandas UDF."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from shareability.stages.workers import as_task
from shareability.vocabulary.errors import InputError

_EXACT_DIGITS = 15
_MICROSECONDS = {
    "timestampFormat": "yyyy-MM-dd HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd HH:mm:ss.SSSSSS",
}


def match_links(
    links: DataFrame, window: str | Sequence[str], source: str, target: str, weight: str
) -> DataFrame:
    """The rows of `links` that form a maximum-weight matching in each window, with all their columns.

    Edges have no direction. A loop, or an edge whose weight is not above 0, is never chosen, and of parallel
    edges at most the best. A null id, or a weight that is null or not finite, fails the job. `links` is read
    twice, so persist one that is costly or that differs each time. A window must fit a task's memory.

    Args:
        links: The edges.
        window: The column, or columns, whose values name an edge's window.
        source: The column of one end's id, of any type.
        target: That of the other end.
        weight: A numeric column. Whole numbers up to 2**50, and decimals of up to 15 digits, are matched
            exactly. Other numbers are first rounded to 50 bits of their window's largest.

    Raises:
        InputError: A column is missing, the ends' types do not agree, or the weight is no number.
    """
    windows = [window] if isinstance(window, str) else list(window)
    ends = F.array(_column(links, source), _column(links, target))
    try:
        id_type = links.select(ends[0]).schema[0].dataType
    except AnalysisException:
        raise InputError(f"{source} and {target} hold ids of unlike types.\nCast them to one.") from None

    # Only whole numbers, floats and text pass through pandas unchanged, so the rows themselves stay in Spark.
    keys = {
        "window": _as_text(*(_column(links, name) for name in windows)),
        "u": _plain(_required(ends[0], ends[0].isNotNull(), f"{source} is null"), id_type),
        "v": _plain(_required(ends[1], ends[1].isNotNull(), f"{target} is null"), id_type),
        "weight": _weights(links, weight),
    }
    numbered = [f"_{place}" for place in range(len(links.columns))]
    rows = links.select("*", *keys.values()).toDF(*numbered, *keys)
    edges = rows.select(*keys).where((F.col("u") != F.col("v")) & (F.col("weight") > 0))
    chosen = edges.groupBy("window").applyInPandas(_match_window, edges.schema)
    matched = rows.join(chosen, list(keys), "left_semi").dropDuplicates(list(keys))
    return matched.select(*numbered).toDF(*links.columns)


def _column(links: DataFrame, name: str) -> Column:
    found = [each for each in links.columns if each == name] or [
        each for each in links.columns if each.lower() == str(name).lower()
    ]
    if len(found) != 1:
        raise InputError(f"The links have {len(found)} columns named {name!r}.\nUse one of {links.columns}.")
    return F.col(f"`{found[0].replace('`', '``')}`")


def _required(values: Column, holds: Column, fault: str) -> Column:
    return F.when(holds, values).otherwise(
        F.raise_error(f"In some link, {fault}. Filter those out, or mend them.")
    )


def _as_text(*values: Column) -> Column:
    return F.to_json(F.struct(*(each.alias(str(place)) for place, each in enumerate(values))), _MICROSECONDS)


def _plain(ids: Column, kind: T.DataType) -> Column:
    return ids if isinstance(kind, T.IntegralType | T.StringType) else _as_text(ids)


def _weights(links: DataFrame, name: str) -> Column:
    weight = _column(links, name)
    kind = links.select(weight).schema[0].dataType
    if not isinstance(kind, T.NumericType):
        raise InputError(f"{name} holds {kind.simpleString()}, and a weight is a number.\nCast it.")
    weight = _required(weight, F.abs(weight.cast("double")) < math.inf, f"{name} is null or not finite")
    if isinstance(kind, T.DecimalType) and kind.precision <= _EXACT_DIGITS:
        return (weight * F.lit(10**kind.scale)).cast("long")
    return weight.cast("long" if isinstance(kind, T.IntegralType) else "double")


def _match_window(edges: pd.DataFrame) -> pd.DataFrame:
    from shareability.matching import max_weight_matching
    from shareability.matching.edges import MAX_WEIGHT

    with as_task():
        nodes, ids = pd.factorize(pd.concat([edges["u"], edges["v"]]), sort=True)
        (u, v), weight = nodes.reshape(2, -1), edges["weight"].to_numpy()
        order = np.lexsort((weight, u * len(ids) + v))  # So that ties fall alike however the rows arrive.
        if weight.dtype.kind == "f":
            spare_bits = MAX_WEIGHT.bit_length() - 1 - math.frexp(weight.max())[1]
            weight = np.rint(np.ldexp(weight, spare_bits)).astype(np.int64)
        return edges.iloc[order[max_weight_matching(len(ids), u[order], v[order], weight[order]).edges]]
