"""Where people board and alight within a zone, by time of day and direction of travel.

Counts are kept in cells of (period, end, heading, intersection), so their size depends on the map and not
on the number of trips.
"""

from dataclasses import dataclass

import numpy as np

from shareability.streets.graph import HOURS
from shareability.vocabulary.arrays import Array

PERIOD_HOURS = 3
PERIODS = HOURS // PERIOD_HOURS
ENDS = 2
SECTORS = 8
HEADINGS = SECTORS + 1
"""The compass sectors from one zone's middle to another's, and one more for trips within a zone."""

PERIOD_WEIGHTS = np.array([1.0, 0.25, 0.03, 0.03, 0.03])
"""What a trip counts for, by how many periods lie between it and the record."""
OTHER_HEADING_WEIGHT = 0.02


def heading_of(step: Array) -> Array:
    """The heading of a step given as east + north × i."""
    sector = np.round(np.angle(step) / (2 * np.pi) * SECTORS).astype(np.int64) % SECTORS
    return np.where(step == 0, SECTORS, sector)


def cells_of(ends: tuple[Array, Array], heading: Array, hour: Array, node_count: int) -> Array:
    """The cell of each trip's origin, and then that of each trip's destination."""
    shape = PERIODS, ENDS, HEADINGS, node_count
    period = hour // PERIOD_HOURS
    return np.concatenate(
        [np.ravel_multi_index((period, end, heading, nodes), shape) for end, nodes in enumerate(ends)]
    )


@dataclass(frozen=True)
class Boardings:
    """The trips in each cell that has any. Cells ascend."""

    cells: Array
    trips: Array

    @classmethod
    def summed(cls, cells: Array, trips: Array) -> "Boardings":
        distinct, position = np.unique(np.asarray(cells, np.int64), return_inverse=True)
        return cls(distinct, np.bincount(position, trips, len(distinct)).astype(np.int64))

    def weights(self, period: int, node_count: int) -> Array:
        """The trips that count for one period, as `[end, heading, intersection]`."""
        size = ENDS * HEADINGS * node_count
        seen_in, cell = np.divmod(self.cells, size)
        apart = np.minimum((seen_in - period) % PERIODS, (period - seen_in) % PERIODS)
        counts = np.bincount(cell, self.trips * PERIOD_WEIGHTS[apart], size).reshape(ENDS, HEADINGS, -1)
        return np.asarray(counts + OTHER_HEADING_WEIGHT * counts.sum(axis=1, keepdims=True))
