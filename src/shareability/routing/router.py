"""The router of a street graph, and the travel times of one slice on it."""

import threading
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph, csr_array

from shareability.routing import sweeps
from shareability.routing.hierarchy import DOWN, UP, build_hierarchy
from shareability.routing.meeting import meet
from shareability.routing.paths import FastestPaths, find_paths, shortcut_totals
from shareability.routing.shortcuts import Shortcuts, customise
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, UInt16s
from shareability.vocabulary.errors import InputError

_routers: deque[tuple[list[bytes], "Router"]] = deque(maxlen=2)
_routers_lock = threading.Lock()


class Router:
    """What fastest paths on a graph have in common, whatever the street times. It pickles."""

    def __init__(self, graph: StreetGraph) -> None:
        _require_strongly_connected(graph)
        self.graph = graph
        self.hierarchy = build_hierarchy(graph)

    def with_times(self, seconds_per_street: ArrayLike) -> "TravelTimes":
        seconds = np.asarray(seconds_per_street, dtype=np.float64)
        if seconds.shape != (self.graph.street_count,):
            raise InputError(
                f"Expected one time for each of {self.graph.street_count} streets, "
                f"but got an array of shape {seconds.shape}."
            )
        if len(bad := np.flatnonzero(~((seconds >= 0) & (seconds < 2**53)))):
            source, target = self.graph.node_id[[self.graph.source[bad[0]], self.graph.target[bad[0]]]]
            raise InputError(
                f"The street from {source} to {target} takes {seconds[bad[0]]} s. "
                "Give every street a finite time that is not negative."
            )
        return TravelTimes(self, customise(self.hierarchy, seconds))

    def shortest_m(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """float64 metres of the shortest path from each origin to its destination."""
        return self._by_length.unrounded(origins, destinations)

    @cached_property
    def _by_length(self) -> "TravelTimes":
        return self.with_times(self.graph.length_m)


@dataclass(frozen=True)
class TravelTimes:
    """Fastest paths in one slice, between positions in the graph.

    Times are summed exactly, then rounded half up to a second. Of equally fast paths, the same one is
    always taken.
    """

    router: Router
    shortcuts: Shortcuts

    def table(self, sources: ArrayLike, targets: ArrayLike) -> UInt16s:
        """uint16 seconds `[source, target]`, at most 65,535."""
        rows, columns = self._nodes(sources), self._nodes(targets)
        return sweeps.table(self.router.hierarchy, self.shortcuts, rows, columns, UP)

    def table_to(self, targets: ArrayLike, sources: ArrayLike) -> UInt16s:
        """uint16 seconds `[target, source]`: the transpose of `table(sources, targets)`."""
        rows, columns = self._nodes(targets), self._nodes(sources)
        return sweeps.table(self.router.hierarchy, self.shortcuts, rows, columns, DOWN)

    def between(self, origins: ArrayLike, destinations: ArrayLike) -> Int32s:
        """int32 seconds from each origin to its destination."""
        return _rounded(self.unrounded(origins, destinations))

    def unrounded(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """float64 seconds from each origin to its destination."""
        return meet(self.router.hierarchy, self.shortcuts, *self._pairs(origins, destinations))[0]

    def drive(self, origins: ArrayLike, destinations: ArrayLike) -> tuple[Int32s, Floats]:
        """int32 seconds, and float64 metres along the fastest path, from each origin to its destination."""
        paths = self.fastest_paths(origins, destinations)
        return _rounded(paths.seconds), paths.total_of_shortcuts(self._shortcut_m)

    @cached_property
    def _shortcut_m(self) -> Floats:
        return shortcut_totals(self.shortcuts, self.router.graph.length_m)

    def paths(self, origins: ArrayLike, destinations: ArrayLike) -> tuple[Int64s, Int32s]:
        """Path `i` visits `nodes[offsets[i]:offsets[i + 1]]`, both its ends included."""
        offsets, streets = self.fastest_paths(origins, destinations).streets()
        nodes = np.insert(self.router.graph.target[streets], offsets[:-1], np.asarray(origins, np.int32))
        return offsets + np.arange(len(offsets)), nodes

    def fastest_paths(self, origins: ArrayLike, destinations: ArrayLike) -> FastestPaths:
        """The paths in a compact form, for sums along them."""
        return find_paths(self.router.hierarchy, self.shortcuts, *self._pairs(origins, destinations))

    def _pairs(self, origins: ArrayLike, destinations: ArrayLike) -> tuple[Int32s, Int32s]:
        starts, ends = self._nodes(origins), self._nodes(destinations)
        if len(starts) != len(ends):
            raise InputError(f"There are {len(starts)} origins but {len(ends)} destinations.")
        return starts, ends

    def _nodes(self, positions: ArrayLike) -> Int32s:
        given, count = np.asarray(positions), self.router.graph.node_count
        if given.shape == (0,):
            return np.empty(0, np.int32)
        if given.ndim != 1 or given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= count:
            raise InputError(
                f"Intersections must be a flat array of positions from 0 to {count - 1}. "
                "Turn node ids into positions with StreetGraph.positions."
            )
        return np.asarray(self.router.hierarchy.node_of[given])


def router_for(graph: StreetGraph) -> Router:
    """The graph's router. A process builds it once, whatever copies of the graph its threads hold."""
    arrays = graph.node_id, graph.lat, graph.lon, graph.source, graph.target, graph.length_m
    content = [values.tobytes() for values in arrays]  # Comparing bytes is far quicker than hashing them.
    with _routers_lock:
        for known, router in _routers:
            if known == content:
                return router
        _routers.append((content, Router(graph)))
        return _routers[-1][1]


def _rounded(seconds: Floats) -> Int32s:
    return np.asarray(np.minimum(seconds + 0.5, np.iinfo(np.int32).max), dtype=np.int32)


def _require_strongly_connected(graph: StreetGraph) -> None:
    shape = (graph.node_count, graph.node_count)
    streets = csr_array((np.ones(graph.street_count), (graph.source, graph.target)), shape=shape)
    parts = csgraph.connected_components(streets, connection="strong")[0]
    if parts != 1 or np.any(graph.source == graph.target) or streets.nnz != graph.street_count:
        raise InputError(
            "Routing needs a graph in which every intersection reaches every other, with no loop and no "
            "street given twice. Build it with shareability.streets.read_streets."
        )
