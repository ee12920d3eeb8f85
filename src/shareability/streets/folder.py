"""A map given as two tables in a folder: `nodes` and `streets`."""

import numpy as np

from shareability.plumbing.files import Location
from shareability.streets.build import Draft, find
from shareability.streets.columns import Columns, read_columns
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError

STREET_ENDS = {"source": ("u", "from", "from_node"), "target": ("v", "to", "to_node")}
_NODE_COLUMNS = {
    "node_id": ("id", "node", "osmid"),
    "lat": ("latitude", "y"),
    "lon": ("longitude", "lng", "long", "x"),
}
_STREET_EXTRAS = {"length_m": (), "length": (), "oneway": ()}
_SUFFIXES = (".csv", ".csv.gz", ".parquet", "")


def read_folder(folder: Location) -> tuple[Draft, list[str]]:
    node_id, lat, lon = _read_nodes(_table(folder, "nodes"))
    streets = read_columns(_table(folder, "streets"), STREET_ENDS, _STREET_EXTRAS)
    source, target = (_positions(streets, end, node_id) for end in STREET_ENDS)
    return Draft(node_id, lat, lon, source, target, _lengths(streets)), _unused(streets)


def _table(folder: Location, name: str) -> Location:
    present = {entry.name.lower(): entry for entry, _ in folder.listing()}
    for suffix in _SUFFIXES:
        if name + suffix in present:
            return present[name + suffix]
    raise InputError(
        f"{folder} has no {name}.csv.\n"
        "A map folder holds nodes.csv (node_id, lat, lon) and streets.csv (source, target). "
        "For an OpenStreetMap or GraphML map, name the file itself."
    )


def _read_nodes(location: Location) -> tuple[Array, Array, Array]:
    nodes = read_columns(location, _NODE_COLUMNS, {})
    node_id = nodes.integers("node_id")
    lat, lon = (nodes.numbers(axis, may_be_grouped=False) for axis in ("lat", "lon"))
    cure = "Give latitude and longitude in degrees (WGS 84), not projected coordinates."
    nodes.refuse(~(np.abs(lat) <= 90), "lat", "is not between -90 and 90", cure)
    nodes.refuse(~(np.abs(lon) <= 180), "lon", "is not between -180 and 180", cure)
    ids, first, same = np.unique(node_id, return_index=True, return_inverse=True)
    moved = (lat != lat[first][same]) | (lon != lon[first][same])
    nodes.refuse(moved, "node_id", "was given before, at another place", "Give each intersection its own id.")
    return ids, lat[first], lon[first]


def _positions(streets: Columns, end: str, node_id: Array) -> Array:
    positions = find(node_id, streets.integers(end))
    cure = "Add the intersection to the nodes, or remove the street."
    streets.refuse(positions < 0, end, "is not among the nodes", cure)
    return positions


def _lengths(streets: Columns) -> Array:
    if not streets.has("length_m"):
        return np.full(streets.table.num_rows, np.nan)
    length_m = streets.numbers("length_m")
    cure = "Give metres, or leave it empty for the great-circle length."
    streets.refuse((length_m < 0) | np.isinf(length_m), "length_m", "is not a length", cure)
    return length_m


def _unused(streets: Columns) -> list[str]:
    """Notes on the columns that a user may expect to count."""
    notes = []
    if streets.has("length") and not streets.has("length_m"):
        notes.append("The streets' `length` is not used, as it names no unit. If metres, call it `length_m`.")
    if streets.has("oneway"):
        notes.append("The streets' `oneway` is not used: each row is driven from source to target only.")
    return notes
