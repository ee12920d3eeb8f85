"""What a run tells its caller."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from shareability.pipeline.estimate import Estimate
from shareability.plumbing.printing import aligned
from shareability.vocabulary.schemas import RESULTS

_TOTALS = ("trips", "shared_trips", "vehicle_trips", "solo_s", "saved_s", "upper_bound")


@dataclass
class Summary:
    """`results` holds the rows of the run's days and scenarios. `counts` is None if no record was read."""

    out: str
    days: list[str]
    counts: dict[str, Any] | None
    notes: list[str]
    stage_seconds: dict[str, float]
    generated: bool = False
    estimate: Estimate = field(default_factory=Estimate)
    results: pa.Table = field(default_factory=RESULTS.schema.empty_table)
    report: str | None = None

    def __str__(self) -> str:
        parts = [
            "This city and its trips are generated, not real." if self.generated else "",
            "\n".join(self._records(self.counts)) if self.counts else "",
            self._scenarios() if len(self.results) else "",
            "\n".join(f"note: {note}" for note in self.notes),
            f"Tables: {self.out}" + (f"\nReport: {self.report}" if self.report else ""),
        ]
        return "\n\n".join(filter(None, parts))

    def _records(self, counts: dict[str, Any]) -> list[str]:
        days = (
            self.days[0]
            if len(self.days) == 1
            else f"{len(self.days)} days, {self.days[0]} to {self.days[-1]}"
        )
        rejected = counts["rejected"]
        outside = f", {counts['outside_period']:,} outside the period" if counts["outside_period"] else ""
        lines = [
            f"{counts['records']:,} records read: {counts['trips']:,} kept as trips ({days}), "
            f"{sum(rejected.values()):,} rejected{outside}",
            *(f"{count:>11,} {reason}" for reason, count in rejected.items()),
        ]
        if counts["positions_drawn"]:
            lines.append(
                f"The positions of {counts['positions_drawn']:,} trips were drawn within their zones."
            )
        if self.results["seats"].null_count < len(self.results):
            lines.append(
                f"{counts['passengers_assumed']:,} trips gave no passenger count, or 0, and count as 1."
            )
        return lines

    def _scenarios(self) -> str:
        sums = self.results.group_by(["scenario", "objective"], use_threads=False)
        order = list(dict.fromkeys(self.results["scenario"].to_pylist()))
        rows = [_scenario_row(row) for row in sums.aggregate([(name, "sum") for name in _TOTALS]).to_pylist()]
        rows.sort(key=lambda row: order.index(row[0]))
        header = ["scenario", "trips pooled", "vehicle trips saved", "hours saved", "optimum"]
        return aligned(header, rows, right=[False, True, True, True, False])


def _scenario_row(row: dict[str, Any]) -> list[str]:
    trips, shared, vehicle_trips, solo_s, saved_s, bound = (row[f"{name}_sum"] for name in _TOTALS)
    achieved = saved_s if row["objective"] == "min-time" else trips - vehicle_trips
    return [
        row["scenario"],
        _share(shared, trips),
        f"{trips - vehicle_trips:,} ({_share(trips - vehicle_trips, trips)})",
        f"{saved_s / 3600:,.0f} ({_share(saved_s, solo_s)})",
        "proved" if achieved == bound else f"within {-(-(bound - achieved) * 100_000 // bound) / 1_000:g}%",
    ]


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.1%}" if whole else "-"
