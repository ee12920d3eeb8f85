"""Edges packed into one integer each, which sorts by node: node (24 bits), other node (24), seconds (16)."""

import numpy as np

from shareability.plumbing.jit import helper
from shareability.vocabulary.arrays import Int64s, Ints, UInt64s

NODE_BITS = 24
TICKS = 16  # the units of costs and duals in a second

_NODE, _OTHER, _NODE_MASK = np.uint64(40), np.uint64(16), np.uint64(2**NODE_BITS - 1)


def both_ways(one: Ints, two: Ints, seconds: Ints) -> UInt64s:
    one, two, seconds = one.astype(np.uint64), two.astype(np.uint64), seconds.astype(np.uint64)
    return np.append(one << _NODE | two << _OTHER | seconds, two << _NODE | one << _OTHER | seconds)


def merged(sorted_edges: UInt64s, more: UInt64s) -> UInt64s:
    """The distinct edges, sorted."""
    edges = np.concatenate([sorted_edges, more])
    edges[len(sorted_edges) :].sort()
    edges.sort(kind="stable")  # which merges two sorted runs in one pass
    return edges[np.append(edges[1:] != edges[:-1], True)] if len(edges) else edges


def offsets_of(edges: UInt64s, node_count: int) -> Int64s:
    """Where each node's edges begin."""
    return np.searchsorted(edges, np.arange(node_count + 1, dtype=np.uint64) << _NODE)


@helper
def other_of(edge: np.uint64) -> np.uint64:
    return edge >> _OTHER & _NODE_MASK


@helper
def cost_of(edge: np.uint64) -> np.int64:
    return np.int64(edge & np.uint64(2**16 - 1)) * TICKS
