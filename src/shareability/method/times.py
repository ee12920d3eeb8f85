"""Street times fitted to rows of `trips` in this process. `stages.fit` groups the same work on Spark."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.fitting.fit import Fitted, assess_slices, fit_slices
from shareability.fitting.quality import quality_table
from shareability.fitting.slices import LocalSlices, slice_count
from shareability.method.trips import NO_GUIDE, guides
from shareability.records.options import STEADY_M_S
from shareability.streets.graph import StreetGraph, StreetTimes, slice_of
from shareability.vocabulary.arrays import Ints, seconds_of
from shareability.vocabulary.settings import DEFAULT_FIT, Settings

TIMING_COLUMNS = ["pickup_time", "dropoff_time", "origin", "destination", *NO_GUIDE]


def fit_times(trips: pa.Table, graph: StreetGraph, settings: Settings) -> tuple[StreetTimes, pa.Table]:
    """The times, and the rows of `fit_quality`."""
    fitted = fit_trips(trips, graph, settings.fit or DEFAULT_FIT, settings.day_types)
    return fitted.times, fitted.quality


def fit_trips(trips: pa.Table, graph: StreetGraph, method: str, by_day_type: bool = False) -> Fitted:
    if pc.all(trips["duration_modelled"]).as_py():
        return steady_times(graph, by_day_type)
    return fit_slices(_slices(trips, graph, by_day_type), method)


def steady_times(graph: StreetGraph, by_day_type: bool) -> Fitted:
    """For requests alone, none of which was driven: the speed by which their durations were modelled."""
    seconds = np.tile(graph.length_m / STEADY_M_S, (slice_count(by_day_type), 1))
    return Fitted(StreetTimes(seconds), quality_table({}, "steady", by_day_type))


def assess_times(trips: pa.Table, graph: StreetGraph, times: StreetTimes) -> pa.Table:
    """The rows of `fit_quality` for times that were given."""
    return assess_slices(_slices(trips, graph, times.by_day_type), times)


def timings(trips: pa.Table, graph: StreetGraph) -> tuple[Ints, Ints, Ints]:
    """The origins, destinations and durations that a fit goes by."""
    trips = guides(trips)
    ends = graph.positions(trips["origin"]), graph.positions(trips["destination"])
    return *ends, seconds_of(trips["dropoff_time"]) - seconds_of(trips["pickup_time"])


def _slices(trips: pa.Table, graph: StreetGraph, by_day_type: bool) -> LocalSlices:
    trips = guides(trips)
    slices = slice_of(trips["day"].to_numpy(), trips["hour"].to_numpy(), by_day_type)
    return LocalSlices(graph, by_day_type, slices, *timings(trips, graph))
