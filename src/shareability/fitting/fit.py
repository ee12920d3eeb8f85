"""A whole fit: times for every slice, and their quality.

Each slice is fitted twice. The trial fit lacks the held-out trips and gives the error on unseen trips. The
final fit has all trips and gives the times.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from shareability.fitting.held_out import SliceTrips
from shareability.fitting.observations import FASTEST_M_S, LONGEST_S, SHORTEST_S, SLOWEST_M_S, screen
from shareability.fitting.paper import PaperFit, fit_paper
from shareability.fitting.prior import Prior, fit_prior
from shareability.fitting.quality import Quality, assess, quality_table
from shareability.fitting.slices import Slices, slice_count
from shareability.fitting.smooth import Evidence, SmoothFit, seconds_at
from shareability.routing import router_for
from shareability.streets.graph import HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Bools, Floats
from shareability.vocabulary.errors import InputError

# Under the paper's fit, a slice with fewer kept observations takes the times of the nearest that has more.
FEWEST_OBSERVATIONS = 30
_SLICE_STIFFNESS, _TRIAL_ROUNDS, _FINAL_ROUNDS = 1.5, 2, 1


class NothingToFit(InputError):
    """No trip passes the screening."""


@dataclass(frozen=True)
class Fitted:
    times: StreetTimes
    quality: pa.Table  # of `fit_quality`
    imputed: Bools | None = None  # by slice and street, under the paper's fit


def fit_slices(slices: Slices, method: str) -> Fitted:
    if method not in _METHODS:
        raise InputError(f"There is no fit named {method!r}. Use one of {', '.join(_METHODS)}.")
    return _METHODS[method](slices)


def assess_slices(slices: Slices, times: StreetTimes) -> pa.Table:
    return quality_table(
        slices.each(partial(_assess_given, slices.graph, times.seconds)), "given", slices.by_day_type
    )


def _assess_given(graph: StreetGraph, seconds: Floats, time_slice: int, trips: SliceTrips) -> Quality:
    times = router_for(graph).with_times(seconds[time_slice])
    return assess(trips, times, times)


def _smooth(slices: Slices) -> Fitted:
    prior = slices.pooled(partial(fit_prior, slices.graph, slices.by_day_type))
    if prior is None:  # The few usable trips, if any, are all held out.
        return _paper(slices)
    fitted = slices.each(partial(_smooth_slice, slices.graph, prior))
    seconds = [
        fitted[key][0] if key in fitted else seconds_at(prior.of(key), slices.graph.length_m)
        for key in range(slice_count(slices.by_day_type))
    ]
    quality = {key: result[1] for key, result in fitted.items()}
    return Fitted(StreetTimes(np.stack(seconds)), quality_table(quality, "smooth", slices.by_day_type))


def _smooth_slice(
    graph: StreetGraph, prior: Prior, time_slice: int, trips: SliceTrips
) -> tuple[Floats, Quality]:
    fit, expected = SmoothFit(router_for(graph)), prior.of(time_slice)
    seen, everything = (Evidence.of(screen(fit.router, part)[0]) for part in (trips.seen, trips.everything))
    trial = fit.paces(seen, expected, _SLICE_STIFFNESS, _TRIAL_ROUNDS)
    final = fit.paces(everything, expected, _SLICE_STIFFNESS, _FINAL_ROUNDS, start=trial)
    return seconds_at(final, graph.length_m), assess(trips, fit.times(final), fit.times(trial))


def _paper(slices: Slices) -> Fitted:
    results = slices.each(partial(_paper_slice, slices.graph))
    fitted = {key: result for key, result in results.items() if result is not None}
    if not fitted:
        raise _nothing_to_fit()
    enough = min(FEWEST_OBSERVATIONS, max(quality.observations_kept for _, quality in fitted.values()))
    sound = sorted(key for key, (_, quality) in fitted.items() if quality.observations_kept >= enough)
    nearest = (min(sound, key=partial(_remoteness, key)) for key in range(slice_count(slices.by_day_type)))
    seconds, imputed = map(np.stack, zip(*(fitted[key][0] for key in nearest), strict=True))
    quality = {key: fitted[key][1] for key in sound}
    if thin := results.keys() - quality.keys():
        quality |= slices.each(partial(_assess_given, slices.graph, seconds), only=thin)
    return Fitted(StreetTimes(seconds), quality_table(quality, "paper", slices.by_day_type), imputed)


def _paper_slice(graph: StreetGraph, time_slice: int, trips: SliceTrips) -> tuple[PaperFit, Quality] | None:
    router = router_for(graph)
    final = fit_paper(router, trips.everything)
    if final is None:
        return None
    trial = fit_paper(router, trips.seen) if len(trips.held_out) else None
    return final, assess(trips, router.with_times(final.seconds), trial and router.with_times(trial.seconds))


def _remoteness(one: int, other: int) -> float:
    """Hours apart around the clock. Another day type counts as an hour and a half."""
    apart = (one - other) % HOURS
    return min(apart, HOURS - apart) + 1.5 * (one // HOURS != other // HOURS)


def _nothing_to_fit() -> NothingToFit:
    return NothingToFit(
        f"Street times cannot be fitted: no trip lasts from {SHORTEST_S} to {LONGEST_S:,} s at a speed from "
        f"{SLOWEST_M_S:g} to {FASTEST_M_S:g} m/s.\nGive more trips, or your own times with --street-times."
    )


_METHODS = {"paper": _paper, "smooth": _smooth}
