"""How large the networks to build will be, and the refusal of those that cannot be had."""

import shutil
from collections import defaultdict
from dataclasses import dataclass

from shareability.pipeline.context import Context
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.estimate import Sample, estimate_rows
from shareability.stages.links import Hour
from shareability.store.link_files import BYTES_PER_ROW
from shareability.store.variants import Variant
from shareability.vocabulary.errors import InputError, RetryableError
from shareability.vocabulary.schemas import TRIPS
from shareability.windows.solve import task_bytes


@dataclass(frozen=True)
class Estimate:
    """Rows and bytes still to be written, and the memory of the largest window if it is solved whole."""

    links: int = 0
    triples: int = 0
    disk_gb: float = 0.0
    largest_task_gb: float = 0.0
    task_memory_gb: float = 0.0
    busiest_day_triples: int = 0

    def __str__(self) -> str:
        if not self.largest_task_gb:
            return "The stored links cover these scenarios, so no network would be built."
        triples = f" and {self.triples:,} triples" if self.triples else ""
        splits = self.largest_task_gb > self.task_memory_gb
        return (
            f"Estimated network: {self.links:,} links{triples}, {self.disk_gb:,.2f} GB on disk.\n"
            f"Largest task: {self.largest_task_gb:,.1f} GB"
            + (f", which would be split to fit --task-memory {self.task_memory_gb:g}." if splits else ".")
        )


def estimate(run: Context, hours: list[Hour], streets: TimedStreets) -> Estimate:
    """Sample each variant's busiest day. Pairs grow as the square of a day's trips, triples as the cube."""
    days = run.manifest.days
    by_variant: dict[Variant, list[Hour]] = defaultdict(list)
    for hour in hours:
        by_variant[hour.variant].append(hour)
    busiest = [max(each, key=lambda hour: days[hour.day].trips) for each in by_variant.values()]
    samples = [
        Sample(run.changes.files(TRIPS, day=hour.day), hour.variant, hour.reaches, hour.horizon_s)
        for hour in busiest
    ]
    with run.progress.stage("estimate"):
        sampled = estimate_rows(run.spark, samples, streets)

    total, of_day = {2: 0.0, 3: 0.0}, {}
    for peak, rows in zip(busiest, sampled, strict=True):
        of_day[peak.variant] = rows
        for hour in by_variant[peak.variant]:
            day = days[hour.day]
            total[peak.variant.size] += (
                rows * (day.trips / days[peak.day].trips) ** peak.variant.size / len(day.hours)
            )

    whole = run.settings.match_window == "all"
    trips = [day.trips for day in days.values()]
    window_trips = sum(trips) if whole else max(days[hour.day].trips for hour in busiest)
    largest = max(
        task_bytes(
            stored.scenario,
            window_trips,
            sum(of_day.get(variant, 0) for variant in Variant.needed_by(stored.scenario))
            * (sum(count**2 for count in trips) / max(trips) ** 2 if whole else 1),
        )
        for stored in run.manifest.scenarios.values()
    )
    disk = sum(rows * BYTES_PER_ROW[size] for size, rows in total.items())
    most_triples = max((rows for variant, rows in of_day.items() if variant.size == 3), default=0)
    figures = disk / 1e9, largest / 1e9, run.settings.task_memory
    return Estimate(_rounded(total[2]), _rounded(total[3]), *figures, _rounded(most_triples))


def refuse_excess(run: Context, size: Estimate) -> None:
    if size.busiest_day_triples > run.settings.max_triples:
        raise InputError(
            f"These scenarios would link about {size.busiest_day_triples:,} triples in one day, "
            f"and the limit is {run.settings.max_triples:,}.\n{size}\n"
            "Use --model online, or a smaller --max-delay or --request-window; or raise --max-triples."
        )
    out = run.changes.location
    if out.is_local and (free_gb := shutil.disk_usage(out.path).free / 1e9) < size.disk_gb:
        raise RetryableError(
            f"The network needs about {size.disk_gb:,.2f} GB, and {out} has {free_gb:,.2f} GB free.\n"
            "Make room, or ask for a shorter period or a smaller --max-delay."
        )


def _rounded(rows: float) -> int:
    """To two digits, which is all that a sample tells."""
    return round(float(f"{rows:.2g}"))
