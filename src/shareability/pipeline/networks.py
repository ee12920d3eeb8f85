"""Keep each day's links and larger groups in step with its trips, and wide enough for its scenarios."""

import shutil
from dataclasses import dataclass, field
from functools import partial

from shareability.method.estimate import Estimate, estimate
from shareability.method.links import Hour, hours_to_link
from shareability.pipeline.context import Context
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.files import write_table
from shareability.stages.groups import in_batches
from shareability.stages.links import link_hours, sample_days
from shareability.store.manifest import Manifest, StoredNetwork
from shareability.store.staging import Staging
from shareability.vocabulary.days import next_day
from shareability.vocabulary.errors import RetryableError
from shareability.vocabulary.rules import TimeLimit, widest
from shareability.vocabulary.schemas import Table
from shareability.windows.group_kinds import GroupKind, time_limits_needed


@dataclass
class NetworkPlan:
    hours: list[Hour] = field(default_factory=list)  # to build
    stale: list[tuple[Table, dict[str, object]]] = field(default_factory=list)  # partitions to drop
    networks: dict[tuple[str, str], StoredNetwork | None] = field(default_factory=dict)  # by day and kind


def plan_networks(manifest: Manifest, builds: bool) -> NetworkPlan:
    """A run that `builds` nothing only drops what is stale."""
    plan = NetworkPlan()
    for name, day in sorted(manifest.days.items()):
        needed = time_limits_needed(manifest.scenarios[each].scenario for each in day.outcomes)
        for table in {kind.table.name: kind.table for kind in needed}.values():
            _plan(
                plan, manifest, name, {each: needed[each] for each in needed if each.table is table}, builds
            )
    return plan


def _plan(
    plan: NetworkPlan, manifest: Manifest, name: str, needed: dict[GroupKind, list[TimeLimit]], builds: bool
) -> None:
    """An hour's files may mix kinds of groups after a compaction, so an hour is dropped and rebuilt whole."""
    day, following, table = manifest.days[name], manifest.days.get(next_day(name)), next(iter(needed)).table
    next_trips = following.records if following else None
    held = {kind: day.networks[kind.name] for kind in needed if kind.name in day.networks}
    kept = {kind: stored.time_limits for kind, stored in held.items() if stored.key == day.timed}
    wanted = {kind: widest(kept.get(kind, []) + needed[kind]) for kind in needed} if builds else kept
    halo_changed = any(stored.next_trips != next_trips for stored in held.values())
    if any(kind not in kept or kept[kind] != wanted[kind] for kind in held) or (halo_changed and not builds):
        plan.stale.append((table, {"day": name}))
        kept, wanted = {}, wanted if builds else {}

    hours = [hour for each in wanted.items() for hour in hours_to_link(name, day, *each)]
    stale = {hour.hour for hour in hours if hour.may_pass_midnight and halo_changed}
    plan.stale += [(table, {"day": name, "hour": hour}) for hour in stale]
    plan.hours += [hour for hour in hours if hour.kind not in kept or hour.hour in stale]
    for kind in needed:
        after = StoredNetwork(day.timed or "", next_trips, wanted[kind]) if kind in wanted else None
        plan.networks[name, kind.name] = after


def estimate_networks(run: Context, hours: list[Hour], streets: TimedStreets) -> Estimate:
    def sample(busiest: list[Hour]) -> list[float]:
        return sample_days(run.trips(hour.day for hour in busiest), run.manifest.days, busiest, streets)

    scenarios = (setup.scenario for setup in run.manifest.scenarios.values())
    with run.progress.stage("estimate", [hour.day for hour in hours]):
        return estimate(hours, run.manifest.days, sample, scenarios, run.settings)


def renew_networks(run: Context, plan: NetworkPlan, streets: TimedStreets | None, size: Estimate) -> None:
    size.refuse_excess(run.settings)
    for table, partition in plan.stale:
        run.changes.drop(table, **partition)
    for (day, kind), network in plan.networks.items():
        networks = run.manifest.days[day].networks
        if network:
            networks[kind] = network
        else:
            networks.pop(kind, None)
    for hours in in_batches(run.spark, plan.hours, lambda hour: hour.day):
        assert streets, "a run that builds has settled its times"
        days = sorted({hour.day for hour in hours})
        keys = [(day, run.manifest.days[day].networks) for day in days]
        share = len(hours) / len(plan.hours)
        work = partial(_build, run, hours, streets, size.disk_gb * share)
        run.changes.add(run.stage("network", days, (hours, keys), work).files)


def _build(run: Context, hours: list[Hour], streets: TimedStreets, disk_gb: float, staging: Staging) -> None:
    out = run.changes.location
    if out.is_local and (free_gb := shutil.disk_usage(out.path).free / 1e9) < disk_gb:
        raise RetryableError(
            f"The network needs about {disk_gb:,.2f} GB more, and {out} has {free_gb:,.2f} GB free.\n"
            "Make room, or ask for a shorter period or a smaller --max-delay."
        )
    trips = run.trips(day for hour in hours for day in (hour.day, next_day(hour.day)))
    for table in {hour.kind.table.name: hour.kind.table for hour in hours}.values():
        some = [hour for hour in hours if hour.kind.table is table]
        write_table(link_hours(trips, some, streets, run.settings.bucket), table, staging)
