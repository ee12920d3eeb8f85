"""How large the networks to build will be, and the refusal of those that would explode."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from shareability.method.links import Hour
from shareability.method.trips import Day
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_RIDE_SIZE
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.settings import Settings
from shareability.windows.group_kinds import GroupKind
from shareability.windows.solve import task_bytes


@dataclass(frozen=True)
class Estimate:
    """Rows and bytes still to be written, and the memory of the largest window if it is solved whole.

    `triples` counts the larger groups too.
    """

    links: int = 0
    triples: int = 0
    disk_gb: float = 0.0
    largest_task_gb: float = 0.0
    task_memory_gb: float = 0.0
    busiest_day_triples: int = 0

    def __str__(self) -> str:
        if not self.largest_task_gb:
            return "The stored links cover these scenarios, so no network would be built."
        triples = f" and {self.triples:,} larger groups" if self.triples else ""
        splits = self.largest_task_gb > self.task_memory_gb
        return (
            f"Estimated network: {self.links:,} links{triples}, {self.disk_gb:,.2f} GB on disk.\n"
            f"Largest task: {self.largest_task_gb:,.1f} GB"
            + (f", which would be split to fit --task-memory {self.task_memory_gb:g}." if splits else ".")
        )

    def refuse_excess(self, settings: Settings) -> None:
        if self.busiest_day_triples > settings.max_triples:
            raise InputError(
                f"These scenarios would link about {self.busiest_day_triples:,} triples or larger groups in "
                f"one day, and the limit is {settings.max_triples:,}.\n{self}\nUse --packing search, which "
                "lists no groups. Or use --model online, or a smaller --max-delay, --request-window or "
                "--ride-size; or raise --max-triples."
            )


def estimate(
    hours: Sequence[Hour],
    days: Mapping[str, Day],
    sample: Callable[[list[Hour]], list[float]],
    scenarios: Iterable[Scenario],
    settings: Settings,
) -> Estimate:
    """`sample` each kind's busiest day, and its most crowded.

    The other days follow from the busiest: pairs grow as the square of a day's trips, triples as the cube.
    """
    by_trips = sorted(hours, key=lambda hour: days[hour.day].trips)
    busiest = {hour.kind: hour for hour in by_trips}
    densest = {hour.kind: hour for hour in sorted(by_trips, key=lambda hour: days[hour.day].close_pairs)}
    busiest_rows = densest_rows = _sampled(busiest, sample, settings.max_triples)
    if densest != busiest:
        densest_rows = _sampled(densest, sample, settings.max_triples)
    rows = Counter[int]()
    for hour in hours:
        day, kind = days[hour.day], hour.kind
        scaled = busiest_rows[kind] * (day.trips / days[busiest[kind].day].trips) ** kind.size
        rows[kind.size] += round(
            (densest_rows[kind] if hour.day == densest[kind].day else scaled) / len(day.hours)
        )

    peak_rows = {kind: max(count, densest_rows[kind]) for kind, count in busiest_rows.items()}
    trips = [day.trips for day in days.values()]
    window_trips, window_days = max(days[hour.day].trips for hour in hours), 1.0
    if settings.match_window == "all":
        window_trips, window_days = sum(trips), sum(count**2 for count in trips) / max(trips) ** 2
    largest = max(
        task_bytes(
            one, window_trips, window_days * sum(peak_rows.get(each, 0) for each in GroupKind.needed_by(one))
        )
        for one in scenarios
    )
    return Estimate(
        links=_rounded(rows[2]),
        triples=_rounded(rows.total() - rows[2]),
        disk_gb=sum(count * (4 + 2 * size) for size, count in rows.items()) / 1e9,
        largest_task_gb=largest / 1e9,
        task_memory_gb=settings.task_memory,
        busiest_day_triples=_rounded(max((n for each, n in peak_rows.items() if each.size > 2), default=0)),
    )


def _sampled(
    busiest: Mapping[GroupKind, Hour], sample: Callable[[list[Hour]], list[float]], most: int
) -> dict[GroupKind, float]:
    """From small groups to large. Where the growth so far leads past `most`, even a sample would explode."""
    rows: dict[GroupKind, float] = {}
    for sizes in ((2, 3), *((size,) for size in range(4, MAX_RIDE_SIZE + 1))):
        if kinds := [kind for kind in busiest if kind.size in sizes]:
            rows |= zip(kinds, sample([busiest[kind] for kind in kinds]), strict=True)
        for kind in sorted((each for each in busiest if each.size > sizes[-1]), key=lambda each: each.size):
            last, before = (rows.get(GroupKind.of(kind.size - fewer, kind.rules), 0) for fewer in (1, 2))
            rows[kind] = last * last / before * (kind.size - 1) / kind.size if before else 0
        if any(count > most for kind, count in rows.items() if kind.size > 2):
            break
    return rows


def _rounded(rows: float) -> int:
    """To two digits, which is all that a sample tells."""
    return round(float(f"{rows:.2g}"))
