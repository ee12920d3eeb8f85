"""Saturation curves: the share of trips shared against the trips in a day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shareability.vocabulary.arrays import Floats

SATURATED_SHARE = 0.9
"""Sharing counts as saturated where a curve reaches this share."""


@dataclass(frozen=True)
class Curve:
    """`k * x**n / (1 + k * x**n)`, and how well it fits."""

    k: float
    n: float
    r_squared: float

    def __call__(self, trips: ArrayLike) -> Floats:
        return _logistic(np.log(self.k) + self.n * np.log(trips))

    def trips_at(self, share: float) -> float:
        return float(np.exp((np.log(share / (1 - share)) - np.log(self.k)) / self.n))


def fit_curve(trips: ArrayLike, shares: ArrayLike, n: float | None = None) -> Curve | None:
    """The least-squares Hill curve, by Levenberg-Marquardt; `n=1` makes it Langmuir's.

    None if the points determine no rising curve. `k` spans many orders of magnitude and moves with `n`,
    so the search is over the log-odds at the middle demand, which does neither.
    """
    from scipy.optimize import least_squares

    log_trips, observed = np.log(np.asarray(trips, dtype=float)), np.asarray(shares, dtype=float)
    if len(np.unique(log_trips)) < 3 or np.ptp(observed) == 0:
        return None
    middle = log_trips.mean()

    def residuals(guess: Floats) -> Floats:
        return np.asarray(_logistic(guess[0] + (n or guess[1]) * (log_trips - middle)) - observed)

    odds = np.log(observed.mean() / (1 - observed.mean()))
    fit = least_squares(residuals, [odds] if n else [odds, 1.0], method="lm", xtol=1e-12, ftol=1e-12)
    exponent = float(n or fit.x[1])
    if not (fit.success and 0.05 < exponent < 20):
        return None
    r_squared = 1 - np.sum(fit.fun**2) / np.sum((observed - observed.mean()) ** 2)
    return Curve(float(np.exp(fit.x[0] - exponent * middle)), exponent, float(r_squared))


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)
