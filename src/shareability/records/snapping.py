"""Placing each record's ends on the map, and judging whether it is a trip."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import schema
from shareability.records.cells import AS_ZONES_DEG, Cells
from shareability.records.fingerprint import keys_of, seeds_of
from shareability.records.layouts import ENDS
from shareability.records.options import LONGEST_TRIP_S, SHORTEST_TRIP_S, STEADY_M_S, ReadOptions
from shareability.records.plan import InputPlan
from shareability.records.times import MICROS
from shareability.records.values import is_nowhere, only
from shareability.records.verdicts import Verdicts, quoting
from shareability.streets.graph import StreetGraph
from shareability.streets.snap import Snapper
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

_WORDS = ("pickup", "drop-off")
_ON_THE_CORNER_M = 0.05  # A point so close to an intersection was put there, however few its decimals.


def snap_batches(
    plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None", batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """From the plan's batches of `schema.PARSED` to batches of `schema.SNAPPED`."""
    return map(placer_for(plan, graph, zones), batches)


def placer_for(plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None") -> "Placer":
    plan.check_zones(zones is not None)
    return Placer(graph, zones, plan.has_zone_centres, plan.options, plan.area)


@dataclass
class _Ends:
    """A batch's ends as `[end, record]`, while they are being placed. `positions` are in the graph."""

    records: pa.RecordBatch
    verdicts: Verdicts
    positions: Int32s
    drawn: Bools
    by_zone: Bools

    def numbers(self, name: str) -> Floats:
        return np.stack([np.asarray(self.records[f"{end}_{name}"], np.float64) for end in ENDS])

    def have(self, name: str) -> Bools:
        return np.stack([np.asarray(self.records[f"{end}_{name}"].is_valid()) for end in ENDS])

    def guides(self, rows: Ints) -> tuple[Floats, Ints, Int64s]:
        """The distances, hours and seeds that a draw goes by."""
        distance_m, hour, prints = (
            np.asarray(self.records[name].take(rows)) for name in ("distance_m", "hour", "fingerprint")
        )
        return distance_m, hour, seeds_of(prints)


class Placer:
    """Turns batches of `schema.PARSED` into batches of `schema.SNAPPED`. Several threads may call it.

    An end goes by its node id, else its coordinates, else its zone. With `has_zone_centres`, the zones come
    before the coordinates.
    """

    def __init__(
        self,
        graph: StreetGraph,
        zones: "ZoneSampler | None",
        has_zone_centres: bool = False,
        options: ReadOptions | None = None,
        area: Bools | None = None,
    ) -> None:
        self._graph, self._snapper, self._zones = graph, Snapper(graph), zones
        self._options, self._area = options or ReadOptions(), area
        self._cells = Cells(graph, self._snapper, self._options)
        self._always_draws = has_zone_centres and zones is not None

    def __call__(self, records: pa.RecordBatch) -> pa.RecordBatch:
        verdicts = Verdicts(len(records))
        verdicts.standing = np.array(records["reason"].is_null())
        positions = np.zeros((2, len(records)), np.int32)
        ends = _Ends(
            records, verdicts, positions, np.zeros(len(records), bool), np.zeros_like(positions, bool)
        )
        self._place(ends)
        unplaced, (origin, destination) = ~verdicts.standing, self._graph.node_id[ends.positions]
        if self._area is not None:
            for word, is_inside in zip(_WORDS, self._area[ends.positions], strict=True):
                verdicts.reject(~is_inside, schema.OUTSIDE_AREA, word)

        start, end = (np.array(records[f"{end}_time"].cast(pa.int64()).fill_null(0)) for end in ENDS)
        is_request = verdicts.standing & ~ends.have("time")[1]
        if is_request.any():
            end[is_request] = start[is_request] + MICROS * self._steady_s(*ends.positions[:, is_request])
        duration_s = (end - start) // MICROS
        verdicts.reject(origin == destination, schema.SAME_INTERSECTION, quoting("both ends at ", origin))
        verdicts.reject(duration_s < SHORTEST_TRIP_S, schema.TOO_SHORT, quoting("lasted ", duration_s, " s"))
        verdicts.reject(duration_s > LONGEST_TRIP_S, schema.TOO_LONG, quoting("lasted ", duration_s, " s"))

        columns = dict(zip(records.schema.names, records.columns, strict=True)) | {
            "origin": pa.array(origin, mask=unplaced),
            "destination": pa.array(destination, mask=unplaced),
            **self._zones_of(ends, unplaced),
            "dropoff_time": pa.array(end, mask=~(ends.have("time")[1] | is_request)),
            "times_drawn": pc.or_(records["times_drawn"], is_request),
            "duration_modelled": is_request,
            "positions_drawn": ends.drawn & ~unplaced,
            "reason": pc.coalesce(records["reason"].cast(pa.string()), verdicts.reasons()),
            "detail": pc.coalesce(records["detail"].cast(pa.string()), verdicts.details()),
        }
        return schema.batch_of(schema.SNAPPED, len(records), **columns)

    def _zones_of(self, ends: _Ends, unplaced: Bools) -> dict[str, pa.Array]:
        """The zone that an end was drawn in, or else the one that holds its intersection."""
        if (zones := self._zones) is None:
            return {}
        found = {}
        for end, name in enumerate(("origin_zone", "destination_zone")):
            named = zones.spelled(ends.records[f"{ENDS[end]}_zone"])
            found[name] = only(pc.if_else(ends.by_zone[end], named, zones.at(ends.positions[end])), ~unplaced)
        return found

    def _place(self, ends: _Ends) -> None:
        lat, lon, by_node = ends.numbers("lat"), ends.numbers("lon"), ends.have("node")
        by_point = ~is_nowhere(lat, lon) & ~by_node & (not self._always_draws)
        ends.by_zone = by_zone = ends.have("zone") & ~by_point & ~by_node & (self._zones is not None)
        for word, is_given in zip(_WORDS, by_node | by_point | by_zone, strict=True):
            ends.verdicts.reject(~is_given, schema.NO_POSITION, word)
        if by_zone.any():
            self._draw_in_zones(ends, by_zone)
        if by_node.any():
            self._look_up(ends, by_node)
        self._snap(ends, lat, lon, by_point)

    def _snap(self, ends: _Ends, lat: Floats, lon: Floats, chosen: Bools) -> None:
        sides, reach_m, is_drawn = ends.numbers("cell_deg"), self._options.max_snap_m, np.zeros_like(chosen)
        for end, word in enumerate(_WORDS):
            rows, is_far = np.flatnonzero(chosen[end] & ends.verdicts.standing), np.zeros(len(lat[end]), bool)
            ends.positions[end, rows], metres = self._snapper.nearest(lat[end, rows], lon[end, rows], reach_m)
            is_far[rows] = metres >= reach_m
            if len(rows := rows[(sides[end, rows] > 0) & (metres > _ON_THE_CORNER_M)]):
                keys = keys_of(np.asarray(ends.records["fingerprint"])[rows], self._options.seed, 1 + end)
                positions, is_placed = self._cells.draw_evenly(
                    lat[end, rows], lon[end, rows], sides[end, rows], keys
                )
                ends.positions[end, rows[is_placed]], is_far[rows[is_placed]] = positions[is_placed], False
                is_drawn[end, rows] = True
            ends.verdicts.reject(is_far, schema.OFF_MAP, word)
        ends.drawn |= is_drawn.any(axis=0)
        is_large = is_drawn.all(axis=0) & ends.verdicts.standing & (sides[0] >= AS_ZONES_DEG)
        for side in np.unique(sides[0, is_large]).tolist():
            rows = np.flatnonzero(is_large & (sides[0] == side))
            positions, is_placed = self._cells.draw_as_zones(
                lat[:, rows], lon[:, rows], side, *ends.guides(rows)
            )
            ends.positions[:, rows[is_placed]] = positions[:, is_placed]

    def _draw_in_zones(self, ends: _Ends, chosen: Bools) -> None:
        from shareability.zones import UNKNOWN_ZONE, ZONE_OFF_MAP

        assert self._zones is not None
        if not len(rows := np.flatnonzero(chosen.any(axis=0) & ends.verdicts.standing)):
            return
        # Where one end has coordinates, the other is drawn as a trip of no known length within its zone.
        start, end = (ends.records[f"{end}_zone"] for end in ENDS)
        start, end = (
            pc.if_else(chosen[0], start, end).take(rows),
            pc.if_else(chosen[1], end, start).take(rows),
        )
        distance_m, hour, seeds = ends.guides(rows)
        distance_m = np.where(chosen[:, rows].all(axis=0), distance_m, np.nan)
        ends.positions[:, rows], ends.drawn[rows] = (
            self._zones.draw(start, end, distance_m, hour, seeds),
            True,
        )
        for code, reason in ((UNKNOWN_ZONE, schema.UNKNOWN_ZONE), (ZONE_OFF_MAP, schema.ZONE_OFF_MAP)):
            for name, word, faulty in zip(ENDS, _WORDS, chosen & (ends.positions == code), strict=True):
                ends.verdicts.reject(faulty, reason, quoting(f"{word} zone ", ends.records[f"{name}_zone"]))
        np.maximum(ends.positions, 0, out=ends.positions)

    def _look_up(self, ends: _Ends, chosen: Bools) -> None:
        known = pa.array(self._graph.node_id).cast(pa.string())
        for end, (name, word) in enumerate(zip(ENDS, _WORDS, strict=True)):
            ids = ends.records[f"{name}_node"].cast(pa.string())
            found = np.asarray(pc.index_in(ids, known).fill_null(-1))
            ends.verdicts.reject(
                chosen[end] & (found < 0), schema.UNKNOWN_NODE, quoting(f"{word} node ", ids)
            )
            ends.positions[end, found >= 0] = found[found >= 0]

    def _steady_s(self, origin: Int32s, destination: Int32s) -> Int64s:
        """A duration for requests that were never driven."""
        from shareability.routing import router_for

        seconds = router_for(self._graph).shortest_m(origin, destination) / STEADY_M_S
        return np.asarray(np.rint(np.maximum(seconds, SHORTEST_TRIP_S)), np.int64)
