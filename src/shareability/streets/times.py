"""Street times that the user brings: one row for each street and slice."""

import os

import numpy as np

from shareability.plumbing.files import Location
from shareability.streets.build import TrimmedGraph, find_streets
from shareability.streets.columns import STREET_ENDS, Columns, read_columns
from shareability.streets.graph import ALL_DAYS, DAY_TYPES, HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Bools, Ints, Structs
from shareability.vocabulary.errors import InputError

MAX_STREET_SECONDS = 86_400
_EXAMPLES = 3


def read_street_times(location: str | os.PathLike[str] | Location, graph: StreetGraph) -> StreetTimes:
    """Read `source, target, hour, seconds`, and optionally `day_type`, for every street of `graph`.

    A row whose `day_type` is `all` stands for each day type that has no row of its own.
    """
    required = {**STREET_ENDS, "hour": (), "seconds": ()}
    rows = read_columns(Location.parse(location), required, {"day_type": ()})
    street, hour, day_type = _streets(rows, graph), rows.integers("hour"), _day_types(rows)
    rows.refuse(
        (hour < 0) | (hour >= HOURS), "hour", "is not from 0 to 23", "Give the local hour of the day."
    )
    seconds, used = rows.numbers("seconds"), street >= 0
    rows.refuse(used & ~(seconds > 0), "seconds", "is not above 0", "Give each street a positive time.")
    rows.refuse(used & (seconds > MAX_STREET_SECONDS), "seconds", "is over a day", "Give times in seconds.")

    by_day_type = bool((day_type > 0).any())
    given = np.full((1 + len(DAY_TYPES) * by_day_type, HOURS, graph.street_count), np.nan)
    cells = day_type[used], hour[used], street[used]
    _, first = np.unique(np.ravel_multi_index(cells, given.shape), return_index=True)
    given[tuple(axis[first] for axis in cells)] = seconds[used][first]
    clashes = np.zeros(len(used), bool)
    clashes[used] = given[cells] != seconds[used]
    fault = "differs from an earlier row's for the same street and slice"
    rows.refuse(clashes, "seconds", fault, "Keep one row for each. Of parallel streets, keep the fastest.")

    table = np.where(np.isnan(given[1:]), given[0], given[1:]) if by_day_type else given
    _refuse_gaps(rows.location, np.isnan(table), graph)
    return StreetTimes(table.reshape(-1, graph.street_count))


def _streets(rows: Columns, graph: StreetGraph) -> Ints:
    """Each row's street, or -1 for one that the map has and the graph leaves out."""
    source, target = rows.integers("source"), rows.integers("target")
    street = find_streets(graph, source, target)
    absent = np.flatnonzero(street < 0)
    if len(absent) and isinstance(graph, TrimmedGraph):
        pairs = np.column_stack([source[absent], target[absent]])
        absent = absent[~np.isin(_as_keys(pairs), _as_keys(graph.left_out))]
    if len(absent):
        unknown = np.unique(np.column_stack([source[absent], target[absent]]), axis=0)
        first = absent[0]
        raise InputError(
            f"{rows.location} has {len(absent):,} row(s) for {len(unknown):,} street(s) that the map lacks. "
            f"The first is {source[first]} -> {target[first]}, in {rows.place(first)}.\n"
            "Use the map, road classes and boundary that the times were made for, "
            "or leave out --street-times to fit them from the trips."
        )
    return street


def _as_keys(pairs: Ints) -> Structs:
    return np.ascontiguousarray(pairs, np.int64).view("V16").ravel()


def _day_types(rows: Columns) -> Ints:
    """0 for all days, else 1 + the position in `DAY_TYPES`."""
    names = (ALL_DAYS, *DAY_TYPES)
    values, value = rows.distinct("day_type")
    codes = np.array([names.index(each) if each in names else -1 if each else 0 for each in values])[value]
    rows.refuse(codes < 0, "day_type", "is not a day type", f"Use one of {', '.join(names)}.")
    return np.asarray(codes)


def _refuse_gaps(location: Location, missing: Bools, graph: StreetGraph) -> None:
    """`missing` is indexed by day type, hour and street."""
    if not missing.any():
        return
    streets = np.flatnonzero(missing.any(axis=(0, 1)))
    examples = [
        f"  {graph.node_id[graph.source[street]]} -> {graph.node_id[graph.target[street]]} "
        f"lacks {_describe_slices(missing[:, :, street])}\n"
        for street in streets[:_EXAMPLES]
    ]
    if (empty := np.asarray(missing.all(axis=2))).any():
        examples.insert(0, f"  every street lacks {_describe_slices(empty)}\n")
    raise InputError(
        f"{location} has gaps: {missing.sum():,} of {missing.size:,} times are missing, "
        f"on {len(streets):,} of {graph.street_count:,} streets.\n{''.join(examples)}"
        "Give every street a time for every hour, or leave out --street-times to fit them from the trips."
    )


def _describe_slices(missing: Bools) -> str:
    parts = []
    for day_type, hours in zip(DAY_TYPES if len(missing) > 1 else [""], missing, strict=True):
        if hours.any():
            listed = "all hours" if hours.all() else "hour " + ", ".join(map(str, np.flatnonzero(hours)))
            parts.append(f"{listed} ({day_type})" if day_type else listed)
    return "; ".join(parts)
