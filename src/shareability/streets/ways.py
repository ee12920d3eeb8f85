"""OpenStreetMap ways, gathered from any of its formats and cut into straight segments."""

from array import array
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from shareability.plumbing.files import Location
from shareability.streets import roads
from shareability.streets.build import Draft
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError

MAX_WAY_POINTS = 20_000_000


class Ways:
    """The chosen roads of one file, end to end."""

    def __init__(self, location: Location, classes: frozenset[str]) -> None:
        self._location, self._classes = location, classes
        self._points, self._ends, self._directions = array("q"), array("q"), array("b")
        self._passed_over: Counter[str] = Counter()

    def wants(self, tags: Any) -> bool:
        road_class = tags.get("highway")
        if road_class and road_class not in self._classes:
            self._passed_over[road_class] += 1
        return road_class in self._classes

    def add(self, tags: Any, node_ids: Iterable[int]) -> None:
        self._points.extend(node_ids)
        self._ends.append(len(self._points))
        self._directions.append(roads.directions(tags))
        if len(self._points) > MAX_WAY_POINTS:
            raise InputError(
                f"{self._location} has more than {MAX_WAY_POINTS:,} points on its roads, the limit.\n"
                "Use an extract of the city or its region, or cut one with `osmium extract`."
            )

    def node_ids(self) -> Array:
        """The ids that the ways refer to, ascending."""
        if not self._points:
            raise roads.no_roads(self._location, self._classes, self._passed_over)
        return np.unique(self._points)

    def segments(self, node_id: Array, lat: Array, lon: Array) -> tuple[Draft, list[str]]:
        """The directed segments, given the places of `node_ids()`, which are NaN where the file has none.

        A way is cut at each missing node. Joining across one would invent a road.
        """
        placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
        if not placed.any():
            raise InputError(
                f"{self._location} has roads, but none of their nodes.\n"
                "Export it with its nodes. In Overpass, end the query with `(._;>;); out;`."
            )
        point = np.searchsorted(node_id, self._points)
        way = np.repeat(np.arange(len(self._ends)), np.diff(self._ends, prepend=0))
        allowed = np.asarray(self._directions)[way[1:]] * (way[1:] == way[:-1])
        ahead, back = np.flatnonzero(allowed & roads.FORWARD), np.flatnonzero(allowed & roads.BACKWARD)
        source, target = point[np.r_[ahead, back + 1]], point[np.r_[ahead + 1, back]]
        draft = Draft(node_id, lat, lon, source, target, np.full(len(source), np.nan))
        cut = len(np.unique(way[~placed[point]]))
        notes = [f"Cut at the extract's edge: {cut:,} of {len(self._ends):,} ways."] if cut else []
        return draft.with_nodes(placed), notes
