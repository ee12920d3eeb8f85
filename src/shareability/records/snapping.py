"""Placing each record's ends on the map, and judging whether it is a trip."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import schema
from shareability.records.fingerprint import seeds_of
from shareability.records.options import LONGEST_TRIP_S, SHORTEST_TRIP_S, ReadOptions
from shareability.records.plan import InputPlan
from shareability.records.times import MICROS
from shareability.records.values import is_nowhere, to_numpy
from shareability.records.verdicts import Verdicts, quoting
from shareability.streets.graph import StreetGraph
from shareability.streets.snap import Snapper
from shareability.vocabulary.arrays import Array

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

_ENDS = {"pickup": "pickup", "dropoff": "drop-off"}


def snap_batches(
    plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None", batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """From the plan's batches of `schema.PARSED` to batches of `schema.SNAPPED`."""
    return map(placer_for(plan, graph, zones), batches)


def placer_for(plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None") -> "Placer":
    plan.check_zones(zones is not None)
    return Placer(graph, zones, plan.has_zone_centres, plan.options)


class Placer:
    """Turns batches of `schema.PARSED` into batches of `schema.SNAPPED`.

    With `has_zone_centres`, the zones come before the coordinates.
    """

    def __init__(
        self,
        graph: StreetGraph,
        zones: "ZoneSampler | None",
        has_zone_centres: bool = False,
        options: ReadOptions | None = None,
    ) -> None:
        self._options = options or ReadOptions()
        self._node_id, self._snapper, self._zones = graph.node_id, Snapper(graph), zones
        self._always_draws = has_zone_centres and zones is not None

    def __call__(self, records: pa.RecordBatch) -> pa.RecordBatch:
        verdicts = Verdicts(len(records))
        verdicts.standing = to_numpy(records["reason"].is_null()).copy()
        drawn = to_numpy(records["positions_drawn"]) | self._always_draws
        start, end = (to_numpy(records[f"{end}_time"].cast(pa.int64()).fill_null(0)) for end in _ENDS)
        duration_s = (end - start) // MICROS

        ends = np.zeros((2, len(records)), np.int32)
        if (verdicts.standing & ~drawn).any():
            self._snap(records, ~drawn, ends, verdicts)
        if (verdicts.standing & drawn).any():
            self._draw(records, drawn, ends, verdicts)
        unplaced, (origin, destination) = ~verdicts.standing, self._node_id[ends]
        verdicts.reject(origin == destination, schema.SAME_INTERSECTION, quoting("both ends at ", origin))
        verdicts.reject(duration_s < SHORTEST_TRIP_S, schema.TOO_SHORT, quoting("lasted ", duration_s, " s"))
        verdicts.reject(duration_s > LONGEST_TRIP_S, schema.TOO_LONG, quoting("lasted ", duration_s, " s"))

        columns = dict(zip(records.schema.names, records.columns, strict=True)) | {
            "origin": pa.array(origin, mask=unplaced),
            "destination": pa.array(destination, mask=unplaced),
            "positions_drawn": drawn & ~unplaced,
            "reason": pc.coalesce(records["reason"].cast(pa.string()), verdicts.reasons()),
            "detail": pc.coalesce(records["detail"].cast(pa.string()), verdicts.details()),
        }
        return schema.batch_of(schema.SNAPPED, len(records), **columns)

    def _snap(self, records: pa.RecordBatch, chosen: Array, ends: Array, verdicts: Verdicts) -> None:
        points = [(to_numpy(records[f"{end}_lat"]), to_numpy(records[f"{end}_lon"])) for end in _ENDS]
        for (lat, lon), word in zip(points, _ENDS.values(), strict=True):
            verdicts.reject(chosen & is_nowhere(lat, lon), schema.NO_POSITION, word)
        for (lat, lon), word, positions in zip(points, _ENDS.values(), ends, strict=True):
            rows, far = np.flatnonzero(chosen & verdicts.standing), np.zeros(len(records), bool)
            positions[rows], metres = self._snapper.nearest(lat[rows], lon[rows], self._options.max_snap_m)
            far[rows] = metres >= self._options.max_snap_m
            verdicts.reject(far, schema.OFF_MAP, word)

    def _draw(self, records: pa.RecordBatch, chosen: Array, ends: Array, verdicts: Verdicts) -> None:
        from shareability.zones import UNKNOWN_ZONE, ZONE_OFF_MAP

        assert self._zones is not None, "InputPlan.check_zones comes first"
        for end, word in _ENDS.items():
            verdicts.reject(chosen & to_numpy(records[f"{end}_zone"].is_null()), schema.NO_POSITION, word)
        rows = np.flatnonzero(chosen & verdicts.standing)
        pickup_zone, dropoff_zone = (records[f"{end}_zone"].take(rows) for end in _ENDS)
        distance_m, hour, fingerprints = (
            to_numpy(records[name].take(rows)) for name in ("distance_m", "hour", "fingerprint")
        )
        if len(rows):
            ends[:, rows] = self._zones.draw(
                pickup_zone, dropoff_zone, distance_m, hour, seeds_of(fingerprints)
            )
        for code, reason in ((UNKNOWN_ZONE, schema.UNKNOWN_ZONE), (ZONE_OFF_MAP, schema.ZONE_OFF_MAP)):
            for (end, word), positions in zip(_ENDS.items(), ends, strict=True):
                verdicts.reject(positions == code, reason, quoting(f"{word} zone ", records[f"{end}_zone"]))
        np.maximum(ends, 0, out=ends)
