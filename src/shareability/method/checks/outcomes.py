"""Check one scenario on one day: its rides first, and then every figure that follows from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from shareability.impacts import assess
from shareability.method.checks.faults import faults_of, row_faults, savings_of, table_faults, total
from shareability.method.checks.lone_trips import lone_faults
from shareability.method.checks.rides import RideCheck
from shareability.method.checks.service import service_faults
from shareability.method.checks.vehicles import fleet_faults
from shareability.method.rides import scenario_columns
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.outcome import Outcome
from shareability.sharing.participation import taking_part
from shareability.studies import study_day
from shareability.studies.days import ride_occupancy
from shareability.vocabulary.arrays import Int64s
from shareability.vocabulary.scenarios import DISPATCH, ScenarioSetup
from shareability.vocabulary.schemas import RESULTS, RIDE_OCCUPANCY
from shareability.windows.network import Network, Span
from shareability.windows.solution import COUNTS


@dataclass(frozen=True, kw_only=True)
class _Redriven(Outcome):
    """An outcome whose drives alone are those of the check, which has the day's trips first."""

    check: RideCheck

    def walk_saved(self, unit: Literal["s", "m"]) -> NDArray[Any]:
        alone = self.check.own_alone.seconds if unit == "s" else self.check.alone_m
        return np.asarray(self.trips[f"solo_{unit}"].to_numpy() - alone[: len(self.trips)])


def outcome_faults(
    setup: ScenarioSetup,
    day: str,
    tables: Mapping[str, pa.Table],
    result: dict[str, Any] | None,
    network: Network | None,
    trips: pa.Table,
    earlier: pa.Table,
    streets: TimedStreets,
    timezone: str,
) -> Iterator[str]:
    """`tables` are those that are partitioned by scenario and day, empty where nothing is stored.

    `trips` are the day's, and the next day's if the scenario has that, in order of id. `earlier` has the
    `stops` of the day before's rides. `result` and `network` are None where the scenario does not pool.
    """
    scenario, rides, today = setup.scenario, tables["rides"].sort_by("ride_id"), date.fromisoformat(day)
    visits = np.concatenate([pc.list_flatten(each["stops"]).to_numpy() for each in (earlier, rides)])
    is_today = np.asarray(pc.equal(trips["day"], today))
    riding = taking_part(trips.filter(is_today | np.isin(trips["trip_id"], visits)), scenario)
    check, own = RideCheck(riding, streets, scenario), riding.filter(pc.field("day") == today)
    if scenario.model == DISPATCH:
        yield from service_faults(setup, tables, own, check, streets, timezone)
        return

    pooled_id, stops = np.unique(visits, return_counts=True)
    is_misplaced = ~np.isin(rides["ride_id"], own["trip_id"])
    if faults := [
        *check.faults(rides),
        *faults_of("trips", pooled_id, {"ride more than once": stops > 2}),
        *faults_of("rides", rides["ride_id"], {"are on a wrong day": is_misplaced}),
    ]:
        yield from faults
        return

    is_pooled = np.isin(own["trip_id"], pooled_id)
    lone = np.flatnonzero(~is_pooled)
    own = own.append_column("pooled", [is_pooled])
    outcome = _Redriven(scenario, today, own, rides, streets.graph, streets.times, timezone, check=check)
    if result is not None and network is not None:
        groups, linked_id = _groups(network, int(is_today.sum()))
        for name, count in groups.items():
            if (result[name] or 0) != count:
                yield f"`results` has {name} = {result[name]}, and the stored network has {count}"
        yield from _result_faults(result, outcome)
        linked = np.isin(own["trip_id"].take(lone), linked_id)
        yield from lone_faults(tables["lone_trips"], check, lone, linked)
        for name, rows in (
            study_day(outcome) | assess(outcome, setup.co2_g_per_km, setup.co2_g_per_hour)
        ).items():
            yield from table_faults(name, tables[name], rows)
        if len(occupancy := tables[RIDE_OCCUPANCY.name]):  # Earlier releases had no such table.
            yield from table_faults(RIDE_OCCUPANCY.name, occupancy, ride_occupancy(outcome, riding))
    if setup.fleet_gap_s is not None:
        yield from fleet_faults(tables, outcome, check, lone, setup.fleet_gap_s)


def _groups(network: Network, firsts: int) -> tuple[dict[str, int], Int64s]:
    """Of the groups that begin with one of the first trips: the counts by size, and the members' ids."""
    counts, linked = dict.fromkeys(COUNTS, 0), np.zeros(len(network), bool)
    for sizes in network.by_hour(Span(range(firsts), range(len(network)))):
        for groups in sizes:
            counts[COUNTS[min(len(groups.members) - 2, len(COUNTS) - 1)]] += len(groups.saved_s)
            linked[groups.members] = True
    return counts, network.trip_id[linked]


def _result_faults(result: dict[str, Any], outcome: Outcome) -> Iterator[str]:
    scenario, trips, rides = outcome.scenario, outcome.trips, outcome.rides
    trips_saved = len(pc.list_flatten(rides["stops"])) // 2 - len(rides)
    expected = {
        **scenario_columns(scenario),
        **{name: total(trips, name) for name in ("solo_s", "solo_m")},
        **savings_of(outcome),
        "trips": len(trips),
        "rides": len(rides),
        "shared_trips": total(trips, "pooled"),
        "vehicle_trips": len(trips) - trips_saved,
    }
    yield from row_faults(RESULTS.name, pa.Table.from_pylist([result], RESULTS.schema), expected)
    bound, achieved = result["upper_bound"], scenario.achieved(int(total(rides, "saved_s")), trips_saved)
    if scenario.searches != (bound is None):
        yield f"`results` has upper_bound = {bound}, which is null for a search and only then"
    elif bound is not None and bound < achieved:
        yield f"`results` has an upper_bound of {bound}, below the {achieved} achieved"
