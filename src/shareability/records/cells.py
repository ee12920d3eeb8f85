"""Positions for ends whose coordinates are rounded, drawn within their cells."""

from threading import Lock
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from shareability.records.fingerprint import uniform
from shareability.records.options import ReadOptions
from shareability.streets.graph import StreetGraph
from shareability.streets.snap import Snapper
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

AS_ZONES_DEG = 0.005
"""A cell this large holds many intersections, and is drawn from as a zone is."""
_TRIES = 12
_HALF_DIAGONAL_M = 79_000  # Of a cell of one degree, at most.


class Cells:
    """A cell is the square of points that round to its middle."""

    def __init__(self, graph: StreetGraph, snapper: Snapper, options: ReadOptions) -> None:
        self._graph, self._snapper, self._options = graph, snapper, options
        self._samplers, self._lock = dict[float, "ZoneSampler"](), Lock()

    def draw_evenly(self, lat: Floats, lon: Floats, side_deg: Floats, keys: Int64s) -> tuple[Int32s, Bools]:
        """The intersection of the first point of the cell that has one in reach, and whether there is one.

        If no draw has, it is the intersection nearest the middle, provided that it lies in the cell.
        """
        positions, is_placed = np.zeros(len(lat), np.int32), np.zeros(len(lat), bool)
        reach_m = side_deg * _HALF_DIAGONAL_M + self._options.max_snap_m
        nearest, apart_m = self._snapper.nearest(lat, lon, reach_m.max())
        for attempt in range(_TRIES):
            rows = np.flatnonzero(~is_placed & (apart_m <= reach_m))
            north, east = (
                side_deg[rows] * (uniform(keys[rows], 2 * attempt + axis) - 0.5) for axis in (0, 1)
            )
            positions[rows], metres = self._snapper.nearest(
                lat[rows] + north, lon[rows] + east, self._options.max_snap_m
            )
            is_placed[rows] = metres < self._options.max_snap_m
        corner = self._graph.lat[nearest] - lat, self._graph.lon[nearest] - lon
        is_missed = ~is_placed & (np.abs(corner).max(axis=0) <= side_deg / 2)
        return np.where(is_missed, nearest, positions), is_placed | is_missed

    def draw_as_zones(
        self, lat: Floats, lon: Floats, side_deg: float, distance_m: Floats, hour: Ints, keys: Int64s
    ) -> tuple[Int32s, Bools]:
        """Both ends as `[end, record]`, and whether both cells hold an intersection."""
        start, end = (pa.array(self._cells_of(*point, side_deg)) for point in zip(lat, lon, strict=True))
        ends = np.array(self._sampler(side_deg).draw(start, end, distance_m, hour, keys))
        return ends, np.asarray((ends >= 0).all(axis=0))

    def _cells_of(self, lat: Floats, lon: Floats, side_deg: float) -> Int64s:
        north, east = self._options.shift or (0, 0)
        row, column = (
            np.rint(axis / side_deg).astype(np.int64) + 10**5 for axis in (lat - north, lon - east)
        )
        return row * 10**6 + column

    def _sampler(self, side_deg: float) -> "ZoneSampler":
        from shareability.zones import ZoneSampler  # It loads Numba, which exact coordinates do without.

        with self._lock:
            if side_deg not in self._samplers:
                cells = self._cells_of(self._graph.lat, self._graph.lon, side_deg)
                order = np.argsort(cells, kind="stable")
                ids, starts = np.unique(cells[order], return_index=True)
                members = dict(zip(map(str, ids), np.split(order, starts[1:]), strict=True))
                self._samplers[side_deg] = ZoneSampler.of(self._graph, members).with_seed(self._options.seed)
            return self._samplers[side_deg]
