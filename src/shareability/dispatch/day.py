"""A day's trips, dispatched as requests."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from shareability.dispatch.batch import Policy
from shareability.dispatch.dispatcher import FleetDispatcher, check_fleet, instants
from shareability.dispatch.duty import on_duty
from shareability.dispatch.figures import service_tables
from shareability.dispatch.requests import checked, positions_on, table_of
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import HOURS
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.fleets import Rates
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import DISPATCH_TABLES, TEXT, VEHICLE_STOPS


def dispatch_day(
    trips: pa.Table,
    streets: TimedStreets,
    rules: Rules,
    vehicles: int | pa.Table,
    batch_s: int = 30,
    starts: ArrayLike | None = None,
    policies: Sequence[Policy] | None = None,
    *,
    warm_up_s: int = 0,
    rates: Rates | None = None,
) -> dict[str, pa.Table]:
    """Feeds a day's rows of `trips`, as an Arrow table or a data frame, to a `FleetDispatcher`.

    `vehicles` is a number, or a day's rows of `dispatch_vehicles`. For a number, `starts` gives each one's
    first intersection by id; without it, they start at the origins of evenly spaced trips. Returns the rows
    of each table of dispatch, by its name, less `scenario` and `day`.
    """
    trips = checked(table_of(trips), streets.graph, rules).sort_by("trip_id")
    if "solo_s" not in trips.column_names or trips["solo_s"].null_count:
        ends = (streets.graph.positions(trips[name]) for name in ("origin", "destination"))
        others = [name for name in trips.column_names if name != "solo_s"]
        trips = trips.select(others).append_column(
            "solo_s", [streets.drive(streets.slices_of(trips), *ends)[0]]
        )
    if not isinstance(vehicles, pa.Table):
        check_fleet(streets.graph, vehicles, batch_s)
        fleet = _alike(vehicles, starts, trips, streets, rules)
    elif starts is None:
        fleet = vehicles.sort_by("vehicle")
    else:
        raise InputError("A table of vehicles says where they start.\nLeave out `starts`.")

    stops, reasons = VEHICLE_STOPS.file_schema.empty_table(), pa.array([], TEXT)
    if len(trips):
        own = {name: fleet[name].to_pylist() for name in ("seats", "tags")}
        own |= {name: _epoch_seconds(fleet[name]) for name in ("shift_start", "shift_end")}
        dispatcher = FleetDispatcher(streets, rules, fleet["node"].to_numpy(), batch_s, policies, **own)
        dispatcher.add(trips)
        answers, made = dispatcher.finish()
        stops, reasons = _whole_days(made, fleet, trips, streets), answers.sort_by("trip_id")["reason"]
    tables = service_tables(
        stops, reasons, fleet, trips, streets, rules, batch_s, warm_up_s, rates or Rates()
    )
    tables[VEHICLE_STOPS.name] = stops
    return {each.name: tables[each.name] for each in DISPATCH_TABLES}


def _alike(
    count: int, starts: ArrayLike | None, trips: pa.Table, streets: TimedStreets, rules: Rules
) -> pa.Table:
    if starts is not None and (given := len(positions_on(streets.graph, starts, "start place"))) != count:
        raise InputError(f"There are {given:,} start places for {count:,} vehicles.\nGive one for each.")
    places = () if starts is None else tuple(np.asarray(starts).tolist())
    return on_duty(Scenario(seats=rules.seats, vehicles=int(count), vehicle_starts=places), trips)


def _epoch_seconds(times: pa.ChunkedArray) -> list[int | None]:
    return list(pc.divide(times.cast(pa.int64()), 10**6).to_pylist())


def _whole_days(made: pa.Table, fleet: pa.Table, trips: pa.Table, streets: TimedStreets) -> pa.Table:
    """The rows of `vehicle_stops`. A vehicle starts with its shift, or when the service opens.

    That is at the first request's start, or when a vehicle must leave for a booking before it.
    """
    left = seconds_of(made["time"]) - made["driven_s"].to_numpy()
    opens = left.min(initial=seconds_of(trips["pickup_time"]).min())
    opening, nothing = instants(np.full(len(fleet), opens)), np.zeros(len(fleet), np.int32)
    first = VEHICLE_STOPS.rows(
        vehicle=np.arange(len(fleet)),
        node=fleet["node"],
        time=instants(np.maximum(seconds_of(pc.coalesce(fleet["shift_start"], opening)), opens)),
        kind=pa.repeat("start", len(fleet)),
        passengers=nothing,
        driven_s=nothing,
        hour=pa.repeat(trips["hour"][0], len(fleet)),
    )
    stops = pa.concat_tables([first, VEHICLE_STOPS.conform(made)]).sort_by("vehicle")  # It is stable.
    vehicle, node = stops["vehicle"].to_numpy(), streets.graph.positions(stops["node"])
    position = np.arange(len(vehicle)) - np.searchsorted(vehicle, vehicle)

    slice_of_hour = np.zeros(HOURS, np.int32)
    slice_of_hour[trips["hour"].to_numpy()] = streets.slices_of(trips)
    before = np.where(position, np.roll(node, 1), node)
    driven_m = streets.drive(slice_of_hour[stops["hour"].to_numpy()], before, node)[1]
    columns = dict(zip(stops.column_names, stops.columns, strict=True))
    return VEHICLE_STOPS.rows(**columns | {"position": position, "driven_m": driven_m})
