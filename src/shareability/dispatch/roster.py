"""Read the user's own vehicles from a file or a data frame. Any value in doubt is an error."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.dispatch.dispatcher import MOST_VEHICLES
from shareability.dispatch.duty import Vehicle
from shareability.dispatch.shifts import checked_shift
from shareability.plumbing.files import Location
from shareability.records.frames import as_table
from shareability.streets.delimited import read_text
from shareability.streets.graph import StreetGraph
from shareability.streets.oddities import Oddities, number, shown
from shareability.streets.opening import read_whole, refusing, unpacked
from shareability.streets.snap import Snapper
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.fleets import Roster

MAX_SNAP_M = 1_000
"""A depot may lie well off the streets."""

_COLUMNS = ("vehicle", "seats", "node", "lat", "lon", "shift_start", "shift_end", "tags")
_ALIASES = {
    "vehicle_id": "vehicle",
    "capacity": "seats",
    "node_id": "node",
    "latitude": "lat",
    "longitude": "lon",
}
_LAYOUT = f"Give a row for each vehicle, with the column vehicle and any of {', '.join(_COLUMNS[1:])}."
_MOST_SEATS = 1_000


def read_roster(source: Any, graph: StreetGraph, hadoop: Mapping[str, str] = {}) -> tuple[Roster, list[str]]:
    """The roster of a path or a data frame, and notes on it."""
    if isinstance(source, str):
        name, (table, place_of) = source, _read_file(Location.parse(source, hadoop))
    else:
        name, place_of = "The DataFrame of vehicles", "row {} (counted from 0)".format
        table = source.toArrow() if hasattr(source, "toArrow") else as_table(source)
    roles = [_role(column) for column in table.column_names]
    _check_header(name, roles)
    columns = {role: map(_text, table[at].to_pylist()) for at, role in enumerate(roles) if role in _COLUMNS}

    vehicles, first_named = list[Vehicle](), dict[str, int]()
    snapper, nodes = Snapper(graph), set(graph.node_id.tolist())
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        if not any(values):
            continue
        if len(vehicles) == MOST_VEHICLES:
            raise InputError(f"{name} has over {MOST_VEHICLES:,} vehicles, the limit.\nGive fewer.")
        cells = dict.fromkeys(_COLUMNS, "") | dict(zip(columns, values, strict=True))
        try:
            if (first := first_named.setdefault(cells["vehicle"], row)) != row:
                raise ValueError(
                    f"the vehicle {shown(cells['vehicle'])} is also on {place_of(first)}.\n"
                    "Give each row a name of its own, also a second shift of one vehicle."
                )
            vehicles.append(_vehicle(cells) | {"node": _node(cells, nodes, graph, snapper)})
        except ValueError as fault:
            raise InputError(f"{name}, {place_of(row)}: {fault}") from None
    if not vehicles:
        raise InputError(f"{name} has no vehicles.\n{_LAYOUT}")

    content = json.dumps(
        {key: [each[key] for each in vehicles] for key in vehicles[0]}, separators=(",", ":")
    )
    unread = [column for column, role in zip(table.column_names, roles, strict=True) if role not in _COLUMNS]
    notes = [f"{name} has columns that are not read: {', '.join(map(shown, unread))}."] * bool(unread)
    return Roster(hashlib.blake2b(content.encode(), digest_size=4).hexdigest(), name, content), notes


def _read_file(file: Location) -> tuple[pa.Table, Callable[[int], str]]:
    """The rows, and what a message calls each."""
    if not file.exists() or file.is_folder():
        raise InputError(f"{file} is no file.\nGive --vehicles a number, or the path of a file of vehicles.")
    with refusing(file, "a file of vehicles", pa.ArrowException), unpacked(file) as stream:
        content = read_whole(stream, file)
        if content.startswith(b"PAR1"):
            return pq.read_table(pa.BufferReader(content)), lambda row: f"row {row + 1}"
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{file} is a workbook or a zip archive.\nSave the vehicles as CSV or Parquet.")
    text = read_text(content, Oddities(file), lambda header: len({*map(_role, header)} & {*_COLUMNS}))
    return text.table, lambda row: f"line {text.lines[row]}"


def _role(column: str) -> str:
    name = re.sub(r"\W+", "_", column.strip().lower())
    return _ALIASES.get(name, name)


def _check_header(name: str, roles: list[str]) -> None:
    if "vehicle" not in roles:
        raise InputError(f"{name} has no column vehicle.\n{_LAYOUT}")
    for role in _COLUMNS:
        if roles.count(role) > 1:
            raise InputError(f"{name} has {roles.count(role)} columns for {role}.\nKeep one of them.")


def _text(value: object) -> str:
    """A value of any type, as a file would have it."""
    match value:
        case None:
            return ""
        case float() if math.isnan(value):
            return ""
        case float() if value.is_integer() and abs(value) < 2**53:
            return str(int(value))
        case list():
            return ";".join(map(_text, value))
        case timedelta():
            seconds = int(value.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return str(value).strip()


def _vehicle(cells: dict[str, str]) -> Vehicle:
    if not cells["vehicle"]:
        raise ValueError("the vehicle has no name.\nGive each one a name or number in the column vehicle.")
    seats = number(cells["seats"])
    if cells["seats"] and not (seats.is_integer() and 1 <= seats <= _MOST_SEATS):
        raise ValueError(
            f"seats is {shown(cells['seats'])}.\n"
            f"Give a whole number from 1 to {_MOST_SEATS:,}, or leave it empty for --seats."
        )
    start, end = checked_shift(cells["shift_start"], cells["shift_end"])
    return {
        "name": cells["vehicle"],
        "seats": int(seats) if cells["seats"] else None,
        "shift_start": start,
        "shift_end": end,
        "tags": sorted({tag.strip() for tag in re.split("[;,|]", cells["tags"])} - {""}),
    }


def _node(cells: dict[str, str], nodes: set[int], graph: StreetGraph, snapper: Snapper) -> int | None:
    """The id of the intersection where it starts, if the row says. `node` goes before `lat` and `lon`."""
    if cells["node"]:
        whole = re.fullmatch(r"(-?\d{1,19})(\.0*)?", cells["node"])
        if not whole or int(whole[1]) not in nodes:
            raise ValueError(
                f"node {shown(cells['node'])} is not an intersection of the map.\n"
                "Give a node_id of the `nodes` table, or lat and lon."
            )
        return int(whole[1])
    if not cells["lat"] and not cells["lon"]:
        return None
    lat, lon = (number(cells[name].replace(",", ".")) for name in ("lat", "lon"))
    (position,), (metres,) = snapper.nearest(lat, lon, MAX_SNAP_M)
    if not np.isfinite(metres):
        raise ValueError(
            f"lat {shown(cells['lat'])}, lon {shown(cells['lon'])} is no place within {MAX_SNAP_M:,} m of an "
            "intersection.\nGive both in degrees, and see that they are not swapped."
        )
    return int(graph.node_id[position])
