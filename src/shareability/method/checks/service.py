"""Check what the tables say of a dispatched day: its stops first, and then all that follows from them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.driving import Driver
from shareability.method.checks.faults import faults_of, row_faults, table_faults, total
from shareability.method.checks.walks import NO_WALK
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import Bools, Floats, Int64s, seconds_of
from shareability.vocabulary.rules import UNLIMITED
from shareability.vocabulary.scenarios import ScenarioSetup
from shareability.vocabulary.schemas import DISPATCH_RESULTS, INSTANT, OCCUPANCY_STEP_S, TIMES_STEP_S

_OF_THE_RELEASES = (
    "vehicles",
    "batch_s",
    "max_delay_s",
    "max_wait_s",
    "max_detour_pct",
    "stop_time_s",
    "seats",
)


def service_faults(
    setup: ScenarioSetup,
    tables: Mapping[str, pa.Table],
    trips: pa.Table,
    driver: Driver,
    streets: TimedStreets,
    timezone: str,
) -> list[str]:
    """The fleet is held to the roster in the scenario, and not to what the tables say of it."""
    from shareability.dispatch import dispatch_faults
    from shareability.dispatch.duty import on_duty

    scenario = setup.scenario
    fleet = on_duty(scenario, trips, timezone)
    given = trips, streets, scenario, fleet, scenario.batch_s
    faults = list(dispatch_faults(tables, *given, warm_up_s=scenario.warm_up_s))
    return faults or list(_Day(setup, tables, fleet, driver).faults())


class _Day:
    """The tables of a day whose vehicles have been driven again, and keep their promises."""

    def __init__(
        self, setup: ScenarioSetup, tables: Mapping[str, pa.Table], fleet: pa.Table, driver: Driver
    ) -> None:
        self.scenario, self.rates, self.tables = setup.scenario, setup.rates, tables
        self.fleet, self.driver, self.trips, self.riders = fleet, driver, driver.trips, driver.riders
        self.stops = stops = tables["vehicle_stops"].sort_by("trip_id")
        self.pickups, self.dropoffs = (
            stops.filter(pc.field("kind") == kind) for kind in ("pickup", "dropoff")
        )
        self.is_served = np.isin(self.trips["trip_id"], self.pickups["trip_id"])
        self.end, self.carried = seconds_of(stops["time"]), stops["passengers"].to_numpy()
        self.begin = self.end - stops["driven_s"].to_numpy()

        first = int(self.riders.start.min()) if len(self.trips) else 0
        self.opens = int(self.begin[self.begin < self.end].min(initial=first))
        self.counted_from = first + self.scenario.warm_up_s if self.scenario.warm_up_s else self.opens
        self.is_counted = self.riders.start >= self.counted_from
        self.is_large = self.riders.passengers > pc.max(fleet["seats"].fill_null(UNLIMITED)).as_py()
        # The releases wrote no vehicles, metres or costs.
        self.is_old = tables["dispatch_results"]["too_large"].null_count and not len(
            tables["dispatch_vehicles"]
        )

    def faults(self) -> Iterator[str]:
        yield from self._walk_faults()
        yield from self._refusal_faults()
        yield from table_faults("dispatch_times", self.tables["dispatch_times"], self._times())
        stored = self.tables["dispatch_occupancy"].select(["from_time", "passengers", "driven_s"])
        yield from table_faults(
            "dispatch_occupancy", stored, pa.Table.from_pylist(self._occupancy(), stored.schema)
        )
        result = {name: getattr(self.scenario, name) for name in (*_OF_THE_RELEASES, "share_within")}
        if not self.is_old:
            shift_s = self._shift_s()
            vehicles = self.fleet.append_column("shift_s", [shift_s])
            yield from table_faults("dispatch_vehicles", self.tables["dispatch_vehicles"], vehicles)
            result = vars(self.scenario) | self._totals(int(shift_s.sum()))
        yield from row_faults(DISPATCH_RESULTS.name, self.tables["dispatch_results"], result)

    def _walk_faults(self) -> Iterator[str]:
        riders, walks, graph = self.riders[self.is_served], self.driver.walks, self.driver.streets.graph
        for stops, doors in (self.pickups, riders.origin), (self.dropoffs, riders.destination):
            metres = walks.metres(doors.astype(np.int64), graph.positions(stops["node"]))
            stated_m, stated_s = (stops[name].fill_null(0).to_numpy() for name in ("walk_m", "walk_s"))
            wrong = {
                "meet their vehicle beyond a walk": metres == NO_WALK,
                "have a misstated walk": (stated_m != metres) | (stated_s != walks.seconds(metres)),
            }
            yield from faults_of("riders", stops["trip_id"], wrong)
        goes_nowhere = pc.equal(self.pickups["node"], self.dropoffs["node"])
        yield from faults_of("riders", self.pickups["trip_id"], {"alight where they board": goes_nowhere})

    def _refusal_faults(self) -> Iterator[str]:
        refused = self.trips.select(["trip_id", "hour", "origin"])
        if not self.is_old:
            refused = refused.append_column("in_warm_up", [~self.is_counted])
        yield from table_faults(
            "refused_requests", self.tables["refused_requests"], refused.filter(~self.is_served)
        )
        seats = self._most_seats()
        wrong = (self._refused_for("no_vehicle_with_tag") != np.isnan(seats)) | (
            self._refused_for("too_many_passengers") != (self.riders.passengers > seats)
        )
        yield from faults_of("requests", self.trips["trip_id"], {"are refused for a wrong reason": wrong})

    def _most_seats(self) -> Floats:
        """For each request, those of the largest vehicle with the tag that it needs. NaN if none has it."""
        fleet = self.fleet.select(["seats", "tags"]).to_pandas().fillna({"seats": UNLIMITED})
        most = {**fleet.explode("tags").groupby("tags").seats.max(), "": fleet.seats.max()}
        column = self.scenario.requires_column
        need = self.trips[column].cast(pa.string()) if column else pa.nulls(len(self.trips), pa.string())
        return np.asarray(need.fill_null("").to_pandas().map(most), float)

    def _refused_for(self, *reasons: str) -> Bools:
        refused = self.tables["refused_requests"].filter(pc.field("reason").isin(reasons))
        return np.isin(self.trips["trip_id"], refused["trip_id"])

    def _times(self) -> pa.Table:
        riders = self.riders[self.is_served]
        wait_s = seconds_of(self.pickups["time"]) - riders.start
        at_door = seconds_of(self.dropoffs["time"]) + self.dropoffs["walk_s"].fill_null(0).to_numpy()
        late = pd.DataFrame({"wait": wait_s, "delay": at_door - riders.start - self.driver.arrival_s(riders)})
        late = late[self.is_counted[self.is_served]].melt(var_name="measure", value_name="up_to_s")
        late["up_to_s"] += -late.up_to_s % TIMES_STEP_S
        return pa.table(late.value_counts().reset_index(name="riders"))

    def _occupancy(self) -> list[dict[str, int]]:
        rows = []
        for period in range(
            self.counted_from // OCCUPANCY_STEP_S, self.end.max(initial=0) // OCCUPANCY_STEP_S + 1
        ):
            opens = period * OCCUPANCY_STEP_S
            within_s = self._driven_s(max(opens, self.counted_from), opens + OCCUPANCY_STEP_S)
            rows += [
                {"from_time": opens * 10**6, "passengers": passengers, "driven_s": int(seconds)}
                for passengers, seconds in enumerate(np.bincount(self.carried, within_s))
                if seconds
            ]
        return rows

    def _driven_s(self, since: int, until: int = 2**40) -> Int64s:
        return np.asarray(np.maximum(np.minimum(self.end, until) - np.maximum(self.begin, since), 0))

    def _shift_s(self) -> Int64s:
        if not len(self.trips):
            return np.zeros(len(self.fleet), np.int64)
        until = np.full(len(self.fleet), self.riders.start.max())
        is_later = self.stops["position"].to_numpy() > 0
        np.maximum.at(until, self.stops["vehicle"].to_numpy()[is_later], self.end[is_later])
        start, end = (
            seconds_of(self.fleet[name].fill_null(pa.scalar(otherwise * 10**6, INSTANT)))
            for name, otherwise in (("shift_start", 0), ("shift_end", 2**40))
        )
        return np.asarray(np.maximum(np.minimum(end, until) - np.maximum(start, self.counted_from), 0))

    def _totals(self, shift_s: int) -> dict[str, object]:
        """A leg that the warm-up ends in counts with its metres in proportion to its seconds."""
        rates, driven_s, whole_s = self.rates, self._driven_s(self.counted_from), self.end - self.begin
        part = np.divide(driven_s, whole_s, out=1.0 * (self.end >= self.counted_from), where=whole_s > 0)
        metres = part * self.stops["driven_m"].to_numpy()
        km, served = metres.sum() / 1_000, self.is_counted[self.is_served]
        costs = [
            rate * amount
            for rate, amount in ((rates.cost_per_hour, shift_s / 3_600), (rates.cost_per_km, km))
            if rate is not None
        ]
        is_unservable = self._refused_for("no_vehicle_with_tag", "too_many_passengers", "limits_too_tight")
        return {
            "name": self.scenario.title,
            "counted_from": self.counted_from * 10**6 if len(self.trips) else None,
            "too_large": (self.is_large & self.is_counted).sum(),
            "unservable": (is_unservable & ~self.is_large & self.is_counted).sum(),
            "walk_s": sum(total(each.filter(served), "walk_s") for each in (self.pickups, self.dropoffs)),
            "driven_m": metres.sum(),
            "empty_m": metres[self.carried == 0].sum(),
            "shift_s": shift_s,
            "cost": sum(costs) if costs else None,
            "cost_per_trip": sum(costs) / served.sum() if costs and served.any() else None,
            "co2_kg": (km * rates.co2_per_km + driven_s.sum() / 3_600 * rates.co2_per_hour) / 1_000,
        }
