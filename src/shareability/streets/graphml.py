"""Street graphs that OSMnx saved as GraphML."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

import numpy as np

from shareability.plumbing.files import Location
from shareability.streets import roads
from shareability.streets.build import Draft, find
from shareability.streets.opening import refusing, unpacked
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError

_Item = dict[str, str]


def read_graphml(location: Location, classes: frozenset[str]) -> tuple[Draft, bool]:
    """The graph, and whether its shape points are already folded."""
    graph = _Graph(classes)
    faults = ElementTree.ParseError, ValueError, LookupError, OverflowError
    with refusing(location, "OSMnx GraphML", *faults), unpacked(location) as stream:
        for kind, item in _items(stream):
            if kind == "node":
                graph.add_node(item)
            elif kind == "edge":
                graph.add_edge(item)
            else:
                graph.attributes = item
        if not graph.ends:
            raise roads.no_roads(location, classes, graph.passed_over)
        return graph.draft(location), graph.attributes.get("simplified", "").lower() != "false"


def _items(stream: IO[bytes]) -> Iterator[tuple[str, _Item]]:
    """Each node, edge and graph as its named data, with its XML attributes under `@` names."""
    names: dict[str | None, str] = {}
    inherited: _Item = {}
    for event, element in ElementTree.iterparse(stream, ("start", "end")):
        kind = element.tag.rpartition("}")[2]
        if event == "start":
            if kind == "graph":
                inherited = {"@directed": str(element.get("edgedefault") != "undirected")}
        elif kind == "key":
            names[element.get("id")] = element.get("attr.name", "")
        elif kind in ("node", "edge", "graph"):
            data = {names.get(child.get("key"), ""): (child.text or "").strip() for child in element}
            yield kind, {**inherited, **data, **{f"@{name}": text for name, text in element.items()}}
            element.clear()


class _Graph:
    def __init__(self, classes: frozenset[str]) -> None:
        self.attributes: _Item = {}
        self.passed_over: Counter[str] = Counter()
        self.ends = array("q")
        self._classes = classes
        self._node_id, self._places, self._length_m = array("q"), array("d"), array("d")

    def add_node(self, node: _Item) -> None:
        x, y = node.get("x", node.get("lon")), node.get("y", node.get("lat"))
        if x is None or y is None:
            raise ValueError(f"node {node.get('@id')} has no x and y")
        self._node_id.append(_node_id(node.get("@id")))
        self._places.extend((float(x), float(y)))

    def add_edge(self, edge: _Item) -> None:
        # An edge made of several ways lists their classes, as "['primary', 'primary_link']".
        named = set(re.findall(r"\w+", edge.get("highway", "")))
        if named and not (named & self._classes and named <= self._classes.union(roads.DRIVE_CLASSES)):
            self.passed_over.update(named)
            return
        length_m = float(edge.get("length") or "nan")
        if length_m < 0 or length_m == np.inf:
            raise ValueError(f"the edge from {edge.get('@source')} has length {length_m}")
        for ends in _directions(edge):
            self.ends.extend(map(_node_id, ends))
            self._length_m.append(length_m)

    def draft(self, location: Location) -> Draft:
        node_id, first = np.unique(self._node_id, return_index=True)
        ends = find(node_id, np.asarray(self.ends))
        if len(node_id) < len(self._node_id):
            raise ValueError("two nodes have the same id")
        if (ends < 0).any():
            raise ValueError(f"an edge ends at {self.ends[ends.argmin()]}, which is not a node")
        x, y = np.reshape(self._places, (-1, 2))[first].T.copy()
        lon, lat = _in_degrees(x, y, self.attributes.get("crs"), location)
        draft = Draft(node_id, lat, lon, ends[::2], ends[1::2], np.asarray(self._length_m))
        return draft.with_nodes(np.bincount(ends, minlength=len(node_id)) > 0)


def _node_id(text: str | None) -> int:
    try:
        return int(text or "")
    except ValueError:
        raise ValueError(f"the node id {text!r} is not a whole number") from None


def _directions(edge: _Item) -> list[tuple[str | None, str | None]]:
    ends = edge.get("@source"), edge.get("@target")
    if edge.get("@directed", "").lower() != "false":
        return [ends]
    if edge.get("oneway", "").lower() not in ("true", "yes", "1"):
        return [ends, ends[::-1]]
    if "from" not in edge or "to" not in edge:
        raise ValueError("the graph is undirected, so its one-way streets have lost their direction")
    return [(edge["from"], edge["to"])]


def _in_degrees(x: Array, y: Array, projection: str | None, location: Location) -> tuple[Array, Array]:
    if projection and "epsg:4326" not in projection.lower():
        from shareability.streets.polygons import to_degrees

        # Old versions of OSMnx wrote the projection as a dictionary of PROJ's parameters.
        parameters = " ".join(
            f"+{name}={value}" for name, value in re.findall(r"'(\w+)': '?([^,'}]+)", projection)
        )
        x, y = to_degrees(parameters or projection, location)(x, y)
    if not ((np.abs(x) <= 180) & (np.abs(y) <= 90)).all():
        raise InputError(
            f"{location} has nodes whose x and y are not degrees, and no `crs` that fits them.\n"
            "Save the graph before projecting it."
        )
    return x, y
