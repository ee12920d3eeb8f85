"""How well a slice's street times explain its trips: the paper's Table S1, and the error on unseen trips."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from shareability.fitting.held_out import SliceTrips
from shareability.fitting.observations import Observations, screen
from shareability.fitting.slices import slice_count
from shareability.routing import TravelTimes
from shareability.streets.graph import HOURS, day_type_of
from shareability.vocabulary.arrays import Floats, Int64s
from shareability.vocabulary.schemas import FIT_QUALITY


@dataclass(frozen=True)
class Quality:
    """The figures of a row of `fit_quality`. A mean of nothing is None."""

    trips: int = 0
    observations: int = 0
    observations_kept: int = 0
    streets_covered: int = 0
    mean_speed_m_s: float | None = None
    fitted_error: float | None = None
    unseen_trips: int = 0
    unseen_error: float | None = None
    uniform_error: float | None = None


def assess_slice(
    times: TravelTimes, origin: ArrayLike, destination: ArrayLike, duration_s: ArrayLike
) -> Quality:
    """The quality of given times on all of one slice's trips, whose ends are positions in the graph."""
    return assess(SliceTrips.of_trips(times.router.graph, origin, destination, duration_s), times, times)


def assess(trips: SliceTrips, final: TravelTimes, trial: TravelTimes | None) -> Quality:
    """`trial` holds times that were fitted without the held-out trips, if any could be."""
    router, everything = final.router, trips.everything
    kept, _ = screen(router, everything)
    paths = final.fastest_paths(kept.origin, kept.destination)
    unseen, unseen_speed = screen(router, trips.held_out if trial else Observations.none())
    unseen_s = (trial or final).between(unseen.origin, unseen.destination)
    uniform_speed = best_uniform_speed(*screen(router, trips.seen))
    uniform_ratio = None if uniform_speed is None else unseen_speed / uniform_speed
    return Quality(
        trips=int(everything.trips.sum()),
        observations=len(everything),
        observations_kept=len(kept),
        streets_covered=int(np.count_nonzero(paths.load(np.ones(len(kept))))),
        mean_speed_m_s=_mean(paths.total(router.graph.length_m) / kept.mean_s, kept.trips),
        fitted_error=_mean(np.abs(paths.seconds / kept.mean_s - 1)),
        unseen_trips=int(unseen.trips.sum()),
        unseen_error=_mean(np.abs(unseen_s / unseen.mean_s - 1), unseen.trips),
        uniform_error=None if uniform_ratio is None else _mean(np.abs(uniform_ratio - 1), unseen.trips),
    )


def best_uniform_speed(kept: Observations, speed: Floats) -> float | None:
    """The one speed with the least mean relative error, which is a median weighted by speed."""
    if not len(kept):
        return None
    return float(np.quantile(speed, 0.5, weights=speed * kept.trips, method="inverted_cdf"))


def quality_table(by_slice: Mapping[int, Quality], fit: str, by_day_type: bool) -> pa.Table:
    """The `fit_quality` table, with a row for every slice, even one without trips."""
    rows = [
        {"hour": time_slice % HOURS, "day_type": day_type_of(time_slice, by_day_type), "fit": fit}
        | asdict(by_slice.get(time_slice, Quality()))
        for time_slice in range(slice_count(by_day_type))
    ]
    return pa.Table.from_pylist(rows, FIT_QUALITY.schema)


def _mean(values: Floats, weights: Int64s | None = None) -> float | None:
    return float(np.average(values, weights=weights)) if len(values) else None
