"""Sums by group, for histograms."""

import numpy as np

from shareability.vocabulary.arrays import Bools, Int64s, Ints


def sum_by(group: Ints, values: Ints | Bools, groups: int = 0) -> Int64s:
    """The sum of whole `values` in each group, exact below 2**53."""
    return np.bincount(group, values, minlength=groups).astype(np.int64)
