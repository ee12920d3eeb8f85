"""Which format a file's ending asks for, and what goes into it."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import networkx as nx
import pyarrow as pa

from shareability.exports import layers
from shareability.exports.choose import Choice
from shareability.exports.geojson import collection_text, features, ride_features
from shareability.exports.sheets import write_csv, write_workbook
from shareability.exports.summaries import SUMMARIES, summary, what_was_run
from shareability.plumbing.suffixes import suffix_to_write
from shareability.studies.output import Output
from shareability.vocabulary.errors import InputError

_OF_RIDES, _OF_NETWORK, _OF_ZONES = ("rides", "stops"), ("edges", "groups"), ("by_zone", "by_corridor")


def export(output: Output, path: str | os.PathLike[str], choice: Choice) -> str:
    """Write a local file, and say what it holds. One that is there stays until the new one is complete."""
    file, cure = Path(path).expanduser(), "Name a file in a local folder that you can write to."
    suffix = suffix_to_write(str(path), list(_WRITERS))
    if file.exists() and not file.is_file():
        raise InputError(f"{path} is not a regular file.\n{cure}")
    try:
        with tempfile.TemporaryDirectory(prefix=".export-", dir=file.resolve().parent) as folder:
            holds = _WRITERS[suffix](output, choice, draft := Path(folder, f"export{suffix}"))
            draft.replace(file.resolve())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.\n{cure}") from None
    return holds


def geojson_text(output: Output, choice: Choice) -> tuple[Iterator[str], str]:
    """A feature collection in pieces, and what it holds."""
    name = choice.table_among(("rides", *_OF_ZONES), "GeoJSON")
    if name in _OF_ZONES:
        choice.refuse_hour_and_rides(name)
        layer = layers.zone_layer(output, choice, name)
        return collection_text(features(layer)), _count(len(layer), "feature")
    rides = choice.rides(output)
    text = collection_text(ride_features(rides, output.graph(), output.street_times()))
    return text, _count(len(rides), "ride")


def _geojson(output: Output, choice: Choice, path: Path) -> str:
    text, holds = geojson_text(output, choice)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(text)
    return holds


def _geopackage(output: Output, choice: Choice, path: Path) -> str:
    choice.table_among((), "A GeoPackage")
    rides = choice.rides(output)
    of_zones = zip(("zones", "corridors"), _OF_ZONES, strict=True) if output.has("zones") else ()
    lots = layers.ride_layers(rides, output.graph(), output.street_times())
    parts = chain(
        ((layer, layers.zone_layer(output, choice, view)) for layer, view in of_zones),
        (part for lot in lots for part in zip(_OF_RIDES, lot, strict=True)),
    )
    holds = "the layers " + ", ".join(layers.write_geopackage(parts, path))
    return holds + "; zones and corridors cover whole days" * (choice.picks_rides and output.has("zones"))


def _workbook(output: Output, choice: Choice, path: Path) -> str:
    if choice.table:
        sheets = {choice.table: _rows(output, choice, "A workbook")}
    else:
        found = {name: summary(output, choice, name) for name in SUMMARIES}
        sheets = {name: [rows] for name, rows in found.items() if len(rows)}
        if choice.picks_rides:
            sheets |= {name: _of_rides(output, choice, name) for name in _OF_RIDES}
    write_workbook({"about": [what_was_run(output, choice, sheets)], **sheets}, path, output.timezone)
    return "the sheets " + ", ".join(["about", *sheets])


def _csv(output: Output, choice: Choice, path: Path) -> str:
    count = write_csv(_rows(output, choice, "A CSV file"), path, output.timezone)
    return f"{_count(count, 'row')} of {choice.table or 'rides'}"


def _graphml(output: Output, choice: Choice, path: Path) -> str:
    choice.table_among(("edges",), "GraphML")
    nx.write_graphml(graph := choice.period(output).graph(), path)
    return f"{_count(len(graph), 'trip')} and {_count(graph.number_of_edges(), 'link')}"


def _edge_list(output: Output, choice: Choice, path: Path) -> str:
    choice.table_among(("edges",), "An edge list")
    edges = choice.period(output).few_edges().to_pandas()
    nx.write_edgelist(nx.from_pandas_edgelist(edges, "trip_a", "trip_b", True, nx.DiGraph), path)
    return _count(len(edges), "link")


_WRITERS: dict[str, Callable[[Output, Choice, Path], str]] = {
    ".geojson": _geojson,
    ".json": _geojson,
    ".gpkg": _geopackage,
    ".xlsx": _workbook,
    ".csv": _csv,
    ".graphml": _graphml,
    ".edgelist": _edge_list,
}


def _rows(output: Output, choice: Choice, form: str) -> Iterable[pa.Table]:
    """The chosen table, some rows at a time."""
    name = choice.table_among((*_OF_RIDES, *_OF_NETWORK, *SUMMARIES), form)
    if name in _OF_RIDES:
        return _of_rides(output, choice, name)
    if name in _OF_NETWORK:
        return choice.period(output).edges() if name == "edges" else choice.period(output).larger_groups()
    choice.refuse_hour_and_rides(name)
    if not len(rows := summary(output, choice, name)):
        raise InputError(f"{output} has no such rows in {name}.\n{name} holds {SUMMARIES[name]}.")
    return [rows]


def _of_rides(output: Output, choice: Choice, name: str) -> list[pa.Table]:
    rides = choice.rides(output)
    return [layers.ride_rows(rides) if name == "rides" else layers.stop_rows(rides, output.graph())]


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
