"""Edge arrays as the solvers take them, and the checks that callers' arrays must pass."""

import operator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Ints, UInt32s
from shareability.vocabulary.errors import InputError

T = TypeVar("T", bound=np.generic)

MAX_NODES = 2**30
MAX_EDGES = 2**31 - 1
MAX_WEIGHT = 2**50


class Edges(NamedTuple):
    """A checked graph. The arrays are read-only, so that a caller's own never need copying."""

    n: int
    u: UInt32s
    v: UInt32s
    weight: Ints | None  # int32 or int64, or None to count each edge as 1.

    def weights(self) -> Ints:
        """A weight for each edge, also where each counts as 1."""
        return _read_only(np.ones(len(self.u), np.int32), np.int32) if self.weight is None else self.weight

    def take(self, indexes: Ints) -> "Edges":
        """The same nodes with only the edges at `indexes`."""
        u, v = _read_only(self.u.take(indexes), np.uint32), _read_only(self.v.take(indexes), np.uint32)
        weight = self.weight
        if weight is not None:
            weight = _read_only(weight.take(indexes), weight.dtype.type)
        return Edges(self.n, u, v, weight)


def checked_edges(n: int, u: ArrayLike, v: ArrayLike, weight: ArrayLike | None) -> Edges:
    """The caller's graph, or an `InputError` that names the first thing wrong with it."""
    n = _node_count(n)
    u, v = _nodes("u", u, n), _nodes("v", v, n)
    weight = None if weight is None else _weights(weight)
    for name, values in (("v", v), ("weight", weight)):
        if values is not None and len(values) != len(u):
            raise InputError(
                f"u has {len(u):,} entries but {name} has {len(values):,}. Give one entry for each edge."
            )
    if _has_loop(u, v):
        edge = (u == v).argmax()
        raise InputError(f"Edge {edge} joins node {u[edge]} to itself. Remove the edges with u == v.")
    return Edges(n, u, v, weight)


def _node_count(n: int) -> int:
    try:
        count = operator.index(n)
    except TypeError:
        raise InputError(f"n must be the number of nodes, an integer, but is {n!r}.") from None
    if not 0 <= count <= MAX_NODES:
        raise InputError(f"n must be the number of nodes, from 0 to {MAX_NODES:,}, but is {count:,}.")
    return count


def _nodes(name: str, values: ArrayLike, n: int) -> UInt32s:
    nodes = _integers(name, values, "Number the nodes from 0 to n - 1.")
    # Kernels index faster with unsigned numbers, which cannot count from the end.
    if nodes.dtype == np.int32:
        if _all_below(unsigned := _read_only(nodes.view(np.uint32), np.uint32), n):
            return unsigned
    elif not len(nodes) or (nodes.min() >= 0 and nodes.max() < n):
        return _read_only(nodes, np.uint32)
    edge = ((nodes < 0) | (nodes >= n)).argmax()
    raise InputError(f"{name}[{edge}] is {nodes[edge]}, but n is {n}. Number the nodes from 0 to n - 1.")


def _weights(values: ArrayLike) -> Ints:
    weight = _integers("weight", values, "Scale the weights, round them and convert with astype(int).")
    if np.can_cast(weight.dtype, np.int32) or not len(weight):
        return _read_only(weight, np.int32)
    if weight.min() < -MAX_WEIGHT or weight.max() > MAX_WEIGHT:
        edge = ((weight < -MAX_WEIGHT) | (weight > MAX_WEIGHT)).argmax()
        raise InputError(
            f"weight[{edge}] is {weight[edge]}, which could overflow. "
            "Scale the weights to lie between -2**50 and 2**50."
        )
    return _read_only(weight, np.int64)


def _integers(name: str, values: ArrayLike, cure: str) -> Ints:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Remove those edges.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat sequence, with one integer for each edge.") from None
    if array.ndim != 1:
        raise InputError(f"{name} must have one integer for each edge, but its shape is {array.shape}.")
    if len(array) > MAX_EDGES:
        raise InputError(f"{name} has {len(array):,} entries. Split the graph: the most is {MAX_EDGES:,}.")
    if not len(array) or array.dtype.kind in "iu":
        return array
    if array.dtype == object and all(isinstance(value, int | np.integer) for value in array):
        return array  # Perhaps too long for 64 bits, which the range checks will say.
    raise InputError(f"{name} must hold integers, but holds {array.dtype}. {cure}")


def _read_only(values: Ints, dtype: type[T]) -> NDArray[T]:
    array = np.ascontiguousarray(values, dtype)
    view = array.view() if array.flags.aligned else array.copy()
    view.setflags(write=False)
    return view


@lean_kernel
def _all_below(nodes: UInt32s, n: int) -> bool:
    most = np.uint32(0)
    for edge in range(len(nodes)):
        most = max(most, nodes[edge])
    return bool(most < n) or not len(nodes)


@lean_kernel
def _has_loop(u: UInt32s, v: UInt32s) -> bool:
    found = False
    for edge in range(len(u)):
        found |= u[edge] == v[edge]
    return found
