"""From the rows of a matrix to a record for each trip that they count."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, values
from shareability.records.columns import printable
from shareability.records.fingerprint import copies_of, keys_of, uniform
from shareability.records.form import Form, is_time_of_day
from shareability.records.layouts import COUNT, PERIOD_END
from shareability.records.parse import Period, outside_period, parse_rows
from shareability.records.rows import Rows
from shareability.records.schema import NO_TRIPS, PARSED, UNPARSABLE, batch_of
from shareability.records.spans import spans_of
from shareability.records.times import MICROS
from shareability.records.verdicts import Verdicts, quoting
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints
from shareability.vocabulary.errors import InputError

MOST_TRIPS_A_DAY = 20_000_000
_BATCH_TRIPS = 100_000


def expand_rows(rows: Rows, file_numbers: Ints, form: Form, period: Period) -> Iterator[pa.RecordBatch]:
    """As `parse_rows`, with a record for each trip. A row that gives no trip is one rejected record.

    A count's fraction is the chance of one more trip.
    """
    (batch,) = parse_rows(rows, file_numbers, form, Period(period.timezone))
    counts, is_bad = _counts(rows, form)
    first, length_s = _periods(rows, form, period.timezone)
    is_outside = _are_outside(first, length_s, period) & np.asarray(batch["pickup_time"].is_valid())

    verdicts = Verdicts(len(rows))
    verdicts.standing = np.array(batch["reason"].is_null())

    def blame(role: str, faulty: Bools, reason: str) -> None:
        name = printable(form.name(role), 40)
        verdicts.reject(faulty, reason, quoting(f"column {name} is '", form.column(rows, role), "'"))

    blame(COUNT, is_bad, UNPARSABLE)
    if PERIOD_END in form.roles:
        blame(PERIOD_END, length_s <= 0, UNPARSABLE)
    _refuse_excess(counts.max(where=verdicts.standing, initial=0), "A row", form)
    prints = np.asarray(batch["fingerprint"])
    trips = np.floor(counts * verdicts.standing + uniform(keys_of(prints, form.options.seed), 0)).astype(
        np.int64
    )
    blame(COUNT, trips == 0, NO_TRIPS)

    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    columns["reason"] = pc.coalesce(batch["reason"], verdicts.reasons())
    columns["detail"] = pc.coalesce(batch["detail"], verdicts.details())
    yield batch_of(PARSED, len(rows), **columns).filter(~verdicts.standing & ~is_outside)

    left_out = int(np.maximum(trips, 1)[is_outside].sum())
    row, own_prints = copies_of(trips * ~is_outside, prints)
    for at in range(0, len(row), _BATCH_TRIPS):
        some, own = row[at : at + _BATCH_TRIPS], own_prints[at : at + _BATCH_TRIPS]
        start = first[some] + (uniform(keys_of(own, form.options.seed), 0) * length_s[some]).astype(np.int64)
        wall = clock.to_wall(start, period.timezone)
        is_in = (wall >= period.start) & (wall < period.end)
        left_out += int((~is_in).sum())
        yield _starting(batch.take(some), start, wall, own).filter(is_in)
    if left_out:
        yield outside_period(left_out)


def count_trips(file: str, form: Form, batches: Iterable[Rows], period: Period) -> int:
    """About how many trips these rows have in the period. Refuses more than any city has."""
    by_day = Counter[int]()
    for rows in batches:
        counts, (first, length_s) = _counts(rows, form)[0], _periods(rows, form, period.timezone)
        counts *= (length_s > 0) & ~_are_outside(first, length_s, period)
        for test in form.ride_tests:
            counts *= ~test.fails(rows.columns[test.position])
        days, day = np.unique(clock.to_wall(first, period.timezone) // clock.DAY_S, return_inverse=True)
        by_day.update(dict(zip(days.tolist(), np.bincount(day, counts).tolist(), strict=True)))
        _refuse_excess(max(by_day.values()), file, form)
    return round(by_day.total())


def _refuse_excess(trips: float, subject: str, form: Form) -> None:
    if trips > MOST_TRIPS_A_DAY:
        raise InputError(
            f"{subject} counts {trips:,.0f} trips on one day by {printable(form.name(COUNT))}, and the limit "
            f"is {MOST_TRIPS_A_DAY:,}.\nCheck that --count names the trips of one day that could be pooled."
        )


def _counts(rows: Rows, form: Form) -> tuple[Floats, Bools]:
    """Each row's count, and whether it is bad. A bad or empty one is 0."""
    grouping = form.grouping or "," * (form.shape.delimiter == ",")
    counts, is_bad = values.numbers(form.column(rows, COUNT), grouping)
    return np.nan_to_num(counts).clip(0, 1e18), is_bad | (counts < 0)


def _periods(rows: Rows, form: Form, timezone: str) -> tuple[Int64s, Int64s]:
    """The first instant of each row's period, and its seconds: 0 or less if it has none."""
    if PERIOD_END not in form.roles:
        spans = spans_of(rows, form, timezone)
        return spans.start - spans.wall % form.period_s, form.period_s * spans.has_start.astype(np.int64)
    dates = {role: at for role, at in form.roles.items() if role.endswith("_date")}
    times = {"pickup_time": form.roles["pickup_time"], "dropoff_time": form.roles[PERIOD_END]}
    bounds = replace(form, roles={COUNT: form.roles[COUNT], **dates, **times})
    start, end = bounds.ends(rows)
    if "dropoff_date" not in dates:  # A night runs from 19:00 to 07:00.
        has_no_date = form.counts_seconds | is_time_of_day(bounds.column(rows, "dropoff_time"))
        is_next_day = has_no_date & (end.micros <= start.micros)
        end = replace(end, micros=end.micros + is_next_day * clock.DAY_S * MICROS)
    first, last = (clock.readings(each, timezone)[0] for each in (start, end))
    return first, (last - first) * (start.valid & end.valid)


def _are_outside(first: Int64s, length_s: Int64s, period: Period) -> Bools:
    begin, last = (
        clock.to_wall(each, period.timezone) for each in (first, first + np.maximum(length_s - 1, 0))
    )
    return np.asarray((last < period.start) | (begin >= period.end))


def _starting(records: pa.RecordBatch, start: Int64s, wall: Int64s, prints: Int64s) -> pa.RecordBatch:
    """Copies of rows, each with its own start and fingerprint."""
    later = pc.subtract(start * MICROS, records["pickup_time"].cast(pa.int64()))
    columns = dict(zip(records.schema.names, records.columns, strict=True)) | {
        **{
            name: pc.add(records[name].cast(pa.int64()), later)
            for name in ("pickup_time", "dropoff_time", "request_time")
        },
        "day": (wall // clock.DAY_S).astype(np.int32),
        "hour": wall % clock.DAY_S // 3600,
        "times_drawn": np.ones(len(start), bool),
        "fingerprint": prints,
        "likeness": prints,
    }
    return batch_of(PARSED, len(start), **columns)
