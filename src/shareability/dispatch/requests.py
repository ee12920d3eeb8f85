"""From a caller's rows to `REQUEST` records, and the reasons for which one is refused."""

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from shareability.dispatch.plans import NEVER, NEW, NONE, REQUEST, Terms, best_insertion
from shareability.plumbing.jit import lean_kernel
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import riders_of, trips_of
from shareability.sharing.rule import beginnings
from shareability.streets.graph import HOURS, StreetGraph
from shareability.vocabulary.arrays import Int32s, Int64s, Structs
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import UNLIMITED, Rules
from shareability.vocabulary.schemas import TRIPS

REASONS = ("too_many_passengers", "limits_too_tight", "no_vehicle_near", "vehicles_busy", "declined")
_TOO_MANY, _TOO_TIGHT, _NONE_NEAR, _BUSY, _DECLINED = range(len(REASONS))
_NEEDED = ["trip_id", "pickup_time", "day", "hour", "origin", "destination", "passengers"]
_LONG_AGO_S = -UNLIMITED // 2
_LONGEST_S = 65_534
"""Travel-time tables saturate above this, so no promise may reach further."""


def requests_of(rows: pa.Table, streets: TimedStreets, rules: Rules) -> Structs:
    """Each row's promise follows from its direct time in its own slice, whatever slice it is driven in."""
    rows = _checked(rows, streets.graph, rules)
    trips, slices = trips_of(rows, streets.graph), streets.slices_of(rows)
    riders = riders_of(trips, rules, streets.drive(slices, trips.origin, trips.destination)[0])
    requests = np.zeros(len(riders), REQUEST)
    for name in ("start", "origin", "destination", "passengers", "direct_s"):
        requests[name] = riders[name]
    requests["id"], requests["time_slice"] = rows["trip_id"], slices
    requests["vehicle"], requests["state"] = NONE, NEW
    requests["longest_aboard_s"], riders["max_aboard_s"] = riders["max_aboard_s"], UNLIMITED
    # No pickup is early, so the other limits are a deadline for each stop. It is the last beginning of a
    # route that begins with that stop and has the other one long behind it.
    for name, stops_s in ("latest_pickup", (0, _LONG_AGO_S)), ("latest_dropoff", (_LONG_AGO_S, 0)):
        pickup_s, dropoff_s = (np.full(len(riders), seconds, np.int64) for seconds in stops_s)
        _, latest, punctual = beginnings(riders.view(np.recarray), pickup_s, dropoff_s)
        requests[name] = np.min([latest, punctual + rules.max_delay_s, trips.start + _LONGEST_S], axis=0)
    return requests


def positions_on(graph: StreetGraph, node_ids: ArrayLike, name: str) -> Int32s:
    """The positions of intersections that a caller gives. `name` says what each is."""
    ids = np.asarray(node_ids)
    if ids.ndim != 1 or (ids.dtype.kind not in "iu" and ids.size):
        raise InputError(
            f"Each {name} must be the id of an intersection.\nGive a flat list of whole numbers."
        )
    if len(off := ids[~np.isin(ids, graph.node_id)]):
        raise InputError(
            f"The {name} {off[0]} is not an intersection of the map ({len(off):,} of {len(ids):,} are not).\n"
            "Give values of node_id from the `nodes` table."
        )
    return graph.positions(ids)


def _checked(rows: pa.Table, graph: StreetGraph, rules: Rules) -> pa.Table:
    needed = _NEEDED + ["dropoff_time"] * (rules.arrival == "recorded")
    for name in needed:
        if name not in rows.column_names or rows[name].null_count:
            raise InputError(f"A request has no {name}.\nGive each one {', '.join(needed)}.")
        given, wanted = rows[name].type, TRIPS.schema.field(name).type
        if pa.types.is_timestamp(wanted) and not getattr(given, "tz", None):
            raise InputError(f"The requests' {name} holds {given}.\nGive times with a time zone.")
        try:
            rows = rows.set_column(rows.column_names.index(name), name, rows[name].cast(wanted))
        except pa.ArrowException:
            raise InputError(f"The requests' {name} holds {given}.\nGive values of type {wanted}.") from None
    for name in ("origin", "destination"):
        positions_on(graph, rows[name], name)
    for name, least, most in ("hour", 0, HOURS - 1), ("passengers", 1, 2**16):
        values = rows[name].to_numpy()
        if len(bad := values[(values < least) | (values > most)]):
            raise InputError(f"A request's {name} is {bad[0]}.\nGive a number from {least} to {most:,}.")
    return (
        rows
        if "dropoff_time" in rows.column_names
        else rows.append_column("dropoff_time", rows["pickup_time"])
    )


@lean_kernel
def explain(slots: Int64s, now: int, plans: Structs, stops: Structs, terms: Terms, reasons: Int64s) -> None:
    """Writes the first of `REASONS` that holds for each request, or NONE if it has a vehicle."""
    for index, slot in enumerate(slots):
        request = terms.requests[slot]
        alone = now + terms.stop_time_s + request.direct_s
        if request.vehicle != NONE:
            reasons[index] = NONE
        elif request.passengers > terms.seats:
            reasons[index] = _TOO_MANY
        elif now > request.latest_pickup or alone > request.latest_dropoff:
            reasons[index] = _TOO_TIGHT
        else:
            reasons[index] = _NONE_NEAR
            for vehicle in range(len(plans)):
                plan = plans[vehicle]
                if best_insertion(plan, stops[vehicle], request, terms, 0, NEVER)[0] < NEVER:
                    reasons[index] = _DECLINED
                    break
                if plan.ready + terms.inward[request.origin, plan.node] <= request.latest_pickup:
                    reasons[index] = _BUSY
