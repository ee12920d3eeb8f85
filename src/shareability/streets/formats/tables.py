"""A map as a table of nodes and a table of streets in one folder: our own form, GMNS's and FleetPy's."""

import numpy as np
import pyarrow.compute as pc

from shareability.plumbing.files import Location
from shareability.streets import roads
from shareability.streets.build import Draft, find
from shareability.streets.columns import STREET_ENDS, Columns, read_columns
from shareability.streets.formats.sketch import Reading, Sketch
from shareability.streets.opening import visible
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints
from shareability.vocabulary.errors import InputError

_NODE_TABLES, _STREET_TABLES = ("nodes", "node"), ("streets", "edges", "links", "link", "edge")
_SUFFIXES = (".csv", ".csv.gz", ".parquet", ".tsv", ".txt", "")
_NODE_COLUMNS = {
    "node_id": ("node_index", "id", "node", "osmid"),
    "lat": ("latitude", "y", "y_coord", "pos_y"),
    "lon": ("longitude", "lng", "long", "x", "x_coord", "pos_x"),
}
_STREET_EXTRAS = {
    "length_m": ("length", "distance", "length_km", "length_ft", "length_mi"),
    "oneway": ("is_oneway",),
    "directed": (),
    "dir_flag": (),
    "highway": ("facility_type", "link_type_name"),
    "allowed_uses": (),
    "osmid": (),
    "access": (),
}
_TAXI_USES = r"\b(all|auto|car|taxi|sov|hov\d?|drive|motor\w*)\b|^$"
_UNITS = {"mi": "miles", "k": "kilometres", "f": "feet"}


def tables_in(folder: Location) -> tuple[Location, Location] | None:
    """The tables of nodes and of streets, if the folder has both."""
    nodes, streets = _table(folder, _NODE_TABLES), _table(folder, _STREET_TABLES)
    return (nodes, streets) if nodes and streets and not _holds_layer(streets) else None


def read(node_table: Location, street_table: Location, reading: Reading) -> Sketch:
    nodes = read_columns(node_table, _NODE_COLUMNS, {"is_stop_only": ()})
    streets = read_columns(street_table, STREET_ENDS, _STREET_EXTRAS)
    crs, unit = _settings(node_table.parent)
    ids, *ends = _ids(nodes, streets, reading)
    node_id, x, y = _places(nodes, ids)
    lat, lon = reading.place(x, y, crs, node_table)
    source, target = (find(node_id, end) for end in ends)
    for name, positions in zip(STREET_ENDS, (source, target), strict=True):
        cure = "Add the intersection to the nodes, or remove the street."
        streets.refuse(positions < 0, name, "is not among the nodes", cure)
    if nodes.has("is_stop_only") and (count := nodes.matches("is_stop_only", "^(true|1)$").sum()):
        reading.notes.append(f"Routes may pass through the nodes marked `is_stop_only`: {count:,} of them.")
    driven = _driven(streets, reading)
    rows = Draft(node_id, lat, lon, source, target, _lengths(streets)).with_streets(driven)
    if not driven.all():
        rows = rows.without_bare_nodes()
    directions = _directions(streets)
    return Sketch(rows if directions is None else reading.orient(rows, directions[driven]), unit=unit)


def _table(folder: Location, names: tuple[str, ...]) -> Location | None:
    present = {entry.name.lower(): entry for entry in visible(folder)}
    return next((present[name + end] for name in names for end in _SUFFIXES if name + end in present), None)


def _holds_layer(table: Location) -> bool:
    """Old versions of OSMnx save shapefiles in folders named `nodes` and `edges`."""
    return table.is_folder() and any(entry.name.lower().endswith(".shp") for entry in visible(table))


def _settings(folder: Location) -> tuple[str | None, str]:
    """The coordinate system and the unit of length, from FleetPy's `crs.info` or GMNS's `config.csv`."""
    if info := _table(folder, ("crs.info",)):
        content = info.read_bytes()[:10_000].replace(b"\0", b"")
        return content.decode("ascii", "ignore").strip(), "metres"
    if not ((config := _table(folder, ("config",))) and _table(folder, ("link",))):
        return None, "metres"
    try:
        row = read_columns(config, {}, {"crs": (), "long_length": ()})
    except InputError:  # It names neither, and both can do without it.
        return None, "metres"
    crs, unit = (row.text(name)[0].as_py() if row.has(name) else None for name in ("crs", "long_length"))
    units = (name for start, name in _UNITS.items() if (unit or "").lower().startswith(start))
    return crs, next(units, "metres")


