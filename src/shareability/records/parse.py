"""From a file's rows to records with instants, coordinates or zones, and a fingerprint."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, fingerprint, values
from shareability.records.columns import printable
from shareability.records.form import Form, is_time_of_day
from shareability.records.layouts import COORDINATES, METRES_PER, SECONDS_PER, ZONES, plain
from shareability.records.rows import Rows
from shareability.records.schema import OUTSIDE_PERIOD, PARSED, UNPARSABLE, batch_of
from shareability.records.times import MICROS, Times
from shareability.records.verdicts import Verdicts, quoting
from shareability.vocabulary.arrays import Array

_MOST_PASSENGERS = 1000
_LONGEST_S = 10**9
_ROW_LABELS = ("", "unnamed0", "indexlevel0")  # Columns that pandas and R add, which are no part of a record.


@dataclass(frozen=True)
class Period:
    """The local clock, and the pickups wanted, in seconds on that clock."""

    timezone: str
    start: float = -np.inf
    end: float = np.inf


@dataclass(frozen=True)
class _Span:
    """Both ends in seconds since 1970, where known, and the pickup on the local clock."""

    start: Array
    end: Array
    wall: Array
    has_start: Array
    has_end: Array
    recorded_s: Array


def parse_rows(rows: Rows, file_numbers: Array, form: Form, period: Period) -> Iterator[pa.RecordBatch]:
    """One row for each record in the period, and one that counts the others."""
    span = _span_of(rows, form, period.timezone)
    outside = span.has_start & ((span.wall < period.start) | (span.wall >= period.end))
    if outside.any():
        yield batch_of(PARSED, 1, reason=[OUTSIDE_PERIOD], weight=[int(outside.sum())])
        rows, file_numbers = rows.where(~outside), file_numbers[~outside]
        span = _Span(*(column[~outside] for column in vars(span).values()))
    if len(rows):
        yield _parse(rows, file_numbers, form, span)


def _span_of(rows: Rows, form: Form, timezone: str) -> _Span:
    pickup, duration_s = form.times(rows, "pickup"), _duration_s(rows, form)
    dropoff = _dropoff(rows, form, pickup)
    start, end = clock.settle(pickup, dropoff, duration_s, timezone)
    by_duration = ~np.isnan(duration_s) & (~dropoff.valid | form.shape.layout.blurred)
    if by_duration.any():
        end[by_duration] = start[by_duration] + np.rint(duration_s[by_duration]).astype(np.int64)
    wall = clock.to_wall(start, timezone)
    return _Span(start, end, wall, pickup.valid, dropoff.valid | by_duration & pickup.valid, duration_s)


def _dropoff(rows: Rows, form: Form, pickup: Times) -> Times:
    if "dropoff_time" not in form.roles:
        return Times.checked(pickup.micros, np.zeros(len(rows), bool), False)
    dropoff = form.times(rows, "dropoff")
    if "pickup_date" not in form.roles or "dropoff_date" in form.roles:
        return dropoff
    is_earlier = pickup.micros - dropoff.micros > clock.DAY_S // 2 * MICROS
    past_midnight = is_earlier & is_time_of_day(form.column(rows, "dropoff_time"))
    return Times.checked(
        dropoff.micros + past_midnight * clock.DAY_S * MICROS, dropoff.valid, dropoff.instant
    )


def _duration_s(rows: Rows, form: Form) -> Array:
    for role in SECONDS_PER.keys() & form.roles.keys():
        seconds = values.seconds(form.column(rows, role), SECONDS_PER[role], form.grouping)[0]
        return np.clip(seconds, -_LONGEST_S, _LONGEST_S)
    return np.full(len(rows), np.nan)


def _parse(rows: Rows, file_numbers: Array, form: Form, span: _Span) -> pa.RecordBatch:
    verdicts = Verdicts(len(rows))
    verdicts.reject(rows.widths < form.fewest_fields, UNPARSABLE, quoting("ends at field ", rows.widths))

    def blame(role: str, faulty: Array) -> None:
        name = printable(form.name(role), 40)
        verdicts.reject(faulty, UNPARSABLE, quoting(f"column {name} is '", form.column(rows, role), "'"))

    blame("pickup_time", ~span.has_start)
    blame(next(role for role in ("dropoff_time", *SECONDS_PER) if role in form.roles), ~span.has_end)
    numbers = {}
    for role in () if form.by_zone else COORDINATES:
        numbers[role], faulty = values.numbers(form.column(rows, role))
        blame(role, faulty)
    for role in form.roles.keys() & {"passengers", "fare", *METRES_PER}:
        numbers[role] = values.numbers(form.column(rows, role), form.grouping)[0]
    zoned = ZONES if form.by_zone or form.shape.layout.blurred else ()
    ids = {role: values.ids(form.column(rows, role)) for role in form.roles.keys() & {"vehicle_id", *zoned}}

    passengers = numbers.get("passengers", np.zeros(len(rows)))
    assumed = ~((passengers >= 1) & (passengers <= _MOST_PASSENGERS))
    return batch_of(
        PARSED,
        len(rows),
        day=pa.array((span.wall // clock.DAY_S).astype(np.int32), mask=~span.has_start),
        hour=pa.array(span.wall % clock.DAY_S // 3600, mask=~span.has_start),
        pickup_time=pa.array(span.start * MICROS, mask=~span.has_start),
        dropoff_time=pa.array(span.end * MICROS, mask=~span.has_end),
        **{role: numbers.get(role) for role in (*COORDINATES, "fare")},
        **ids,
        distance_m=_distance_m(numbers),
        passengers=np.where(assumed, 1, passengers).astype(np.int32),
        passengers_assumed=assumed,
        positions_drawn=pa.repeat(form.by_zone, len(rows)),
        reason=verdicts.reasons(),
        detail=verdicts.details(),
        file_number=file_numbers,
        record=rows.numbers,
        weight=np.ones(len(rows), np.int64),
        fingerprint=_fingerprints(rows, form, span, numbers, ids),
        likeness=fingerprint.mixed(
            span.start,
            span.end,
            *(fingerprint.codes_of(ids[role]).view(np.int64) for role in ZONES if form.by_zone),
        ),
        export=pa.repeat(fingerprint.export_of(map(plain, form.shape.names)), len(rows)),
        refund=numbers.get("fare", np.zeros(len(rows))) < 0,
        times_rounded=pa.repeat(form.rounding_s > 0, len(rows)),
    )


def _distance_m(numbers: dict[str, Array]) -> pa.Array | None:
    for role in METRES_PER.keys() & numbers.keys():
        return pc.multiply(pa.array(numbers[role], from_pandas=True), METRES_PER[role])
    return None


def _fingerprints(
    rows: Rows, form: Form, span: _Span, numbers: dict[str, Array], ids: dict[str, pa.Array]
) -> Array:
    """Fields that were understood count by their meaning, however the file spells them."""
    understood = {
        "pickup_time": span.start.view(np.uint64),
        "dropoff_time": span.end.view(np.uint64),
        "duration_s": fingerprint.number_codes(span.recorded_s),
        **{role: fingerprint.number_codes(column) for role, column in numbers.items()},
        **{role: fingerprint.codes_of(column) for role, column in ids.items()},
    }
    used = {form.roles.get(role) for role in (*understood, *SECONDS_PER, "pickup_date", "dropoff_date")}
    others = (
        (plain(name), fingerprint.codes_of(rows.columns[position]))
        for position, name in enumerate(form.shape.names)
        if position not in used and plain(name) not in _ROW_LABELS
    )
    return fingerprint.combine(len(rows), understood.items(), others, is_coarse=form.rounding_s > 0)
