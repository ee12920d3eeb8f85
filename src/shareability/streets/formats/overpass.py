"""Answers of the Overpass API."""

import os
import re
from typing import Any

import numpy as np

from shareability.plumbing.files import Location
from shareability.streets.formats.sketch import Reading, Sketch
from shareability.streets.formats.ways import Ways
from shareability.streets.opening import parse_json, read_whole, refusing, unpacked
from shareability.vocabulary.errors import InputError


def read(location: Location, reading: Reading) -> Sketch:
    """JSON, with the nodes as elements (`out body`) or inside the ways (`out geom`)."""
    ways = Ways(location, reading)
    with refusing(
        location, "Overpass JSON", LookupError, TypeError, ValueError, AttributeError, OverflowError
    ):
        places = _read_elements(_elements(location), ways)
        node_id = ways.node_ids()
        found = [places.get(node, {}) for node in node_id.tolist()]
        lat, lon = (np.array([float(place.get(axis, "nan")) for place in found]) for axis in ("lat", "lon"))
    return ways.segments(node_id, lat, lon)


def failure_in_xml(path: str | os.PathLike[str]) -> str | None:
    """Overpass ends a query that ran out of time or memory with a remark, in a well-formed document."""
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 4096))
        remark = re.search(rb"<remark>\s*([^<]*error[^<]*)</remark>", file.read())
    return remark[1].decode(errors="replace").strip() if remark else None


def refuse_unfinished_xml(path: str, location: Location) -> None:
    if remark := failure_in_xml(path):
        raise _unfinished(location, remark)


def _unfinished(location: Location, remark: str) -> InputError:
    return InputError(
        f"{location} is incomplete. Overpass ended it with {remark[:200]!r}.\n"
        "Download it again, for a smaller area or with a longer timeout."
    )


def _elements(location: Location) -> Any:
    with unpacked(location) as stream:
        document = parse_json(read_whole(stream, location), location)
    if "error" in document.get("remark", ""):
        raise _unfinished(location, document["remark"])
    return document["elements"]


def _read_elements(elements: list[dict[str, Any]], ways: Ways) -> dict[int, dict[str, Any]]:
    """Fill `ways`. Returns each node's `lat` and `lon`, by id."""
    places = {}
    for element in elements:
        if element["type"] == "node" and "lat" in element:
            if not (abs(float(element["lat"])) <= 90 and abs(float(element["lon"])) <= 180):
                raise ValueError(f"node {element['id']} is not on the globe")
            places[element["id"]] = element
        elif element["type"] not in ("node", "way") and ("lat" in element or "nodes" in element):
            raise ValueError(f"an element has the unknown type {element['type']!r}")
        elif element["type"] == "way" and ways.wants(element.get("tags", {})):
            if "nodes" not in element:
                raise ValueError("its ways do not list their nodes; ask Overpass for `out body`")
            ways.add(element["tags"], element["nodes"])
            if "geometry" in element:
                carried = zip(element["nodes"], element["geometry"], strict=True)
                places.update((node, place) for node, place in carried if place)
    return places
