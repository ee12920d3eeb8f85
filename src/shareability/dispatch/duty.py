"""The vehicles that a scenario puts on the streets on one day: the rows of `dispatch_vehicles`."""

import json
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from shareability.dispatch.shifts import Spell, spells
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.fleets import Roster
from shareability.vocabulary.rules import limit
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import DISPATCH_VEHICLES

Vehicle = dict[str, Any]
_PLAIN: Vehicle = {"seats": None, "node": None, "shift_start": None, "shift_end": None, "tags": []}


def vehicles_of(roster: Roster) -> list[Vehicle]:
    columns = json.loads(roster.columns)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def on_duty(scenario: Scenario, trips: pa.Table, timezone: str = "UTC") -> pa.Table:
    """`trips` are the day's, in order of id.

    A vehicle whose shift meets them twice has a second row, which follows all the first ones.
    """
    count, first, second = scenario.vehicles or 0, list[Vehicle](), list[Vehicle]()
    fleet = (
        _resized(scenario, count) if scenario.roster else [_PLAIN | {"name": str(n)} for n in range(count)]
    )
    if scenario.vehicle_starts:
        places = np.resize(scenario.vehicle_starts, count).tolist()
    else:
        spread = (
            trips["origin"].take(np.arange(count) * len(trips) // count) if len(trips) else pa.nulls(count)
        )
        places = spread.to_pylist()

    @cache
    def today(start: str | None, end: str | None) -> list[Spell]:
        if not len(trips):
            return [(None, None)]
        made = seconds_of(trips["pickup_time"])
        return spells(start, end, trips["day"][0].as_py(), ZoneInfo(timezone), (made.min(), made.max()))

    for vehicle, place in zip(fleet, places, strict=True):
        given = {name: value for name, value in vehicle.items() if value is not None}
        for rows, spell in zip(
            (first, second), today(vehicle["shift_start"], vehicle["shift_end"]), strict=False
        ):
            start, end = (moment and moment * 10**6 for moment in spell)
            rows.append(
                {"seats": scenario.seats, "node": place, **given, "shift_start": start, "shift_end": end}
            )
    rows = [row | {"vehicle": number} for number, row in enumerate(first + second)]
    return pa.Table.from_pylist(rows, DISPATCH_VEHICLES.file_schema).drop_columns("shift_s")


def _resized(scenario: Scenario, count: int) -> list[Vehicle]:
    """So many vehicles in the roster's mix. Its largest is always among them, and copies are numbered."""
    assert scenario.roster
    listed = vehicles_of(scenario.roster)

    def kind(row: int) -> tuple[object, ...]:
        each = listed[row]
        seats = limit(each["seats"] or scenario.seats)
        return -seats, each["tags"], each["shift_start"] or "", each["shift_end"] or ""

    by_kind = np.array(sorted(range(len(listed)), key=kind))
    copies = np.bincount(by_kind[np.arange(count) * len(listed) // count], minlength=len(listed))
    fleet, names = [], {each["name"] for each in listed}
    for vehicle, wanted in zip(listed, copies.tolist(), strict=True):
        number = 1
        for copy in range(wanted):
            name = vehicle["name"]
            while copy and name in names:
                name = f"{vehicle['name']} ({(number := number + 1)})"
            fleet.append(vehicle | {"name": name})
    return fleet
