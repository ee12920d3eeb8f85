"""Which format a map is in. A format's module, with its libraries, loads only when it is used."""

import json
import re
from collections.abc import Iterator
from importlib import import_module

from shareability.plumbing.files import Location
from shareability.streets.formats.sketch import Reading, Sketch
from shareability.streets.opening import STREET_NAMES, choose_file, first_bytes, unzipped, visible
from shareability.vocabulary.errors import InputError

_FORMATS = {
    "osm": r"\A.{0,23}OSMHeader|\A\s*(?=<).*<osm[\s>]",
    "overpass": r'\A\s*\{.*"(elements|osm3s)"\s*:\s*[\[{]',
    "lines": r'\A(\x00\x00\x27\n|SQLite format 3\x00|PAR1|\s*\{.*"(features|coordinates)")',
    "graphml": r"\A\s*(?=<).*<(\w+:)?graphml[\s>]",
    "matsim": r"\A\s*(?=<).*<network[\s>]",
    "sumo": r"\A\s*(?=<).*<net[\s>]",
}
"""Each module of this package, and what the start of its files looks like. The first match counts."""

_BINARY = (b"\x00\x00\x27\n", b"\x00\x00\x00", b"SQLite", b"PAR1")
_SUFFIXES = r"\.(osm|pbf|xml|graphml|json|geojson|shp|gpkg|(geo)?parquet)(\.gz|\.bz2)?$"
_TABLE = r"(nodes?|streets|edges?|links?)\.csv"
_MAX_DEPTH = 4


def read_map(location: Location, reading: Reading) -> Sketch:
    """A file, folder or zip in any of the formats."""
    with unzipped(location) as opened:
        return _read_folder(opened, reading) if opened.is_folder() else _read_file(opened, reading)


def _read_folder(folder: Location, reading: Reading) -> Sketch:
    from shareability.streets.formats import tables

    for inner in _wrapped(folder):
        if found := tables.tables_in(inner):
            return tables.read(*found, reading)
    files = [file for file in visible(folder, recursive=True) if re.search(_SUFFIXES, file.name.lower())]
    if not (maps := [file for file in files if not file.is_folder() and _format_of(file)]):
        raise InputError(
            f"{folder} has no nodes.csv with a streets.csv, and no other map.\n"
            "A map folder holds nodes.csv (node_id, lat, lon) and streets.csv (source, target)."
        )
    chosen = choose_file(maps, folder, prefer=STREET_NAMES)
    if len(maps) > 1:
        reading.notes.append(f"Of the {len(maps)} files that could be the map, {chosen.name} is read.")
    return _read_file(chosen, reading)


def _wrapped(folder: Location) -> Iterator[Location]:
    """The folder, and those that it merely wraps. A zip often adds one, and FleetPy's is named `base`."""
    for _ in range(_MAX_DEPTH):
        yield folder
        inner = [entry for entry in visible(folder) if entry.is_folder()]
        if not (inner := [entry for entry in inner if len(inner) == 1 or entry.name.lower() == "base"]):
            return
        folder = inner[0]


def _read_file(file: Location, reading: Reading) -> Sketch:
    if name := _format_of(file):
        sketch: Sketch = import_module(f"{__package__}.{name}").read(file, reading)
        return sketch
    if re.match(_TABLE, file.name.lower()):
        raise InputError(f"{file} is only a part of a map.\nName its folder, {file.parent}.")
    if file.name.lower().endswith((".dbf", ".shx", ".prj")):
        raise InputError(f"{file} is only a part of a shapefile.\nName the .shp file beside it.")
    raise InputError(
        f"{file} is {'in no known map format' if first_bytes(file) else 'empty'}.\n"
        "Give OpenStreetMap PBF or XML, Overpass JSON, GraphML, a MATSim or SUMO network, lines in a "
        "shapefile, GeoPackage, GeoJSON or GeoParquet, or a folder with nodes.csv and streets.csv."
    )


def _format_of(file: Location) -> str | None:
    head = first_bytes(file)
    text = head.decode("latin-1" if head.startswith(_BINARY) else json.detect_encoding(head), "replace")
    text = re.sub(r"(?s)<!--.*?(-->|\Z)", "", text)
    return next((name for name, start in _FORMATS.items() if re.search(start, text, re.DOTALL)), None)
