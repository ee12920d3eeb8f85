"""The travel times between new requests' ends and other requests' ends, in one slice."""

import numpy as np

from shareability.plumbing.jit import lean_kernel
from shareability.routing import TravelTimes
from shareability.sharing.rule import set_direct
from shareability.vocabulary.arrays import Int64s, Structs, UInt16s, UInt32s

WHOLE_TABLE_NODES = 6_000
"""A city up to this size can keep every time of a slice, both ways round: at most 144 MB."""

NODES_PER_SMALL_TABLE = 64
"""The whole table costs about as much as one small table for each so many intersections."""

Tables = tuple[UInt16s, UInt16s, UInt32s, UInt32s]


class Legs:
    """Routes only what each batch needs, until that has cost as much as the whole table would."""

    def __init__(self, times: TravelTimes) -> None:
        self._times = times
        nodes = np.arange(times.router.graph.node_count, dtype=np.uint32)
        self._row_of, self._column_of = nodes, nodes.copy()
        self._whole: Tables | None = None
        self._small_tables = 0

    def time_directly(self, requests: Structs, slots: UInt32s) -> None:
        """Give `requests[slots]` their direct times."""
        ends = requests["origin"][slots], requests["destination"][slots]
        direct_s = self._whole[0][ends] if self._whole else self._times.between(*ends)
        _set_direct(requests, slots, direct_s.astype(np.int64))

    def tables(self, requests: Structs, newcomers: UInt32s, queue: UInt32s, past: Structs) -> Tables:
        """Seconds from and to the newcomers' ends, and each intersection's row and column in them."""
        count = len(self._row_of)
        if not self._whole and count <= min(WHOLE_TABLE_NODES, NODES_PER_SMALL_TABLE * self._small_tables):
            nodes = np.arange(count, dtype=np.uint32)
            self._whole = self._times.table(nodes, nodes), self._times.table_to(nodes, nodes), nodes, nodes
        if self._whole:
            return self._whole
        self._small_tables += 1
        rows, columns = _ends(requests[newcomers]), _ends(requests[queue], past)
        self._row_of[rows], self._column_of[columns] = np.arange(len(rows)), np.arange(len(columns))
        outward, inward = self._times.table(rows, columns), self._times.table_to(rows, columns)
        return outward, inward, self._row_of, self._column_of


def _ends(*groups: Structs) -> UInt32s:
    return np.concatenate([group[end] for group in groups for end in ("origin", "destination")])


@lean_kernel
def _set_direct(requests: Structs, slots: UInt32s, direct_s: Int64s) -> None:
    for index in range(len(slots)):
        set_direct(requests[slots[index]], direct_s[index])
