"""Where a fit's work runs: here on arrays in this process, and in `stages` on Spark."""

from collections.abc import Callable, Collection, Mapping
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from shareability.fitting.held_out import SliceTrips, sampling_limits
from shareability.fitting.observations import Observations
from shareability.plumbing.threads import in_threads
from shareability.streets.graph import DAY_TYPES, HOURS, StreetGraph

T = TypeVar("T")
SliceSamples = Mapping[int, Observations]
"""A sample of each slice's observations."""


def slice_count(by_day_type: bool) -> int:
    return HOURS * (len(DAY_TYPES) if by_day_type else 1)


class Slices(Protocol):
    """The trips of every slice."""

    graph: StreetGraph
    by_day_type: bool

    def each(self, work: Callable[[int, SliceTrips], T], only: Collection[int] | None = None) -> dict[int, T]:
        """Calls `work` for each slice that has trips."""

    def pooled(self, work: Callable[[SliceSamples], T]) -> T:
        """Calls `work` once, with the samples of all slices."""


class LocalSlices:
    """Slices that are fitted in this process, on all its cores."""

    def __init__(
        self,
        graph: StreetGraph,
        by_day_type: bool,
        slices: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        duration_s: ArrayLike,
    ) -> None:
        self.graph, self.by_day_type = graph, by_day_type
        slices = np.asarray(slices)
        columns = [np.asarray(column) for column in (origin, destination, duration_s)]
        self._trips = {
            int(time_slice): SliceTrips.of_trips(graph, *(column[slices == time_slice] for column in columns))
            for time_slice in np.unique(slices)
        }

    def each(self, work: Callable[[int, SliceTrips], T], only: Collection[int] | None = None) -> dict[int, T]:
        keys = [key for key in self._trips if only is None or key in only]
        return dict(zip(keys, in_threads(lambda key: work(key, self._trips[key]), keys), strict=True))

    def pooled(self, work: Callable[[SliceSamples], T]) -> T:
        limits = sampling_limits({key: len(trips.seen) for key, trips in self._trips.items()})
        return work({key: self._trips[key].sample(self.graph, limit) for key, limit in limits.items()})