def _ids(nodes: Columns, streets: Columns, reading: Reading) -> list[Int64s]:
    """The ids of the nodes, sources and targets. Names get numbers, but a mangled number is refused."""
    columns = [(nodes, "node_id"), *((streets, end) for end in STREET_ENDS)]
    try:
        return [table.integers(name) for table, name in columns]
    except InputError:
        if not all(table.matches(name, r"[^\d\s.,e+-]").any() for table, name in columns[:2]):
            raise
    nodes.refuse(nodes.matches("node_id", "^$"), "node_id", "", "Give each intersection its own id.")
    names = nodes.text("node_id")
    ids = reading.number(names.to_pylist())
    with_unknown = np.append(ids, ids.max() + 1)
    rows = (pc.index_in(table.text(name), names).fill_null(-1) for table, name in columns)
    return [with_unknown[np.asarray(each)] for each in rows]


def _places(nodes: Columns, node_id: Int64s) -> tuple[Int64s, Floats, Floats]:
    try:
        x, y = (nodes.numbers(axis, may_be_grouped=False) for axis in ("lon", "lat"))
    except InputError:  # Only projected coordinates are large enough for marks between thousands.
        if not any(nodes.matches(axis, r"\d[.,]\d{3}[.,]\d").any() for axis in ("lon", "lat")):
            raise
        x, y = nodes.numbers("lon"), nodes.numbers("lat")
    is_projected = np.mean((np.abs(x) > 180) | (np.abs(y) > 90)) > 0.5
    for name, values, most in (("lat", y, 90), ("lon", x, 180)):
        nodes.refuse(~np.isfinite(values), name, "is not a number", "Give each intersection its place.")
        cure = "Give all coordinates in degrees (WGS 84), or all in one projection."
        nodes.refuse(
            (np.abs(values) > most) & ~is_projected, name, f"is not between -{most} and {most}", cure
        )
    if is_projected and (np.abs(x) <= 90).all() and (np.abs(y) <= 180).all():
        raise InputError(f"{nodes.location} has latitudes beyond 90.\nSwap the names of its two coordinates.")
    ids, first, same = np.unique(node_id, return_index=True, return_inverse=True)
    moved = (x != x[first][same]) | (y != y[first][same])
    nodes.refuse(moved, "node_id", "was given before, at another place", "Give each intersection its own id.")
    return ids, x[first], y[first]


def _lengths(streets: Columns) -> Floats:
    if not streets.has("length_m"):
        return np.full(streets.table.num_rows, np.nan)
    lengths = streets.numbers("length_m")
    cure = "Give metres, or leave it empty for the great-circle length."
    streets.refuse((lengths < 0) | np.isinf(lengths), "length_m", "is not a length", cure)
    return lengths


def _driven(streets: Columns, reading: Reading) -> Bools:
    values, codes = streets.distinct("access")
    is_open = np.array([roads.is_open({"access": value}) for value in values])[codes]
    if streets.has("allowed_uses"):
        is_open &= streets.matches("allowed_uses", _TAXI_USES)
    classes, codes = streets.distinct("highway")
    kinds, kind, counts = np.unique(2 * codes + is_open, return_inverse=True, return_counts=True)
    admitted = [
        reading.roads.admits(classes[each // 2], bool(each % 2), by_default=False, count=count)
        for each, count in zip(kinds.tolist(), counts.tolist(), strict=True)
    ]
    if not any(admitted):
        raise reading.roads.nothing_left(streets.location)
    return np.array(admitted)[kind]


def _directions(streets: Columns) -> Ints | None:
    """None if each row is plainly one direction. GMNS's `directed` and `dir_flag` read as `oneway` does."""
    names = [name for name in ("directed", "dir_flag", "oneway") if streets.has(name)]
    if not names:
        return None
    directions = np.full(streets.table.num_rows, roads.UNSTATED)
    for name in names:
        values, codes = streets.distinct(name)
        if name == "oneway" and streets.has("osmid"):
            meanings = {value: roads.edge_directions({name: value}) for value in values}
        else:
            meanings = roads.column_directions(values, streets.location)
        stated = np.array([meanings[value] for value in values])[codes]
        # An undirected link is two-way, whatever its `dir_flag`.
        directions = np.where((stated == roads.UNSTATED) | (directions == roads.BOTH), directions, stated)
    return directions
