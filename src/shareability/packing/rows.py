"""Rows as the kernels take them, and the checks that a caller's arrays must pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shareability.plumbing.jit import as_array, helper, lean_kernel
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints
from shareability.vocabulary.errors import InputError

MAX_WIDTH = 6
MAX_NODES = 2**30
MAX_WEIGHT = 2**20
"""With prices in 1/4096 of a unit, sums over all nodes stay within 64 bits."""


class Rows(NamedTuple):
    """Weighted groups of nodes. A row with fewer members than the widest ends in -1s."""

    n: int
    members: Int32s  # [row, place]
    weight: Int32s

    @property
    def is_pair(self) -> Bools:
        return np.ones(len(self.weight), np.bool_) if self.members.shape[1] == 2 else self.members[:, 2] < 0

    def take(self, indexes: Int64s) -> "Rows":
        return Rows(self.n, self.members.take(indexes, axis=0), self.weight[indexes])

    def value(self, chosen: Int64s) -> int:
        return int(self.weight[chosen].sum(dtype=np.int64))

    def less(self, prices: Floats) -> Floats:
        """Each row's weight less the prices of its members."""
        rest, padded = self.weight.astype(np.float64), np.append(prices, 0)
        for column in self.members.T:
            rest -= padded[column]
        return rest

    def mean_weight(self) -> float:
        """The scale of the problem: the mean of the positive weights, or 1 if there is none."""
        positive = self.weight > 0
        return float(self.weight.mean(where=positive)) if positive.any() else 1.0


@helper
def size_of(members: Int32s, row: int) -> int:
    size = 2
    while size < members.shape[1] and members[row, size] >= 0:
        size += 1
    return size


@helper
def cost_of(members: Int32s, row: int, prices: Floats | Int64s) -> float:
    """The sum of the prices of a row's members."""
    cost: float = prices[members[row, 0]] + prices[members[row, 1]]
    for place in range(2, members.shape[1]):
        if members[row, place] < 0:
            break
        cost += prices[members[row, place]]
    return cost


def checked_rows(n: int, members: ArrayLike, weight: ArrayLike) -> Rows:
    """The caller's rows, or an `InputError` that names the first thing wrong with them."""
    if not isinstance(n, int | np.integer) or not 0 <= n <= MAX_NODES:
        raise InputError(f"n must be the number of nodes, an integer from 0 to {MAX_NODES:,}, but is {n!r}.")
    cure = f"Give each row one weight and 2 to {MAX_WIDTH} members, and fill up the shorter rows with -1."
    try:
        members, weight = np.asarray(members), np.asarray(weight)
    except ValueError:
        raise InputError(f"The rows differ in length. {cure}") from None
    if not members.size and not weight.size:
        return Rows(int(n), np.empty((0, 2), np.int32), np.empty(0, np.int32))
    if (
        weight.ndim != 1
        or members.ndim != 2
        or len(members) != len(weight)
        or not 2 <= members.shape[1] <= MAX_WIDTH
    ):
        raise InputError(f"members has the shape {members.shape} and weight {weight.shape}. {cure}")
    for name, values in (("members", members), ("weight", weight)):
        if values.dtype.kind not in "iu":
            raise InputError(
                f"{name} must hold integers, but holds {values.dtype}. Convert with astype(int)."
            )
    numbering = f"Number the nodes from 0 to {n - 1}, with -1 only at a row's end, after two members or more."
    _require_within(members, -1, n - 1, numbering)
    _require_within(
        weight,
        -MAX_WEIGHT,
        MAX_WEIGHT,
        f"Scale the weights to lie between {-MAX_WEIGHT:,} and {MAX_WEIGHT:,}.",
    )
    rows = Rows(int(n), as_array(members, np.int32), as_array(weight, np.int32))
    row, repeats = _first_malformed(rows.members)
    if row >= 0:
        raise _refusal(members, row, "Name each node at most once in a row." if repeats else numbering)
    return rows


def _require_within(values: Ints, low: int, high: int, cure: str) -> None:
    if values.min() < low or values.max() > high:
        raise _refusal(values, np.argwhere((values < low) | (values > high))[0, 0], cure)


def _refusal(values: Ints, row: int, cure: str) -> InputError:
    return InputError(f"Row {row} holds {values[row].tolist()}. {cure}")


@lean_kernel
def _first_malformed(members: Int32s) -> tuple[int, bool]:
    """The first row with a misplaced -1 or a repeated node, or -1, and whether it repeats a node."""
    for row in range(len(members)):
        size = size_of(members, row)
        for place in range(members.shape[1]):
            if (members[row, place] >= 0) != (place < size):
                return row, False
        for place in range(size):
            for earlier in range(place):
                if members[row, place] == members[row, earlier]:
                    return row, True
    return -1, False
