"""The streets of a folder, thinned until a page can hold them."""

import base64
from typing import Any

import numpy as np

from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Bools, Floats, Ints

MOST_LINES = 30_000
FINEST_GRID = 65_535


class StreetMap:
    """A line of the map stands for the two directions of a street. In a city with too many, the
    intersections move to ever coarser grids, and a line stands for all streets between two grid points."""

    def __init__(self, graph: StreetGraph) -> None:
        self._graph = graph
        self.south, self.west = float(graph.lat.min()), float(graph.lon.min())
        self.squeeze = float(np.cos(np.radians(graph.lat.mean())))
        self.span = max(float(np.ptp(graph.lat)), float(np.ptp(graph.lon)) * self.squeeze, 1e-6)
        self.grid = FINEST_GRID
        while len((thinned := self._thin())[0]) > MOST_LINES:
            self.grid = min(self.grid * 3 // 4, 1024)
        self._lines, self._drawn, self._line_of_street = thinned

    def for_page(self) -> dict[str, Any]:
        """Each line's two ends as four 16-bit grid coordinates, and what turns those into degrees."""
        step = self.span / self.grid
        return {
            "lines": packed(self._lines, "<u8"),
            "south": self.south,
            "west": self.west,
            "latStep": step,
            "lonStep": step / self.squeeze,
        }

    def speeds_km_h(self, seconds: Floats) -> Floats:
        """The speed along each line of the map."""
        metres, time = (
            np.bincount(self._line_of_street, of[self._drawn]) for of in (self._graph.length_m, seconds)
        )
        return np.asarray(3.6 * metres / np.maximum(time, 1e-9))

    def lines_with(self, streets: Bools) -> Bools:
        """Which lines of the map stand for any of these streets."""
        return np.bincount(self._line_of_street, streets[self._drawn]) > 0

    def _thin(self) -> tuple[Ints, Ints, Ints]:
        """The lines, which streets are long enough to be drawn, and the line of each of those."""
        graph = self._graph
        x = np.rint((graph.lon - self.west) * self.squeeze / self.span * self.grid).astype(np.uint64)
        y = np.rint((graph.lat - self.south) / self.span * self.grid).astype(np.uint64)
        point = x | y << np.uint64(16)
        ends = np.sort([point[graph.source], point[graph.target]], axis=0)
        drawn = ends[0] != ends[1]
        lines, line = np.unique((ends[0] | ends[1] << np.uint64(32))[drawn], return_inverse=True)
        return lines, drawn, line


def packed(values: Ints | Floats | Bools, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
