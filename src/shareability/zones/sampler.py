"""Drawing a trip's two intersections from its two zones."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from shareability.plumbing.jit import as_array
from shareability.routing import router_for
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Ints, UInt64s
from shareability.zones.boardings import (
    HEADINGS,
    PERIOD_HOURS,
    Boardings,
    Places,
    cells_of,
    heading_of,
    places_of,
)
from shareability.zones.kernels import choose_by_distance, draw_from_ranges
from shareability.zones.prior import Roads, prior_of, through_traffic

UNKNOWN_ZONE = -1
ZONE_OFF_MAP = -2

CANDIDATES = 24
"""The pairs of ends drawn for a record, of which its distance then chooses one."""
PRIOR_TRIPS = 0.1
"""What the map alone counts for against boardings, in trips for each intersection."""
_Number = TypeVar("_Number", np.float64, np.complex128)
_CHUNK_ROWS = 1 << 15
_WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(?:\.0*)?")


def zone_key(value: object) -> str:
    """An id as it is compared: 7, 7.0 and "007" are one zone, and letter case does not count."""
    text = "" if value is None else str(value).strip()
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else unicodedata.normalize("NFC", text.casefold())


@dataclass(frozen=True)
class ZoneSampler:
    """Zone `i` is drawn from the positions `members[offsets[i]:offsets[i + 1]]`. It pickles.

    A member is as likely as its `boardings`, and where there are few, as its `prior` times its roads' weight.
    `labels` are the ids as they were written. `zone_at` has the zone that holds each intersection, or -1.
    """

    graph: StreetGraph
    zone_ids: tuple[str, ...]
    offsets: Int64s
    members: Int32s
    prior: Floats
    boardings: Boardings
    seed: int = 0
    labels: tuple[str, ...] = ()
    zone_at: Int32s | None = None

    @classmethod
    def of(
        cls, graph: StreetGraph, members: Mapping[str, Ints], zone_at: Ints | None = None
    ) -> "ZoneSampler":
        """A sampler over each zone's positions. A zone with none where riders may board is off the map."""
        can_board = graph.boarding_mask
        members = {zone: np.compress(can_board[np.asarray(at, int)], at) for zone, at in members.items()}
        offsets = np.cumsum([0, *map(len, members.values())])
        positions = np.concatenate(list(members.values())).astype(np.int32)
        prior, nothing = prior_of(through_traffic(graph))[positions], np.zeros(0, np.int64)
        keys = tuple(map(zone_key, members))
        held = None if zone_at is None else np.asarray(zone_at, np.int32)
        return cls(
            graph, keys, offsets, positions, prior, Boardings(nothing, nothing), 0, tuple(members), held
        )

    def with_seed(self, seed: int) -> "ZoneSampler":
        """A sampler that gives other draws."""
        return replace(self, seed=seed)

    def with_boardings(self, boardings: Boardings) -> "ZoneSampler":
        """A sampler whose draws follow these counts, from `count_boardings`."""
        return replace(self, boardings=boardings)

    @property
    def digest(self) -> str:
        """Changes with anything that a draw depends on: the map, the zones, the weights or the seed."""
        graph = self.graph
        arrays: tuple[NDArray[np.generic], ...] = (
            *(graph.node_id, graph.lat, graph.lon, graph.source, graph.target, graph.length_m),
            *(self.offsets, self.members, self.prior, self.boardings.cells, self.boardings.trips),
            *([] if self.zone_at is None else [self.zone_at]),
        )
        digest = hashlib.sha256(ascii((self.labels, int(self.seed), *map(len, arrays))).encode())
        for values in arrays:
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()[:32]

    def at(self, positions: Ints) -> pa.Array:
        """The id of the zone that holds each intersection, or null."""
        return self._ids(np.full(len(positions), -1) if self.zone_at is None else self.zone_at[positions])

    def spelled(self, ids: pa.Array) -> pa.Array:
        """Records' ids as the polygons have them, or null for a zone that is not on the map."""
        return self._ids(self._zones(ids))

    def count_boardings(self, origin: Ints, destination: Ints, hour: Ints) -> Boardings:
        """Count trips whose true ends are known, as positions in the graph."""
        middle = places_of(self.graph)
        middle[self.members] = np.repeat(self._middles, np.diff(self.offsets))
        heading = heading_of(middle[destination] - middle[origin])
        cells = cells_of((origin, destination), heading, hour, self.graph.node_count)
        return Boardings.summed(cells, np.ones_like(cells))

    def draw(
        self,
        pickup_zone: pa.Array,
        dropoff_zone: pa.Array,
        distance_m: ArrayLike,
        hour: ArrayLike,
        key: ArrayLike,
    ) -> tuple[Int32s, Int32s]:
        """Each record's origin and destination, as int32 positions in the graph.

        A record's draw depends on its own fields, its 64-bit `key` and this sampler, and never on the
        other records. `distance_m` is the recorded distance, NaN or 0 where there is none. An end that
        cannot be drawn is `UNKNOWN_ZONE` or `ZONE_OFF_MAP`, and the other end is then just 0.
        """
        zones = np.stack([self._zones(pickup_zone), self._zones(dropoff_zone)])
        distance_m, key = np.asarray(distance_m, np.float64), np.asarray(key).astype(np.uint64)
        period = np.asarray(hour) // PERIOD_HOURS
        ends, usable = np.minimum(zones, 0), (zones >= 0).all(axis=0)
        for each in np.unique(period[usable]):
            running = np.append(0.0, np.cumsum(self._weights(int(each))))
            rows = np.flatnonzero(usable & (period == each))
            for chunk in np.split(rows, range(_CHUNK_ROWS, len(rows), _CHUNK_ROWS)):
                candidates = self._candidates(running, zones[:, chunk], key[chunk])
                ends[:, chunk] = self._choose(candidates, distance_m[chunk], key[chunk])
        return ends[0], ends[1]

    def _weights(self, period: int) -> Floats:
        """How likely each member is, as `[end, heading, member]`."""
        by_map = self.prior * self._roads.weights(int(self._stream(3)), period)[:, :, self.members]
        by_map /= np.repeat(self._zone_means(by_map), np.diff(self.offsets), axis=-1)
        counted = self.boardings.weights(period, self.graph.node_count)[:, :, self.members]
        return counted + PRIOR_TRIPS * by_map

    def _ids(self, zones: Int32s) -> pa.Array:
        return pa.array(self.labels or self.zone_ids, pa.string()).take(pa.array(zones, mask=zones < 0))

    def _zones(self, ids: pa.Array) -> Int32s:
        """Each id's index in `zone_ids`, or why it has no use."""
        codes = np.where(np.diff(self.offsets) > 0, np.arange(len(self.zone_ids)), ZONE_OFF_MAP)
        code_of = dict(zip(self.zone_ids, codes.tolist(), strict=True))
        if pa.types.is_dictionary(ids.type):
            ids = ids.cast(ids.type.value_type)
        distinct = pc.unique(ids)
        found = [code_of.get(zone_key(value), UNKNOWN_ZONE) for value in distinct.to_pylist()]
        return np.asarray(np.array(found, np.int32)[np.asarray(pc.index_in(ids, distinct))])

    def _candidates(self, running: Floats, zones: Int32s, key: UInt64s) -> Int32s:
        """Positions, as `[end, record, candidate]`."""
        heading = heading_of(self._middles[zones[1]] - self._middles[zones[0]])
        drawn = np.empty((2, len(key), CANDIDATES), np.int64)
        for end, zone in enumerate(zones):
            base = (end * HEADINGS + heading) * len(self.members)
            span = base + self.offsets[zone], base + self.offsets[zone + 1]
            draw_from_ranges(running, *span, self._stream(end), key, drawn[end])
            drawn[end] -= base[:, None]
        return np.asarray(self.members[drawn])

    def _choose(self, candidates: Int32s, distance_m: Floats, key: UInt64s) -> Int32s:
        origin, destination = candidates
        shortest_m = router_for(self.graph).shortest_m(origin.ravel(), destination.ravel())
        shortest_m = as_array(shortest_m.reshape(origin.shape), np.float64)
        shortest_m[origin == destination] = -1
        places, chosen = places_of(self.graph), np.empty(len(key), np.int64)
        straight_m = np.abs(places[destination] - places[origin])
        choose_by_distance(distance_m, shortest_m, straight_m, self._stream(2), key, chosen)
        return np.asarray(candidates[:, np.arange(len(key)), chosen])

    def _stream(self, purpose: int) -> np.uint64:
        return np.uint64((int(self.seed) * 4 + purpose) % 2**64)

    @cached_property
    def _roads(self) -> Roads:
        return Roads.of(self.graph)

    @cached_property
    def _middles(self) -> Places:
        """The mean place of each zone's intersections. It gives a direction, and never a position."""
        return self._zone_means(places_of(self.graph)[self.members])

    def _zone_means(self, of_members: NDArray[_Number]) -> NDArray[_Number]:
        """Along the last axis."""
        sums = np.insert(np.cumsum(of_members, axis=-1), 0, 0, axis=-1)[..., self.offsets]
        return np.asarray(np.diff(sums) / np.maximum(np.diff(self.offsets), 1))
