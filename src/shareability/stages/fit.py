"""Street times fitted to a DataFrame of trips. Spark groups them by slice, and one task fits each."""

import pickle
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar, cast

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from shareability.fitting.fit import Fitted, assess_slices, fit_slices
from shareability.fitting.held_out import SliceTrips, sampling_limits
from shareability.fitting.slices import SliceSamples, slice_count
from shareability.method.times import TIMING_COLUMNS, steady_times, timings
from shareability.stages.groups import GROUP, Group, by_group
from shareability.stages.session import cores_of
from shareability.streets.graph import HOURS, StreetGraph, StreetTimes

__all__ = ["Fitted", "assess_street_times", "fit_street_times"]
T = TypeVar("T")

_RESULTS = pa.schema({"slice": pa.int32(), "pickled": pa.binary()})


def fit_street_times(
    trips: DataFrame, graph: StreetGraph, method: str = "smooth", by_day_type: bool = False
) -> Fitted:
    """One travel time per street and slice, fitted to the trips' durations by `paper` or `smooth`."""
    if "duration_modelled" in trips.columns:
        is_modelled = F.col("duration_modelled").eqNullSafe(True)
        if trips.where(~is_modelled).isEmpty() and not trips.isEmpty():
            return steady_times(graph, by_day_type)
    return fit_slices(_Slices(trips, graph, by_day_type), method)


def assess_street_times(trips: DataFrame, graph: StreetGraph, times: StreetTimes) -> pa.Table:
    """The `fit_quality` table for times that were given."""
    return assess_slices(_Slices(trips, graph, times.by_day_type), times)


class _Slices:
    """`fitting.slices.Slices` over a DataFrame."""

    def __init__(self, trips: DataFrame, graph: StreetGraph, by_day_type: bool) -> None:
        self.graph, self.by_day_type = graph, by_day_type
        day_type = F.greatest(F.weekday("day") - 4, F.lit(0)) if by_day_type else F.lit(0)
        time_slice = (day_type * HOURS + F.col("hour")).cast("int")
        self._trips = trips.select(
            time_slice.alias(GROUP), *(each for each in TIMING_COLUMNS if each in trips.columns)
        )

    def each(self, work: Callable[[int, SliceTrips], T], only: Collection[int] | None = None) -> dict[int, T]:
        return _unpickled(self._each(work, only).toArrow())

    def pooled(self, work: Callable[[SliceSamples], T]) -> T:
        graph, limits = self.graph, sampling_limits(self.each(lambda _, trips: len(trips.seen)))
        if not limits:
            return work({})
        samples = self._each(lambda key, trips: trips.sample(graph, limits[key]), limits)
        together = samples.withColumn(GROUP, F.lit(0))
        found = by_group(together, lambda some: [_pickled(0, work(_unpickled(some.table())))], _RESULTS, 1)
        return cast(T, _unpickled(found.toArrow())[0])

    def _each(self, work: Callable[[int, SliceTrips], object], only: Collection[int] | None) -> DataFrame:
        graph = self.graph
        trips = self._trips if only is None else self._trips.where(F.col(GROUP).isin(*only))

        def on_slice(group: Group) -> Iterator[pa.Table]:
            found = SliceTrips.of_batches(graph, (timings(rows, graph) for rows in group.rows))
            if len(found):
                yield _pickled(group.number, work(group.number, found))

        tasks = min(slice_count(self.by_day_type), 2 * cores_of(trips.sparkSession))
        return by_group(trips, on_slice, _RESULTS, tasks)


def _pickled(time_slice: int, result: object) -> pa.Table:
    return pa.table([[time_slice], [pickle.dumps(result)]], schema=_RESULTS)


def _unpickled(rows: pa.Table) -> dict[int, Any]:
    return {row["slice"]: pickle.loads(row["pickled"]) for row in rows.sort_by("slice").to_pylist()}
