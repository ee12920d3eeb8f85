"""What a run tells its caller."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from shareability.method.estimate import Estimate
from shareability.method.lines import WORDED, Lines, drawn_trips, on_days, result_lines
from shareability.plumbing.printing import aligned
from shareability.records.schema import THINNED
from shareability.studies.output import Output
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import RESULTS
from shareability.vocabulary.settings import Settings

SEE_SPREAD = " --spread 5 shows how they vary with the draw."


@dataclass
class Summary:
    """What `run` returns. Printed, it is what the command prints.

    Attributes:
        out: The output folder.
        days: The days that the run covers, as ISO dates.
        counts: What became of the records; None if none was read.
        notes: What the user should know, such as an option that had no effect.
        stage_seconds: The time that each stage took.
        estimate: The size of the network that the run built, or with `dry_run` would build.
        results: The rows of `results` for the run's days and scenarios, as an Arrow table.
        report: The path of the report.
    """

    out: str
    days: list[str]
    counts: dict[str, Any] | None
    notes: list[str]
    stage_seconds: dict[str, float]
    generated: bool = False
    estimate: Estimate = field(default_factory=Estimate)
    results: pa.Table = field(default_factory=RESULTS.schema.empty_table)
    report: str | None = None
    lines: Lines = field(default_factory=dict, repr=False)

    def read_results(self, output: Output, scenarios: Sequence[Scenario]) -> None:
        """Take the rows of these scenarios, in their order, and put them in lines."""
        self.take_results(output, scenarios)
        self.lines = result_lines(output, scenarios, self.days)

    def take_results(self, output: Output, scenarios: Sequence[Scenario]) -> None:
        stored = output.read(RESULTS.name).filter(on_days(self.days)).sort_by("day")
        parts = (stored.filter(ds.field("scenario") == scenario.name) for scenario in scenarios)
        self.results = pa.concat_tables([self.results, *parts])
        drawn, draws = drawn_trips(output), list[str]()
        draws += [f"the positions or times of {drawn:,} trips"] * bool(drawn)
        draws += [f"the trips at --demand {output.demand:g}"] * (output.demand != 1)
        draws += ["those who take part"] * any(each.participation < 1 for each in scenarios)
        if draws:
            listed = " and ".join(filter(None, [", ".join(draws[:-1]), draws[-1]]))
            said = f"{listed} were drawn at random, so these figures are estimates."
            self.notes.append(said[0].upper() + said[1:] + SEE_SPREAD * bool(len(self.results)))

    def __str__(self) -> str:
        parts = [
            "This city and its trips are generated, not real." if self.generated else "",
            "\n".join(self.records()),
            *(
                aligned(head, lines, [name not in WORDED for name in head])
                for head, lines in self.lines.items()
            ),
            "\n".join(f"note: {note}" for note in self.notes),
            "\n".join(
                f"{kind}: {path}" for kind, path in (("Tables", self.out), ("Report", self.report)) if path
            ),
        ]
        return "\n\n".join(filter(None, parts))

    def records(self) -> Iterator[str]:
        """Lines on what became of the records."""
        if not (counts := self.counts):
            return
        days = (
            self.days[0]
            if len(self.days) == 1
            else f"{len(self.days)} days, {self.days[0]} to {self.days[-1]}"
        )
        rejected = counts["rejected"]
        outside = f", {counts['outside_period']:,} outside the period" if counts["outside_period"] else ""
        yield (
            f"{counts['records']:,} records read: {counts['trips']:,} kept as trips ({days}), "
            f"{sum(rejected.values()):,} rejected{outside}"
        )
        yield from (f"{count:>11,} {reason}" for reason, count in rejected.items())
        if generated := counts.get("generated"):
            yield f"--demand adds {generated:,} generated trips, which makes {counts['trips'] + generated:,}."
        if drawn := counts["positions_drawn"]:
            yield f"The positions of {drawn:,} trips were drawn within their zones, or their rounding."
        if drawn := counts.get("times_drawn", 0) - counts.get("duration_modelled", 0):
            yield f"The times of {drawn:,} trips were drawn within their rounding."
        if counts["passengers_assumed"] and self.results["seats"].null_count < len(self.results):
            yield f"{counts['passengers_assumed']:,} trips gave no passenger count, or 0, and count as 1."


def has_drawn_trips(counts: dict[str, Any]) -> bool:
    """Whether another seed could make other trips of the same records."""
    flags = "positions_drawn", "times_drawn", "generated"
    return any(map(counts.get, flags)) or THINNED in counts.get("rejected", ())


def notes_on_trips(
    settings: Settings, counts: dict[str, Any] | None, scenarios: Iterable[Scenario]
) -> list[str]:
    """On the trips that need a word, and on options that found nothing to act on."""
    counts, notes = counts or {}, []
    if pooled := counts.get("already_pooled"):
        notes.append(
            f"{pooled:,} trips were already pooled. They are marked in `trips`, and left out of the fit."
        )
    draws = has_drawn_trips(counts) or any(each.seed for each in scenarios)
    if settings.seed and not draws and not settings.generated:
        notes.append("--seed has no effect: nothing is drawn, and every trip takes part.")
    return notes


def note_on_splits(windows: int) -> list[str]:
    said = f"Windows split to fit --task-memory: {windows:,}. upper_bound says what that can have cost."
    return [said] if windows else []
