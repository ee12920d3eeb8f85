"""MATSim networks, in versions 1 and 2 of their XML."""

import re
from xml.etree.ElementTree import Element

from shareability.plumbing.files import Location
from shareability.streets.formats.sketch import XML_FAULTS, Listing, Reading, Sketch, elements, required
from shareability.streets.opening import refusing, unpacked
from shareability.streets.roads import FORWARD

_TAXI_MODES = {"car", "taxi", "drt", "av"}
_SYSTEMS = {"CH1903_LV03": "EPSG:21781", "CH1903_LV03_Plus": "EPSG:2056", "DHDN_GK4": "EPSG:31468"}
"""MATSim's own names for coordinate systems."""


def read(location: Location, reading: Reading) -> Sketch:
    """Every link is one direction of a street."""
    listing, crs = Listing(), None
    with refusing(location, "a MATSim network", *XML_FAULTS), unpacked(location) as stream:
        for kind, element in elements(stream, "node", "link", "network"):
            if kind == "node":
                listing.add_node(required(element, "id"), element.get("x"), element.get("y"))
            elif kind == "network":
                crs = _attribute(element, "coordinateReferenceSystem")
            elif reading.roads.admits(_road_class(element), _is_open(element), by_default=False):
                ends = required(element, "from"), required(element, "to")
                listing.add_street(*ends, element.get("length"), FORWARD)
        return Sketch(listing.draft(location, reading, crs and _system(crs)))


def _attribute(element: Element, name: str) -> str | None:
    found = (each.text for each in element.iterfind("{*}attributes/*") if each.get("name") == name)
    return next((text.strip() for text in found if text), None)


def _road_class(link: Element) -> str | None:
    return _attribute(link, "osm:way:highway") or _attribute(link, "type") or link.get("type")


def _is_open(link: Element) -> bool:
    return not _TAXI_MODES.isdisjoint(re.split(r"[,\s]+", link.get("modes", "car").lower()))


def _system(name: str) -> str:
    if utm := re.fullmatch(r"WGS84_UTM(\d\d)([NS])", name):
        return f"EPSG:{326 if utm[2] == 'N' else 327}{utm[1]}"
    return _SYSTEMS.get(name, name)
