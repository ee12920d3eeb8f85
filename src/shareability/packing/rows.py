"""Rows as the kernels take them, and the checks that a caller's arrays must pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shareability.plumbing.jit import as_array
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError

MAX_NODES = 2**30
MAX_WEIGHT = 2**20
"""With prices in 1/4096 of a unit, sums over all nodes stay within 64 bits."""


class Rows(NamedTuple):
    """Pairs and triples of nodes. A pair's third member is -1, so that in an array of n + 1 entries, one
    for each node and a spare, it names the spare."""

    n: int
    members: Array  # int32 [row, 3]
    weight: Array  # int32

    @property
    def is_triple(self) -> Array:
        return self.members[:, 2] >= 0

    def take(self, indexes: Array) -> "Rows":
        return Rows(self.n, self.members.take(indexes, axis=0), self.weight[indexes])

    def value(self, chosen: Array) -> int:
        return int(self.weight[chosen].sum(dtype=np.int64))

    def mean_weight(self) -> float:
        """The scale of the problem: the mean of the positive weights, or 1 if there is none."""
        positive = self.weight > 0
        return float(self.weight.mean(where=positive)) if positive.any() else 1.0


def checked_rows(n: int, members: ArrayLike, weight: ArrayLike) -> Rows:
    """The caller's rows, or an `InputError` that names the first thing wrong with them."""
    if not isinstance(n, int | np.integer) or not 0 <= n <= MAX_NODES:
        raise InputError(f"n must be the number of nodes, an integer from 0 to {MAX_NODES:,}, but is {n!r}.")
    cure = "Give three members and one weight for each row, with -1 as a pair's third member."
    try:
        members, weight = np.asarray(members), np.asarray(weight)
    except ValueError:
        raise InputError(f"The rows differ in length. {cure}") from None
    if not members.size and not weight.size:
        return Rows(int(n), np.empty((0, 3), np.int32), np.empty(0, np.int32))
    if weight.ndim != 1 or members.shape != (len(weight), 3):
        raise InputError(f"members has the shape {members.shape} and weight {weight.shape}. {cure}")
    for name, values in (("members", members), ("weight", weight)):
        if values.dtype.kind not in "iu":
            raise InputError(
                f"{name} must hold integers, but holds {values.dtype}. Convert with astype(int)."
            )
    a, b, c = members.T
    outside = (a < 0) | (b < 0) | (c < -1) | (a >= n) | (b >= n) | (c >= n)
    _refuse(outside, members, f"Number the nodes from 0 to {n - 1}, with -1 only as a pair's third member.")
    _refuse((a == b) | (a == c) | (b == c), members, "Name each node at most once in a row.")
    too_large = (weight > MAX_WEIGHT) | (weight < -MAX_WEIGHT)
    _refuse(too_large, weight, f"Scale the weights to lie between {-MAX_WEIGHT:,} and {MAX_WEIGHT:,}.")
    return Rows(int(n), as_array(members, np.int32), as_array(weight, np.int32))


def _refuse(bad: Array, values: Array, cure: str) -> None:
    if bad.any():
        raise InputError(f"Row {bad.argmax()} holds {values[bad.argmax()].tolist()}. {cure}")
