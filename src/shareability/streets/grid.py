"""A grid over a city's intersections, which finds the nearest one to most points in a few steps."""

import numpy as np

from shareability.plumbing.jit import as_array, kernel
from shareability.streets.graph import EARTH_RADIUS_M
from shareability.vocabulary.arrays import Floats, Int64s

UNSURE = -1
_LEAST_CELL = 125 / EARTH_RADIUS_M
_MOST_CELLS_A_SIDE = 1_000


class Grid:
    """Unit vectors in square cells, on the plane of the last two `axes`.

    Projecting onto a plane lengthens no chord, so whatever lies within a cell's width of a point is in the
    nine cells around it.
    """

    def __init__(self, vectors: Floats, axes: Floats) -> None:
        self._plane = as_array(axes[:, 1:], np.float64)
        flat = vectors @ self._plane
        self._cell = max(_LEAST_CELL, float(np.ptp(flat, axis=0).max()) / _MOST_CELLS_A_SIDE)
        self._corner = flat.min(axis=0) - 2.5 * self._cell  # Two empty cells surround the rest.
        cells = ((flat - self._corner) / self._cell).astype(np.int64)
        self._shape = cells.max(axis=0) + 3
        keys = cells[:, 0] * self._shape[1] + cells[:, 1]
        self._order = as_array(np.argsort(keys), np.int64)
        self._starts = as_array(
            np.searchsorted(keys[self._order], np.arange(self._shape.prod() + 1)), np.int64
        )
        self._vectors = as_array(vectors[self._order], np.float64)

    def nearest(self, lat: Floats, lon: Floats, reach: float, margin: float) -> Int64s:
        """Each point's nearest vector, or their count if none is within the chord `reach`.

        It is `UNSURE` where the nine cells do not settle that, or two chords differ by less than `margin`.
        """
        layout = self._plane, self._corner, self._cell, self._shape, self._starts, self._vectors, self._order
        return _nearest(as_array(lat, np.float64), as_array(lon, np.float64), float(reach), margin, *layout)


@kernel
def _nearest(
    lat: Floats, lon: Floats, reach: float, margin: float, plane: Floats, corner: Floats, cell: float,
    shape: Int64s, starts: Int64s, vectors: Floats, order: Int64s,
) -> Int64s:  # fmt: skip
    found = np.empty(len(lat), np.int64)
    for point in range(len(lat)):
        phi, turn = np.radians(lat[point]), np.radians(lon[point])
        x, y, z = np.cos(phi) * np.cos(turn), np.cos(phi) * np.sin(turn), np.sin(phi)
        row = int((x * plane[0, 0] + y * plane[1, 0] + z * plane[2, 0] - corner[0]) / cell)
        column = int((x * plane[0, 1] + y * plane[1, 1] + z * plane[2, 1] - corner[1]) / cell)
        best, least, second = 0, np.inf, np.inf
        if 0 < row < shape[0] - 1 and 0 < column < shape[1] - 1:
            for middle in range((row - 1) * shape[1] + column, (row + 2) * shape[1], shape[1]):
                for at in range(starts[middle - 1], starts[middle + 2]):
                    square = (vectors[at, 0] - x) ** 2 + (vectors[at, 1] - y) ** 2 + (vectors[at, 2] - z) ** 2
                    best = at if square < least else best
                    least, second = min(least, square), min(second, max(least, square))
        chord = np.sqrt(least)
        if chord + margin < min(cell, np.sqrt(second)):
            found[point] = order[best]
        else:
            found[point] = len(order) if reach + margin < min(cell, chord) else UNSURE
    return found
