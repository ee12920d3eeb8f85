"""The fit of Santi et al. (2014): scale every used street up or down by one step while the error falls."""

from typing import NamedTuple

import numpy as np

from shareability.fitting.neighbours import neighbours_of, spread_speeds
from shareability.fitting.observations import Observations, screen, within_speed_limits
from shareability.routing import FastestPaths, Router
from shareability.vocabulary.arrays import Bools, Floats

_FIRST_STEP, _LAST_STEP, _SHRINK = 1.2, 1.0001, 0.75
# Routing again can undo a step's gain, so the paper's rule alone need not ever stop.
MOST_ROUNDS = 200


class PaperFit(NamedTuple):
    seconds: Floats  # on each street
    imputed: Bools  # the streets on no observation's path, which took their neighbours' speed


def fit_paper(router: Router, observations: Observations) -> PaperFit | None:
    """None if no observation passes the screening."""
    kept, speed = screen(router, observations)
    if not len(kept):
        return None
    length_m = router.graph.length_m
    seconds = length_m / speed.mean()
    for _ in range(MOST_ROUNDS):
        paths = router.with_times(seconds).fastest_paths(kept.origin, kept.destination)
        is_used = paths.load(np.ones(len(kept))) > 0
        better = _step(paths, kept, seconds, is_used, length_m)
        if better is None:
            break
        seconds = better
    speeds = spread_speeds(neighbours_of(router.graph), length_m / seconds, is_used)
    return PaperFit(length_m / speeds, ~is_used)


def _step(
    paths: FastestPaths, kept: Observations, seconds: Floats, is_used: Bools, length_m: Floats
) -> Floats | None:
    """The times after the largest step that lowers the error on these paths, if there is one."""
    observed_s, estimate_s = kept.mean_s, paths.total(seconds)
    error = np.sum(np.abs(estimate_s - observed_s) / observed_s)
    is_too_fast = paths.load((estimate_s - observed_s) * kept.trips) < 0
    step = _FIRST_STEP
    while step >= _LAST_STEP:
        scaled = within_speed_limits(np.where(is_too_fast, seconds * step, seconds / step), length_m)
        trial = np.where(is_used, scaled, seconds)
        if np.sum(np.abs(paths.total(trial) - observed_s) / observed_s) < error:
            return trial
        step = 1 + (step - 1) * _SHRINK
    return None
