"""SUMO networks, as `netconvert` writes them."""

import math
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from shareability.plumbing.files import Location
from shareability.streets.formats.sketch import XML_FAULTS, Listing, Reading, Sketch, elements, required
from shareability.streets.opening import refusing, unpacked
from shareability.streets.roads import FORWARD
from shareability.vocabulary.errors import InputError

_Point = tuple[float, float]
_TAXI_CLASSES = {"taxi", "passenger"}


class _Edge(NamedTuple):
    source: str
    target: str
    lane_length: float
    bends: list[_Point] | None  # None if the lanes are not drawn


def read(location: Location, reading: Reading) -> Sketch:
    """Every edge is one direction of a street. Lanes inside junctions, and turn bans, are not read."""
    listing, offset, crs = Listing(), (0.0, 0.0), None
    junctions: dict[str, _Point] = {}
    edges: list[_Edge] = []
    with refusing(location, "a SUMO network", *XML_FAULTS), unpacked(location) as stream:
        for kind, element in elements(stream, "location", "junction", "edge", "connection"):
            if kind == "location":
                offset, crs = _points(element.get("netOffset", "0,0"))[0], element.get("projParameter")
            elif kind == "junction" and element.get("type") != "internal":
                junctions[required(element, "id")] = _points(f"{element.get('x')},{element.get('y')}")[0]
            elif kind == "edge" and element.get("function", "normal") == "normal":
                edges += _driven(element, reading)
        if crs in (None, "!", "-", ".") and (reading.crs is None or reading.crs.is_geographic):
            raise InputError(
                f"{location} is a SUMO network with no projection, so it has no place on the globe.\n"
                "Name the system of the coordinates that it was made from with --crs, such as EPSG:32618."
            )
        for name, (x, y) in junctions.items():
            listing.add_node(name, x - offset[0], y - offset[1])
        for edge in edges:
            listing.add_street(edge.source, edge.target, _length(edge, junctions), FORWARD)
        return Sketch(listing.draft(location, reading, crs))


def _driven(edge: Element, reading: Reading) -> list[_Edge]:
    lanes = [lane for lane in edge.iterfind("{*}lane") if _is_open(lane)]
    road_class = edge.get("type", "").partition("highway.")[2].partition("|")[0]
    if not reading.roads.admits(road_class, bool(lanes), by_default=False):
        return []
    bends = _points(edge.get("shape", "")) if lanes[0].get("shape") else None
    return [_Edge(required(edge, "from"), required(edge, "to"), float(lanes[0].get("length", "nan")), bends)]


def _is_open(lane: Element) -> bool:
    allowed, barred = (set(lane.get(name, "").split()) for name in ("allow", "disallow"))
    if allowed:
        return "all" in allowed or bool(allowed & _TAXI_CLASSES)
    return "all" not in barred and not barred >= _TAXI_CLASSES


def _length(edge: _Edge, junctions: dict[str, _Point]) -> float:
    """A lane stops at the rims of its junctions, and a street runs between their centres."""
    if edge.bends is None or edge.source not in junctions or edge.target not in junctions:
        return edge.lane_length
    line = [junctions[edge.source], *edge.bends, junctions[edge.target]]
    return max(sum(math.dist(*pair) for pair in pairwise(line)), edge.lane_length)


def _points(text: str) -> list[_Point]:
    return [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in text.split())]
