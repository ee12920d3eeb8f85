"""The policy that moves idle vehicles towards the demand of the recent past."""

import numpy as np
from scipy.sparse import csr_array

from shareability.dispatch.batch import Batch
from shareability.vocabulary.arrays import Floats, Int64s, UInt16s

_MOST_AREAS = 400
_MOST_CANDIDATES = 5_000
"""With no whole table, the centres of areas are chosen among so many intersections."""
_NODES_AT_ONCE = 20_000
_HALF_LIFE_S = 1_800
_HORIZON_S = 600
"""How far ahead demand is expected, and vehicles that will be free are counted."""
_EDGE = 0.4
"""The share of the longest wait over which a vehicle's reach fades."""
_RELIEF = 3.0
"""One vehicle for each request leaves exp(-_RELIEF) of the risk."""
_RIVALS = 1.0
"""Requests counted beyond those expected, so that one vehicle never makes a quiet area quite safe."""


class Rebalancing:
    """Moves an idle vehicle where that should spare a refusal for each `worth_s` seconds that it drives.

    The map is cut into areas, and each expects the requests of its recent past. A vehicle is shared among the
    requests that it can reach in time from where it will be free, and an area's risk of a refusal falls
    exponentially with its vehicles per request. The best move is made while there is one that pays.
    An instance learns as it goes, so it serves one dispatcher.
    """

    def __init__(self, worth_s: float = 1_000) -> None:
        self._worth_s = worth_s
        self._centres = self._area_of = np.empty(0, np.int64)
        self._seen = np.empty(0)
        self._seen_for_s, self._until = 0.0, 0
        self._last_reach: dict[tuple[int, int], tuple[Floats, csr_array]] = {}

    def __call__(self, batch: Batch) -> None:
        demand, vehicles = self._expected(batch), batch.vehicles
        stays = vehicles["shift_end"] > batch.now + _HORIZON_S
        is_free = (vehicles["stops"] == 0) & (vehicles["shift_start"] <= batch.now)
        idle = np.flatnonzero(stays & is_free & (vehicles["free_node"] == vehicles["node"]))
        if not len(idle):
            return
        drive_s, reach = self._reach(batch)
        share = np.repeat(_RELIEF / (_RIVALS + reach @ demand), np.diff(reach.indptr))
        relief = _like(reach, share * reach.data)
        area = self._area_of[vehicles["free_node"]]
        soon = np.clip(1 - (vehicles["free_at"] - batch.now) / _HORIZON_S, 0, 1)
        risk = demand * np.exp(-(np.bincount(area, stays * np.where(is_free, 1, soon), len(demand)) @ relief))
        # The shares of a risk that one vehicle more spares, and that one less adds.
        spared, exposed = _like(reach, -np.expm1(-relief.data)), _like(reach, np.expm1(relief.data))
        while len(idle):
            sources, first = np.unique(area[idle], return_index=True)
            profit = self._worth_s * (spared @ risk - (exposed @ risk)[sources, None]) - drive_s[sources]
            source, target = np.unravel_index(profit.argmax(), profit.shape)
            if profit[source, target] <= 0:
                return
            if batch.send(int(idle[first[source]]), int(self._centres[target])):
                for row, change in (target, 1), (sources[source], -1):
                    cells = slice(*relief.indptr[row : row + 2])
                    risk[relief.indices[cells]] *= np.exp(-change * relief.data[cells])
            idle = np.delete(idle, first[source])

    def _reach(self, batch: Batch) -> tuple[Floats, csr_array]:
        """The times between areas, and how surely a vehicle in one is in time for a request in another."""
        new = batch.requests[batch.new]
        wait_s = max(int((new["latest_pickup"] - new["start"]).max()), 1)
        if (key := (batch.time_slice, wait_s)) not in self._last_reach:
            drive_s = batch.seconds[np.ix_(self._centres, self._centres)].astype(float)
            self._last_reach = dict(list(self._last_reach.items())[-1:])  # Bookings alternate two slices.
            self._last_reach[key] = drive_s, csr_array(np.clip((1 - drive_s / wait_s) / _EDGE, 0, 1))
        return self._last_reach[key]

    def _expected(self, batch: Batch) -> Floats:
        """Learns the new requests, and gives each area's expected number over the horizon."""
        new = batch.requests[batch.new]
        if not len(self._centres):
            self._centres, self._area_of = _areas(batch)
            self._seen, self._until = np.zeros(len(self._centres)), int(new["known"].min()) - 1
        elapsed_s, self._until = batch.now - self._until, batch.now
        kept = 0.5 ** (elapsed_s / _HALF_LIFE_S)
        self._seen = kept * self._seen + np.bincount(self._area_of[new["origin"]], minlength=len(self._seen))
        self._seen_for_s = kept * self._seen_for_s + (1 - kept) * _HALF_LIFE_S / np.log(2)
        return np.asarray(self._seen * _HORIZON_S / max(self._seen_for_s, _HORIZON_S))


def _like(matrix: csr_array, values: Floats) -> csr_array:
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def _areas(batch: Batch) -> tuple[Int64s, Int64s]:
    """Centres, each the longest round trip from the earlier ones, and each intersection's nearest."""
    nodes, seconds = np.arange(batch.graph.node_count), batch.seconds
    if isinstance(seconds, np.ndarray):
        centres = _far_apart(seconds)
        return centres, (seconds[centres].astype(np.int32) + seconds[:, centres].T).argmin(axis=0)
    times, candidates = seconds.times, nodes[:: -(-len(nodes) // _MOST_CANDIDATES)]
    centres = candidates[_far_apart(times.table(candidates, candidates))]
    nearest = [
        (times.table(centres, some).astype(np.int32) + times.table_to(centres, some)).argmin(axis=0)
        for some in np.split(nodes, range(_NODES_AT_ONCE, len(nodes), _NODES_AT_ONCE))
    ]
    return centres, np.concatenate(nearest)


def _far_apart(seconds: UInt16s) -> Int64s:
    chosen, apart_s = list[int](), np.full(len(seconds), np.inf)
    while len(chosen) < _MOST_AREAS and apart_s.max() > 0:
        chosen.append(centre := int(apart_s.argmax()))
        apart_s = np.minimum(apart_s, seconds[centre].astype(float) + seconds[:, centre])
    return np.array(chosen, np.int64)
