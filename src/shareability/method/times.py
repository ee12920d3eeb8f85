"""Street times fitted to rows of `trips` in this process. `stages.slices` groups the same work on Spark."""

import pyarrow as pa
import pyarrow.compute as pc

from shareability.fitting.fit import assess_slices, fit_slices
from shareability.fitting.slices import LocalSlices
from shareability.streets.graph import StreetGraph, StreetTimes, slice_of
from shareability.vocabulary.arrays import Ints, seconds_of
from shareability.vocabulary.settings import DEFAULT_FIT, Settings

TIMING_COLUMNS = [
    "trip_id",
    "day",
    "hour",
    "pickup_time",
    "dropoff_time",
    "origin",
    "destination",
    "already_pooled",
]


def fit_times(trips: pa.Table, graph: StreetGraph, settings: Settings) -> tuple[StreetTimes, pa.Table]:
    """The times, and the rows of `fit_quality`."""
    fitted = fit_slices(_slices(trips, graph, settings.day_types), settings.fit or DEFAULT_FIT)
    return fitted.times, fitted.quality


def assess_times(trips: pa.Table, graph: StreetGraph, times: StreetTimes) -> pa.Table:
    """The rows of `fit_quality` for times that were given."""
    return assess_slices(_slices(trips, graph, times.by_day_type), times)


def timings(trips: pa.Table, graph: StreetGraph) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """The days, hours, origins, destinations and durations that a fit goes by.

    A ride that was already pooled went out of its way, so it says nothing of the streets.
    """
    trips = trips.select(TIMING_COLUMNS).filter(pc.invert(trips["already_pooled"]))
    ends = graph.positions(trips["origin"]), graph.positions(trips["destination"])
    duration_s = seconds_of(trips["dropoff_time"]) - seconds_of(trips["pickup_time"])
    return trips["day"].to_numpy(), trips["hour"].to_numpy(), *ends, duration_s


def _slices(trips: pa.Table, graph: StreetGraph, by_day_type: bool) -> LocalSlices:
    day, hour, *columns = timings(trips, graph)
    return LocalSlices(graph, by_day_type, slice_of(day, hour, by_day_type), *columns)
