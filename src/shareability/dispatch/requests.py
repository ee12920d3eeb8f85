"""From a caller's rows to `REQUEST` records, and the reasons for which one is refused."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from shareability.dispatch.equipment import Tags
from shareability.dispatch.insertion import best_insertion
from shareability.dispatch.plans import NEVER, NEW, NONE, REQUEST, Terms, has_tag_for
from shareability.plumbing.jit import lean_kernel
from shareability.records.frames import as_table
from shareability.routing.lookup import seconds_to
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.bounds import stop_bounds
from shareability.sharing.riders import OPTIONAL_COLUMNS, riders_of, trips_of
from shareability.sharing.rule import NO_TAG, RIDER, beginnings, fit, is_content
from shareability.streets.graph import HOURS, StreetGraph
from shareability.vocabulary.arrays import Int32s, Int64s, Structs, seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import TRIPS

REASONS = (
    "no_vehicle_with_tag",
    "too_many_passengers",
    "limits_too_tight",
    "no_vehicle_near",
    "vehicles_busy",
    "declined",
)
_NO_TAG, _TOO_MANY, _TOO_TIGHT, _NONE_NEAR, _BUSY, _DECLINED = range(len(REASONS))
BOOKING_HORIZON_S = 3_600
"""An earlier booking is held until this long before its start, so that plans stay short."""
_NEEDED = ["trip_id", "pickup_time", "day", "hour", "origin", "destination", "passengers"]
_LONGEST_S = 65_534
"""Travel-time tables saturate above this, so no promise may reach further."""


def requests_of(rows: pa.Table, streets: TimedStreets, rules: Rules, tags: Tags) -> Structs:
    """Each row's promise follows from its direct time in its own slice, whatever slice it is driven in."""
    rows = checked(rows, streets.graph, rules)
    trips, slices = trips_of(rows, streets.graph, rules), streets.slices_of(rows)
    riders = riders_of(trips, rules, streets.drive(slices, trips.origin, trips.destination)[0])
    requests = np.zeros(len(riders), REQUEST)
    for name in RIDER.names or ():
        requests[name] = riders[name]
    requests["id"], requests["time_slice"] = rows["trip_id"], slices
    requests["vehicle"], requests["state"], requests["longest_aboard_s"] = NONE, NEW, riders["max_aboard_s"]
    requests["tag"] = tags.needed(rows[rules.requires_column]) if rules.requires else NO_TAG
    made = (
        seconds_of(pc.coalesce(rows["request_time"], rows["pickup_time"])) if rules.bookings else trips.start
    )
    requests["known"] = np.clip(made, trips.start - BOOKING_HORIZON_S, trips.start)
    ride_s = rules.stop_time_s + riders["direct_s"].astype(np.int64)
    earliest = beginnings(riders.view(np.recarray), 0 * ride_s, ride_s)[0]
    requests["earliest_pickup"] = np.minimum(earliest, trips.start)
    _, last_pickup, last_dropoff = stop_bounds(riders, rules.max_delay_s)
    requests["latest_pickup"], requests["latest_dropoff"] = (
        np.minimum(moment, requests["known"] + _LONGEST_S) for moment in (last_pickup, last_dropoff)
    )
    return requests


def table_of(requests: object) -> pa.Table:
    """A caller's rows: an Arrow table, a data frame or a dict of columns."""
    try:
        rows = None if isinstance(requests, Mapping) else as_table(requests)
        return pa.table(requests) if rows is None else rows
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"The requests are not a table: {error}\n"
            "Give an Arrow table, a data frame, or a dict of columns of equal length."
        ) from None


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


def checked(rows: pa.Table, graph: StreetGraph, rules: Rules) -> pa.Table:
    """The rows with the types of `trips`, and a `dropoff_time`."""
    needed = _NEEDED + ["dropoff_time"] * (rules.arrival == "recorded")
    for name in needed:
        if name not in rows.column_names or rows[name].null_count:
            raise InputError(f"A request has no {name}.\nGive each one {', '.join(needed)}.")
    further = {"--requires": rules.requires_column, "--bookings": "request_time" if rules.bookings else None}
    for option, column in further.items():
        if column and column not in rows.column_names:
            raise InputError(
                f"The requests have no column {column}, which {option} needs.\n"
                "Give one, with nulls for the requests that have no value."
            )
    for name in needed + ["request_time"] * rules.bookings:
        given, wanted = rows[name].type, TRIPS.schema.field(name).type
        if rows[name].null_count == len(rows):
            rows = rows.set_column(rows.column_names.index(name), name, pa.nulls(len(rows), wanted))
        elif pa.types.is_timestamp(wanted) and not getattr(given, "tz", None):
            raise InputError(f"The requests' {name} holds {given}.\nGive times with a time zone.")
        try:
            rows = rows.set_column(rows.column_names.index(name), name, rows[name].cast(wanted))
        except pa.ArrowException:
            raise InputError(f"The requests' {name} holds {given}.\nGive values of type {wanted}.") from None
    for name in set(OPTIONAL_COLUMNS) & set(rows.column_names):
        try:
            rows[name].cast(pa.float64())
        except pa.ArrowException:
            raise InputError(f"The requests' {name} holds {rows[name].type}.\nGive numbers.") from None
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
def explain(slots: Int64s, plans: Structs, stops: Structs, terms: Terms, reasons: Int64s) -> None:
    """Writes for each request the last of `REASONS` that some vehicle gives, or NONE if it has a vehicle."""
    for index, slot in enumerate(slots):
        request = terms.requests[slot]
        pickup = request.earliest_pickup
        dropoff = pickup + terms.stop_time_s + request.direct_s
        reason = NONE if request.vehicle != NONE else _NO_TAG
        for vehicle in range(len(plans) if request.vehicle == NONE else 0):
            plan = plans[vehicle]
            there = plan.ready + seconds_to(terms.times, plan.node, request.origin)
            if not has_tag_for(plan, request, terms):
                continue
            if not fit(request.passengers, plan.seats):
                reason = max(reason, _TOO_MANY)
            elif best_insertion(plan, stops[vehicle], request, terms, 0, NEVER)[0] < NEVER:
                reason = _DECLINED
                break
            elif not is_content(request, pickup, dropoff, terms.max_delay_s):
                reason = max(reason, _TOO_TIGHT)
            elif max(there, pickup) > min(request.latest_pickup, plan.shift_end):
                reason = max(reason, _NONE_NEAR)
            else:
                reason = max(reason, _BUSY)
        reasons[index] = reason
