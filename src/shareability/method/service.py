"""A dispatch scenario's service: what is amiss with it, and its tables on one day."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from shareability.dispatch import check_fleet, dispatch_day
from shareability.dispatch.duty import on_duty, vehicles_of
from shareability.dispatch.requests import positions_on
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import StreetGraph
from shareability.studies.output import Output
from shareability.vocabulary.scenarios import DISPATCH, Scenario, ScenarioSetup
from shareability.vocabulary.schemas import DISPATCH_RESULTS, DISPATCH_VEHICLES, TRIPS


def check_service(scenario: Scenario, graph: StreetGraph, trips: ds.Dataset) -> None:
    """Refuse, before the long work, a fleet that cannot serve these streets or trips."""
    check_fleet(graph, scenario.vehicles or 0, scenario.batch_s)
    own = [each["node"] for each in vehicles_of(scenario.roster)] if scenario.roster else []
    places = [*scenario.vehicle_starts, *(node for node in own if node is not None)]
    positions_on(graph, np.array(places, np.int64), "start place")


def service_notes(output: Output, scenarios: Sequence[Scenario], days: ds.Expression) -> list[str]:
    """On the options of dispatch that find nothing to act on in these days' trips, or in the vehicles."""
    kinds = dict.fromkeys(replace(each, vehicles=None) for each in scenarios if each.model == DISPATCH)
    notes = [note for each in kinds for note in _notes(each, output.dataset(TRIPS.name), days)]
    is_void = (ds.field("warm_up_s") > 0) & (ds.field("requests") == 0)
    is_own = ds.field("scenario").isin([each.name for each in scenarios])
    void = output.read(DISPATCH_RESULTS.name).filter(days & is_own & is_void)
    notes += (f"--warm-up leaves no request of {day} to count." for day in void["day"].to_pylist())
    for scenario in (each for each in scenarios if each.roster and not len(void)):
        notes += _on_resting_vehicles(output.read(DISPATCH_VEHICLES.name, scenario=scenario.name), days)
    return list(dict.fromkeys(notes))


def _on_resting_vehicles(fleet: pa.Table, days: ds.Expression) -> Iterator[str]:
    """A shift of another date, or of another time of day, is more likely a slip than a plan."""
    spells = fleet.filter(days & (ds.field("shift_start").is_valid() | ds.field("shift_end").is_valid()))
    on_shift = spells.group_by("name", use_threads=False).aggregate([("shift_s", "sum")])
    if names := on_shift.filter(ds.field("shift_s_sum") == 0)["name"].to_pylist():
        yield (
            f"Some vehicles, such as {names[0][:40]!r}, are never on shift while requests are counted. "
            "They count in the fleet's size, though not in its cost."
        )


def _notes(scenario: Scenario, trips: ds.Dataset, days: ds.Expression) -> Iterator[str]:
    vehicles = vehicles_of(scenario.roster) if scenario.roster else []
    tags = sorted({tag for each in vehicles for tag in each["tags"]})
    for flag, given, column in (
        ("--seats", scenario.seats, "seats"),
        ("--vehicle-starts", scenario.vehicle_starts, "node"),
    ):
        if given and vehicles and all(each[column] is not None for each in vehicles):
            yield f"{flag} has no effect on vehicles that all have their own."
    if scenario.requires_column:
        need = ds.field(scenario.requires_column).cast(pa.string())
        needs = days & (need != "")
        if not trips.count_rows(needs):
            yield f"--requires has no effect: no trip has a value in {scenario.requires}."
        elif count := trips.count_rows(unmet := needs & ~need.isin(pa.array(tags, pa.string()))):
            example = trips.head(1, {"need": need}, unmet)["need"][0].as_py()
            yield (
                f"{count:,} requests need a tag that no vehicle has, such as {example[:40]!r}. They "
                f"are refused. Give it in the tags of a --vehicles file, or leave {scenario.requires} empty."
            )
    elif tags:
        yield "The vehicles' tags have no effect without --requires."
    if scenario.bookings:
        is_booked = days & (ds.field("request_time") < ds.field("pickup_time"))
        if "request_time" not in trips.schema.names or not trips.count_rows(is_booked):
            yield (
                "--bookings has no effect: no trip has a request_time before its pickup. If these days "
                "were stored without that column, give their records again with --trips."
            )


def dispatch_tables(
    setup: ScenarioSetup, trips: pa.Table, streets: TimedStreets, timezone: str
) -> dict[str, pa.Table]:
    """Policies learn as they go, so each day has copies of its own."""
    scenario, policies = setup.scenario, deepcopy(setup.policies)
    given = trips, streets, scenario, on_duty(scenario, trips, timezone), scenario.batch_s
    return dispatch_day(*given, policies=policies, warm_up_s=scenario.warm_up_s, rates=setup.rates)
