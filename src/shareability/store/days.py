"""What one day's records leave to be stored: rows of its tables, and a report for the manifest."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.tally import Tally
from shareability.method.trips import (
    Day,
    count_records,
    judge_too_far,
    split_records,
    time_within_limit,
)
from shareability.records import OUTSIDE_PERIOD
from shareability.records.schema import DUPLICATE, TOO_FAR, with_columns
from shareability.routing.timed_streets import TimedStreets
from shareability.store.day_changes import LATE, STORED_ALREADY, DayChange, Held
from shareability.store.keys import trips_key
from shareability.studies import study_vehicles
from shareability.vocabulary.schemas import RECORD_COUNTS, REJECTED_TRIPS, TRIPS, kept_in


@dataclass
class DayReport:
    """On one day's records, or on some with no day."""

    day: str | None
    change: DayChange = DayChange.NO_TRIPS
    offered: int = 0  # trips, before the stored ones were looked at
    tally: Tally = field(default_factory=Tally)  # of the records that were read, before they were timed
    sources: list[str] = field(default_factory=list)  # the files that they came from
    shape: Day | None = None  # of all the day's trips, if they change
    key: str = ""  # of those
    too_far: Tally = field(default_factory=Tally)  # of the trips that were lost when they were timed
    longest_s: int = 0  # of all that were timed

    def amend(self, counts: dict[str, Any]) -> None:
        """Count the trips that were too far as rejected."""
        if self.too_far.trips:
            counts.update(Tally.of_counts(counts).rejecting(TOO_FAR, self.too_far).counts())

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "change": self.change.name,
            "tally": self.tally.counts(),
            "too_far": self.too_far.counts(),
            "shape": self.shape and asdict(self.shape),
        }

    @classmethod
    def from_json(cls, raw: dict[str, Any]) -> "DayReport":
        tally, too_far = (Tally.of_counts(raw[name]) for name in ("tally", "too_far"))
        shape = raw["shape"] and Day(**raw["shape"])
        return replace(cls(**raw), change=DayChange[raw["change"]], tally=tally, too_far=too_far, shape=shape)


@dataclass
class DayRecords:
    tables: dict[str, pa.Table]
    report: DayReport


def settle_day(
    day: str | None,
    snapped: pa.Table,
    number: Callable[[pa.Table, pa.Table | None], pa.Table],
    keep: Sequence[str],
    streets: TimedStreets | None,
    before: tuple[Held, pa.Table] | None = None,
) -> DayRecords:
    """Number a day's trips, beside or in place of those that it held `before`, and time them if one can.

    `number` is `number_at_demand`, given all but the records and the stored trips.
    """
    records = number(snapped, None)
    trips, rejected = split_records(records, keep)
    is_in_period = pc.not_equal(records["reason"].fill_null(""), OUTSIDE_PERIOD)
    sources = pc.unique(records["file"].filter(is_in_period)).drop_null().to_pylist()
    change, offered = DayChange.REPLACE, len(trips)
    if (
        offered
        and before
        and (change := before[0].change(before[1], trips, set(sources))) is not DayChange.REPLACE
    ):
        records = number(snapped, before[1])
        is_known = pc.is_in(records["file"], pa.array(before[0].sources, pa.string()))
        records = _with_reason(
            records, pc.and_(is_known, pc.equal(records["reason"], DUPLICATE)), STORED_ALREADY
        )
        if change is DayChange.KEEP_OUT:
            records = records.slice(0, len(snapped))
            records = _with_reason(records, records["reason"].is_null(), LATE)
        trips, rejected = split_records(records, [*keep, *kept_in(before[1].column_names)])
        rejected = rejected.filter(pc.not_equal(rejected["reason"], STORED_ALREADY))

    found = timed_day(trips, streets, records) if len(trips) else DayRecords({}, DayReport(day))
    report, shape = found.report, found.report.shape
    report.change = change if shape or change is DayChange.KEEP_OUT else DayChange.NO_TRIPS
    stored_and_generated = records.slice(len(snapped))
    generated = stored_and_generated.filter(stored_and_generated["record"].is_valid())
    report.offered, report.sources = offered, sources
    report.tally = Tally.of(records.slice(0, len(snapped))) + Tally.of(generated)
    rejected = pa.concat_tables([rejected, found.tables.get(REJECTED_TRIPS.name, rejected[:0])])
    found.tables[REJECTED_TRIPS.name] = rejected.sort_by([("file", "ascending"), ("record", "ascending")])
    found.tables[RECORD_COUNTS.name] = count_records(rejected, shape.trips if shape else 0)
    return found


def timed_day(trips: pa.Table, streets: TimedStreets | None, records: pa.Table | None = None) -> DayRecords:
    """A day's trips with their solo times. Without its `records`, one that is rejected names no file."""
    tables, report = {}, DayReport(str(trips["day"][0]))
    if streets:
        timed = time_within_limit(trips, streets, records)
        trips, tables[REJECTED_TRIPS.name], report.too_far, report.longest_s = timed
        tables |= study_vehicles(trips, streets.graph, streets.times)
    if len(trips):
        report.shape, report.key = Day.of(trips), trips_key(trips)
    return DayRecords(tables | {TRIPS.name: trips}, report)


def notes_on_timing(reports: list[DayReport]) -> list[str]:
    too_far = sum(each.too_far.trips for each in reports)
    near = sum(each.shape.trips for each in reports if each.shape)
    return judge_too_far(too_far, too_far + near, max((each.longest_s for each in reports), default=0))


def _with_reason(records: pa.Table, chosen: pa.ChunkedArray, reason: str) -> pa.Table:
    reasons = pc.if_else(chosen.fill_null(False), reason, records["reason"])
    return with_columns(records, reason=reasons)
