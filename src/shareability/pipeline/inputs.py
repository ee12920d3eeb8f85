"""Read and check all that can be without Spark, so that most mistakes show within seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from shareability.plumbing.files import Location
from shareability.records import InputPlan, ReadOptions, plan_inputs
from shareability.store.folder import OutputFolder
from shareability.store.manifest import streets_digest
from shareability.streets import read_street_times, read_streets
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.settings import Settings

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler


@dataclass
class Inputs:
    graph: StreetGraph
    times: StreetTimes | None = None  # as given
    options: ReadOptions = field(default_factory=ReadOptions)
    plan: InputPlan | None = None
    zones: "ZoneSampler | None" = None
    weights_plan: InputPlan | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def streets_digest(self) -> str:
        return streets_digest(self.graph)


def read_inputs(settings: Settings, stored: OutputFolder | None, hadoop: Mapping[str, str]) -> Inputs:
    def located(path: str) -> Location:
        return Location.parse(path, hadoop)

    if not settings.trips and settings.reaches("snap") and not (stored and stored.manifest.days):
        raise InputError(f"No trips are given, and {settings.out} holds none.\nPass --trips FILE...")
    options, plan = _plan(settings, stored, hadoop) if settings.trips else (ReadOptions(), None)

    if settings.streets:
        boundary = located(settings.boundary) if settings.boundary else None
        graph, notes = read_streets(located(settings.streets), settings.road_classes or None, boundary)
    elif stored and stored.manifest.streets:
        graph, notes = stored.graph(), []
    else:
        raise InputError(f"No streets are given, and {settings.out} holds none.\nPass --streets FILE.")

    inputs = Inputs(graph, options=options, plan=plan, notes=list(notes))
    if settings.street_times:
        inputs.times = read_street_times(located(settings.street_times), graph)
    if settings.zones:
        from shareability.zones import read_zones

        inputs.zones = read_zones(located(settings.zones), graph, settings.zone_id).with_seed(settings.seed)
    if plan and settings.zone_weights:
        inputs.weights_plan = plan_inputs(settings.zone_weights, ReadOptions(plan.timezone), hadoop)
        if files := inputs.weights_plan.zone_files:
            raise InputError(
                f"{files[0].name} has no coordinates.\nGive --zone-weights trips that have them."
            )
    if plan:
        delays = [scenario.max_delay_s for scenario in settings.scenarios]
        inputs.notes += plan.warnings(delays, bool(settings.zones))
    return inputs


def _plan(
    settings: Settings, stored: OutputFolder | None, hadoop: Mapping[str, str]
) -> tuple[ReadOptions, InputPlan]:
    inherited = stored.manifest.timezone if stored and not settings.streets else None
    options = ReadOptions(
        settings.timezone or inherited,
        dict(settings.columns),
        settings.time_format,
        settings.encoding,
        settings.start,
        settings.end,
    )
    plan = plan_inputs(settings.trips, options, hadoop)
    plan.check_zones(bool(settings.zones))
    return replace(options, timezone=plan.timezone), plan
