"""Where people board and alight within a zone, by time of day and direction of travel.

Counts are kept in cells of (period, end, heading, intersection), so their size depends on the map and not
on the number of trips.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shareability.streets.graph import EARTH_RADIUS_M, HOURS, StreetGraph
from shareability.vocabulary.arrays import Floats, Int64s, Ints

Places = NDArray[np.complex128]
"""Points or steps on a plane, as metres east + metres north × i."""

PERIOD_HOURS = 3
PERIODS = HOURS // PERIOD_HOURS
ENDS = 2
SECTORS = 8
HEADINGS = SECTORS + 1
"""The compass sectors from one zone's middle to another's, and one more for trips within a zone."""

PERIOD_WEIGHTS = np.array([1.0, 0.25, 0.03, 0.03, 0.03])
"""What a trip counts for, by how many periods lie between it and the record."""
OTHER_HEADING_WEIGHT = 0.02


def places_of(graph: StreetGraph) -> Places:
    east = (graph.lon - graph.lon[0] + 180) % 360 - 180
    degrees = east * np.cos(np.radians(graph.lat[0])) + 1j * (graph.lat - graph.lat[0])
    return np.asarray(np.radians(EARTH_RADIUS_M) * degrees)


def heading_of(step: Places) -> Int64s:
    sector = np.round(np.angle(step) / (2 * np.pi) * SECTORS).astype(np.int64) % SECTORS
    return np.where(step == 0, SECTORS, sector)


def cells_of(ends: tuple[Ints, Ints], heading: Ints, hour: Ints, node_count: int) -> Int64s:
    """The cell of each trip's origin, and then that of each trip's destination."""
    shape = PERIODS, ENDS, HEADINGS, node_count
    period = hour // PERIOD_HOURS
    return np.concatenate(
        [np.ravel_multi_index((period, end, heading, nodes), shape) for end, nodes in enumerate(ends)]
    )


@dataclass(frozen=True)
class Boardings:
    """The trips in each cell that has any. Cells ascend."""

    cells: Int64s
    trips: Int64s

    @classmethod
    def summed(cls, cells: Ints, trips: Ints) -> "Boardings":
        distinct, position = np.unique(np.asarray(cells, np.int64), return_inverse=True)
        return cls(distinct, np.bincount(position, trips, len(distinct)).astype(np.int64))

    def weights(self, period: int, node_count: int) -> Floats:
        """The trips that count for one period, as `[end, heading, intersection]`."""
        size = ENDS * HEADINGS * node_count
        seen_in, cell = np.divmod(self.cells, size)
        apart = np.minimum((seen_in - period) % PERIODS, (period - seen_in) % PERIODS)
        counts = np.bincount(cell, self.trips * PERIOD_WEIGHTS[apart], size).reshape(ENDS, HEADINGS, -1)
        return np.asarray(counts + OTHER_HEADING_WEIGHT * counts.sum(axis=1, keepdims=True))
