"""Where the fastest path of each pair of nodes turns from climbing to descending, and its time."""

import numpy as np

from shareability.plumbing.jit import kernel
from shareability.routing.hierarchy import DOWN, UP, Hierarchy
from shareability.routing.labels import hold, label_space
from shareability.routing.shortcuts import Shortcuts
from shareability.routing.single import FEW_PAIRS, meet_each
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Structs, UInt32s

# The origins' labels are stored this many values at a time (64 MB).
STORED_VALUES = 8_000_000


def meet(
    hierarchy: Hierarchy, shortcuts: Shortcuts, origins: Int32s, destinations: Int32s
) -> tuple[Floats, UInt32s]:
    """For each pair, the unrounded seconds and the depth of the highest node on the path."""
    tree, graph = hierarchy.tree, (hierarchy.tree, shortcuts.first, shortcuts.ends)
    if len(origins) <= FEW_PAIRS:
        return meet_each(origins, destinations, *graph)
    seconds, summits = np.empty(len(origins)), np.empty(len(origins), np.uint32)
    starts = np.flatnonzero(np.bincount(origins, minlength=1)).astype(np.int32)
    sizes = tree["depth"][starts].astype(np.int64) + 1
    breaks = np.flatnonzero(np.diff(np.cumsum(sizes) // STORED_VALUES)) + 1
    by_destination = sort_nodes(destinations, len(tree))
    stored_at = np.empty(len(tree), np.int64)
    for part, size in zip(np.split(starts, breaks), np.split(sizes, breaks), strict=True):
        stored_at[part] = np.cumsum(size) - size
        stored = np.empty(size.sum())
        _store_labels(part, UP, *graph, *label_space(hierarchy.height), stored_at, stored)
        pairs = by_destination
        if len(breaks):
            pairs = pairs[((part[0] <= origins) & (origins <= part[-1]))[pairs]]
        space = label_space(hierarchy.height)
        _meet(pairs, origins, destinations, DOWN, *graph, *space, stored_at, stored, seconds, summits)
    return seconds, summits


def sort_nodes(nodes: Int32s, node_count: int) -> Int64s:
    """A stable argsort, which NumPy does by radix when the numbers fit 16 bits."""
    return np.argsort(nodes.astype(np.min_scalar_type(node_count)), kind="stable")


@kernel
def _store_labels(
    nodes: Int32s,
    direction: int,
    tree: Structs,
    first: UInt32s,
    ends: Structs,
    labels: Floats,
    held: Int32s,
    stored_at: Int64s,
    stored: Floats,
) -> None:
    for index in range(len(nodes)):
        node = nodes[index]
        hold(node, direction, tree, first, ends, labels, held)
        depth, at = tree[node].depth, np.uint64(stored_at[node])
        for above in range(np.uint64(depth + 1)):
            stored[at + above] = labels[depth, above]


@kernel
def _meet(
    pairs: Int64s,
    origins: Int32s,
    destinations: Int32s,
    direction: int,
    tree: Structs,
    first: UInt32s,
    ends: Structs,
    labels: Floats,
    held: Int32s,
    stored_at: Int64s,
    stored: Floats,
    seconds: Floats,
    summits: UInt32s,
) -> None:
    """Tries every common ancestor. On a tie the one nearest the root wins."""
    current = -1
    for index in range(len(pairs)):
        pair = pairs[index]
        origin, destination = origins[pair], destinations[pair]
        if destination != current:
            hold(destination, direction, tree, first, ends, labels, held)
            current = destination
        depth, at = tree[destination].depth, np.uint64(stored_at[origin])
        common, span = 0, np.int64(depth) + 1
        while span > 1:
            half = span >> 1
            node = held[np.uint64(common + half)]
            common += half * ((node <= origin) & (origin < tree[np.uint32(node)].end))
            span -= half
        best, summit = np.inf, np.uint64(0)
        for above in range(np.uint64(common + 1)):
            through = stored[at + above] + labels[depth, above]
            if through < best:
                best, summit = through, np.uint64(above)
        seconds[pair], summits[pair] = best, summit
