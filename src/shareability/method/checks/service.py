"""Check what the tables say of a dispatched day."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.driving import Driver
from shareability.method.checks.faults import row_faults, table_faults
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.scenarios import Scenario, ScenarioSetup
from shareability.vocabulary.schemas import OCCUPANCY_STEP_S, TIMES_STEP_S


def service_faults(
    setup: ScenarioSetup,
    tables: Mapping[str, pa.Table],
    trips: pa.Table,
    driver: Driver,
    streets: TimedStreets,
    timezone: str,
) -> list[str]:
    from shareability.dispatch import dispatch_faults

    scenario = setup.scenario
    faults = list(dispatch_faults(tables, trips, streets, scenario, scenario.vehicles or 0, scenario.batch_s))
    return faults or list(dispatch_study_faults(tables, driver, scenario))


def dispatch_study_faults(
    tables: Mapping[str, pa.Table], driver: Driver, scenario: Scenario
) -> Iterator[str]:
    """Of the tables that follow from `vehicle_stops`, once those have passed."""
    trips, stops = driver.trips, tables["vehicle_stops"].sort_by("trip_id")
    yield from row_faults("dispatch_results", tables["dispatch_results"], vars(scenario))

    pickups, dropoffs = (stops.filter(pc.field("kind") == kind) for kind in ("pickup", "dropoff"))
    is_served = np.isin(trips["trip_id"], pickups["trip_id"])
    refused = trips.filter(~is_served).select(["trip_id", "hour", "origin"])
    yield from table_faults("refused_requests", tables["refused_requests"], refused)

    riders = driver.riders[is_served]
    wait_s = seconds_of(pickups["time"]) - riders.start
    delay_s = seconds_of(dropoffs["time"]) - riders.start - driver.arrival_s(riders)
    late = pd.DataFrame({"wait": wait_s, "delay": delay_s}).melt(var_name="measure", value_name="up_to_s")
    late["up_to_s"] += -late.up_to_s % TIMES_STEP_S
    counted = late.value_counts().reset_index(name="riders")
    yield from table_faults("dispatch_times", tables["dispatch_times"], pa.table(counted))

    end, carried = seconds_of(stops["time"]), stops["passengers"].to_numpy()
    begin, driven = end - stops["driven_s"].to_numpy(), []
    periods = range(begin.min() // OCCUPANCY_STEP_S, end.max() // OCCUPANCY_STEP_S + 1) if len(end) else ()
    for period in periods:
        opens = period * OCCUPANCY_STEP_S
        within_s = np.maximum(np.minimum(end, opens + OCCUPANCY_STEP_S) - np.maximum(begin, opens), 0)
        driven += [
            {"from_time": opens * 10**6, "passengers": passengers, "driven_s": int(seconds)}
            for passengers, seconds in enumerate(np.bincount(carried, within_s))
            if seconds
        ]
    stored = tables["dispatch_occupancy"].select(["from_time", "passengers", "driven_s"])
    yield from table_faults("dispatch_occupancy", stored, pa.Table.from_pylist(driven, stored.schema))
