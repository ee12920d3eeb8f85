"""Read and check all that comes before the long work, so that most mistakes show within seconds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.dataset as ds

from shareability.plumbing.files import Location
from shareability.records import InputPlan, ReadOptions
from shareability.records.demand import note_on_demand
from shareability.records.layouts import COUNT
from shareability.records.plan import period_of
from shareability.records.plausibility import doubts
from shareability.records.sources import Source
from shareability.records.traces import plan_records
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.settings import Settings

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler


@dataclass
class Inputs:
    graph: StreetGraph
    times: StreetTimes | None = None  # as given
    plan: InputPlan | None = None
    zones: "ZoneSampler | None" = None
    weights_plan: InputPlan | None = None
    notes: list[str] = field(default_factory=list)
    plan_with: Callable[[ReadOptions], InputPlan] | None = None  # of the same records
    zone_rows: pa.Table | None = None

    def drawn_anew(self, settings: Settings) -> "Inputs":
        """The same records, in the period and with the seed of `settings`."""
        assert self.plan and self.plan_with, "there are records"  # noqa: PT018
        options = replace(self.plan.options, start=settings.start, end=settings.end, seed=settings.seed)
        period = period_of(options, self.plan.timezone)
        if COUNT in options.columns:  # A matrix with no times fills the period that it is planned for.
            options = replace(self.plan.options, seed=settings.seed)
        plan = replace(self.plan_with(options), period=period, area=self.plan.area)
        return replace(self, plan=plan, zones=self.zones and self.zones.with_seed(settings.seed), notes=[])


def reading_options(settings: Settings, timezone: str | None = None) -> ReadOptions:
    """`timezone` serves where the settings name none."""
    same = (
        "time_format",
        "time_unit",
        "where",
        "encoding",
        "start",
        "end",
        "keep_reversals",
        "rounded",
        "crs",
        "seed",
        "date",
        "shift",
        "skip_other_days",
        "demand",
    )
    return ReadOptions(
        timezone=settings.timezone or timezone,
        columns=dict(settings.columns) | ({COUNT: settings.count} if settings.count else {}),
        keep=settings.kept_columns,
        max_snap_m=settings.max_snap,
        bookings=any(scenario.bookings for scenario in settings.scenarios),
        **{name: getattr(settings, name) for name in same if getattr(settings, name) is not None},
    )


def read_inputs(
    settings: Settings,
    graph: StreetGraph | None = None,
    table: pa.Table | Source | None = None,
    timezone: str | None = None,
    hadoop: Mapping[str, str] = {},
    zone_rows: pa.Table | None = None,
) -> Inputs:
    """What the settings name. A `graph`, a `table` of records and rows of `zones` stand in for files."""
    from shareability.streets import read_street_times, read_streets  # `inspect` starts without SciPy.

    located: Callable[[str], Location] = partial(Location.parse, hadoop=hadoop)
    plan, notes, has_zones = None, list(settings.notes), bool(settings.zones or zone_rows)
    plan_with = partial(plan_records, settings.trips if table is None else table, hadoop=hadoop)
    if settings.trips:
        plan = plan_with(reading_options(settings, timezone))
        plan.check_zones(has_zones)
    if graph is None:
        if settings.streets is None:
            raise InputError("No streets are given.\nPass --streets FILE.")
        boundary = located(settings.boundary) if settings.boundary else None
        graph, said = read_streets(
            located(settings.streets), settings.road_classes or None, boundary, settings.crs
        )
        notes += said

    if plan and settings.area:
        from shareability.streets.polygons import read_area

        plan = replace(plan, area=read_area(located(settings.area), graph))
    inputs = Inputs(graph, plan=plan, notes=notes, plan_with=plan_with)
    if settings.street_times:
        inputs.times = read_street_times(located(settings.street_times), graph)
    if has_zones:
        from shareability.zones.read import read_zone_rows, sampler_of

        inputs.zone_rows = (
            read_zone_rows(located(settings.zones), settings.zone_id) if settings.zones else zone_rows
        )
        inputs.zones = sampler_of(inputs.zone_rows, graph, settings.zones or "the folder").with_seed(
            settings.seed
        )
    if plan and settings.zone_weights:
        inputs.weights_plan = plan_records(settings.zone_weights, ReadOptions(plan.timezone), hadoop)
        if files := inputs.weights_plan.zone_files:
            raise InputError(
                f"{files[0].name} has no coordinates.\nGive --zone-weights trips that have them."
            )
    if plan:
        notes += plan.warnings([scenario.max_delay_s for scenario in settings.scenarios], has_zones)
        notes += doubts(plan, graph) + note_on_demand(settings.demand)
    return inputs


def check_scenarios(scenarios: Iterable[Scenario], graph: StreetGraph, trips: ds.Dataset) -> None:
    """Refuse, before the long work, a scenario that these streets or trips cannot serve."""
    for scenario in scenarios:
        if scenario.model == DISPATCH:
            from shareability.method.service import check_service

            check_service(scenario, graph, trips)
        check_arrival(scenario, trips)
        needs_fares = scenario.discount is not None and scenario.fare_per_km is None
        if needs_fares and not len(trips.head(1, ["fare"], ds.field("fare") > 0)):
            raise InputError(
                "--discount is a share of the fare, and no trip has one.\n"
                "Give a price with --fare-per-km, or name the fares' column with --columns fare=NAME."
            )


def check_arrival(scenario: Scenario, trips: ds.Dataset) -> None:
    flag = "duration_modelled"
    if (
        scenario.arrival == "recorded"
        and flag in trips.schema.names
        and len(trips.head(1, [flag], ds.field(flag)))
    ):
        raise InputError(
            "--arrival recorded counts delays from recorded drop-offs, and some trips are requests that "
            "have none.\nUse --arrival modelled, or records with drop-off times or durations."
        )
