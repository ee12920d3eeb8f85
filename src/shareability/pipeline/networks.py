"""Keep each day's links and triples in step with its trips, and wide enough for its scenarios."""

from collections import defaultdict

from shareability.pipeline.context import Context
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.links import TRIP_COLUMNS, Hour, build_network
from shareability.stages.tasks import frame_of
from shareability.store.manifest import Manifest, StoredDay, StoredNetwork, next_day
from shareability.store.variants import Variant
from shareability.vocabulary.rules import Reach, widest
from shareability.vocabulary.schemas import TRIPS

_SHORTEST_DAY_S = 22 * 3_600


def plan_networks(run: Context) -> list[Hour]:
    """Drop the stale files, and list the hours to build. The manifest is changed as if they were built."""
    hours = []
    for name, day in sorted(run.manifest.days.items()):
        needed = _needed(run.manifest, day) if run.settings.reaches("network") else {}
        for variant in sorted({*needed, *map(Variant.parse, day.networks)}):
            hours += _plan(run, name, variant, needed.get(variant, []))
    return hours


def build_networks(run: Context, hours: list[Hour], streets: TimedStreets) -> None:
    days = {hour.day for hour in hours}
    days |= {following for following in map(next_day, days) if following in run.manifest.days}
    files = [file for day in sorted(days) for file in run.changes.files(TRIPS, day=day)]
    trips = frame_of(run.spark, TRIPS, files, TRIP_COLUMNS)
    with run.progress.stage("network"):
        run.changes.add(build_network(trips, hours, streets, run.changes.staging, run.settings.bucket))


def _needed(manifest: Manifest, day: StoredDay) -> dict[Variant, list[Reach]]:
    needed = defaultdict(list)
    for name in day.outcomes:
        if (scenario := manifest.scenarios[name].scenario).pools:
            for variant in Variant.needed_by(scenario):
                needed[variant].append(scenario.reach)
    return needed


def _plan(run: Context, name: str, variant: Variant, needed: list[Reach]) -> list[Hour]:
    day, following = run.manifest.days[name], run.manifest.days.get(next_day(name))
    next_trips = following.records if following else None
    stored = day.networks.pop(variant.name, None)
    kept = stored.reaches if stored and stored.key == day.timed else []
    reaches = widest(kept + needed)
    if stored and kept and reaches == kept and stored.next_trips == next_trips:
        day.networks[variant.name] = stored
        return []

    hours = []
    if needed and day.timed:
        horizon_s = variant.horizon_s(reaches, day.longest_s[variant.arrival])
        hours = [
            Hour(name, int(hour), first, last, variant, tuple(reaches), horizon_s)
            for hour, (first, last) in day.hours.items()
        ]
        day.networks[variant.name] = StoredNetwork(day.timed, next_trips, reaches)
    if (
        hours and reaches == kept
    ):  # Only the next day has changed. A clock change can bring it an hour closer.
        hours = [hour for hour in hours if (hour.hour + 1) * 3_600 + hour.horizon_s >= _SHORTEST_DAY_S]
        for hour in hours:
            run.changes.drop(variant.table, variant.prefix, day=name, hour=hour.hour)
    elif stored:
        run.changes.drop(variant.table, variant.prefix, day=name)
    return hours
