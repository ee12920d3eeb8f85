"""A dispatch scenario's service on one day."""

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from shareability.dispatch import check_fleet, dispatch_day
from shareability.dispatch.requests import positions_on
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.scenarios import Scenario, ScenarioSetup


def check_service(scenario: Scenario, graph: StreetGraph, trips: ds.Dataset) -> None:
    """Refuse, before the long work, a fleet that cannot serve these streets or trips."""
    check_fleet(graph, scenario.vehicles or 0, scenario.batch_s)
    positions_on(graph, np.array(scenario.vehicle_starts, np.int64), "start place")


def dispatch_tables(
    setup: ScenarioSetup, trips: pa.Table, streets: TimedStreets, timezone: str
) -> dict[str, pa.Table]:
    scenario, vehicles = setup.scenario, setup.scenario.vehicles or 0
    starts = np.resize(scenario.vehicle_starts, vehicles) if scenario.vehicle_starts else None
    return dispatch_day(trips, streets, scenario, vehicles, scenario.batch_s, starts)
