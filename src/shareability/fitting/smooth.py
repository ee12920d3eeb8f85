"""The smooth fit of one set of observations: a robust loss, held close to a prior.

A street's pace is the logarithm of its seconds per metre. The fit minimises

    sum of weight * loss(log estimate - log observed)  +  change' * penalty * change / 2

where `change` is the paces less the prior's. Each round routes the observations again, and takes one
Gauss-Newton step with the loss as reweighted least squares.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from shareability.fitting.neighbours import goes_straight_on, neighbours_of
from shareability.fitting.observations import FASTEST_M_S, SLOWEST_M_S, Observations
from shareability.routing import Router, TravelTimes
from shareability.vocabulary.arrays import Floats, Int32s

_LOSS_KNEE = 0.2  # The loss is quadratic for log errors well under this, and linear beyond.
_COUNT_POWER = 0.7  # Trips with equal ends share errors, so n of them count as fewer than n.
_TURN_TIE = 0.05  # Two neighbours are tied by this, or by 1 if one goes straight on from the other.
_PRIOR_TIE = 0.003
_LONGEST_STEP = 0.7
_SOLVER_STEPS = 12


@dataclass(frozen=True)
class Evidence:
    """Screened observations as the loss sees them."""

    origin: Int32s
    destination: Int32s
    log_s: Floats
    weight: Floats

    @classmethod
    def of(cls, kept: Observations, level: Floats | float = 0.0, share: Floats | float = 1.0) -> "Evidence":
        """`level` is taken off the log durations, and `share` scales the weights."""
        return cls(
            kept.origin, kept.destination, np.log(kept.mean_s) - level, share * kept.trips**_COUNT_POWER
        )


class SmoothFit:
    def __init__(self, router: Router) -> None:
        self.router = router
        pairs = neighbours_of(router.graph).tocoo()
        tie = np.where(goes_straight_on(router.graph, pairs.row, pairs.col), 1.0, _TURN_TIE)
        ties = csr_array((tie, (pairs.row, pairs.col)), shape=pairs.shape)
        self._roughness = csr_array(diags_array(ties.sum(axis=1)) - ties)

    def times(self, pace: Floats) -> TravelTimes:
        return self.router.with_times(seconds_at(pace, self.router.graph.length_m))

    def paces(
        self, evidence: Evidence, prior: Floats, stiffness: float, rounds: int, start: Floats | None = None
    ) -> Floats:
        """`stiffness` scales the penalty on neighbours that change unequally."""
        if not len(evidence.log_s):
            return prior
        penalty = csr_array(stiffness * self._roughness + diags_array(np.full(len(prior), _PRIOR_TIE)))
        pace = prior if start is None else start
        for _ in range(rounds):
            step = self._step(evidence, pace, prior, penalty)
            pace = _within_limits(pace + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
        return pace

    def _step(self, evidence: Evidence, pace: Floats, prior: Floats, penalty: csr_array) -> Floats:
        seconds = seconds_at(pace, self.router.graph.length_m)
        paths = self.router.with_times(seconds).fastest_paths(evidence.origin, evidence.destination)
        error = np.log(paths.seconds) - evidence.log_s
        weight = evidence.weight / np.sqrt(1 + (error / _LOSS_KNEE) ** 2)
        slope = seconds * paths.load(weight * error / paths.seconds) + penalty @ (pace - prior)
        bend = weight / paths.seconds**2

        def curvature(direction: Floats) -> Floats:
            return np.asarray(
                seconds * paths.load(bend * paths.total(seconds * direction)) + penalty @ direction
            )

        return _solve(curvature, seconds**2 * paths.load(bend) + penalty.diagonal(), -slope)


def seconds_at(pace: Floats, length_m: Floats) -> Floats:
    return np.asarray(length_m * np.exp(_within_limits(pace)))


def _within_limits(pace: Floats) -> Floats:
    return np.asarray(np.clip(pace, -np.log(FASTEST_M_S), -np.log(SLOWEST_M_S)))


def _solve(multiply: Callable[[Floats], Floats], diagonal: Floats, right: Floats) -> Floats:
    """A few steps of preconditioned conjugate gradients.

    SciPy's takes its dot products from BLAS, whose sums depend on the number of threads. These do not.
    """
    solution, direction, rest, previous = np.zeros(len(right)), np.zeros(len(right)), right, np.inf
    for _ in range(_SOLVER_STEPS):
        scaled = rest / diagonal
        size = np.sum(rest * scaled)
        if size < 1e-24:
            break
        direction = scaled + size / previous * direction
        image = multiply(direction)
        length = size / np.sum(direction * image)
        solution, rest, previous = solution + length * direction, rest - length * image, size
    return solution
