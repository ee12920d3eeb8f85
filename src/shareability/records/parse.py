"""From a file's rows to records with instants, places, and a fingerprint."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from shareability.records import bookings, clock, fingerprint, marks, rounding, values
from shareability.records.columns import end_role, place_roles, printable
from shareability.records.form import Form
from shareability.records.kept import kept_of
from shareability.records.layouts import ENDS, METRES_PER, NODES, OWN_LIMITS, SECONDS_PER, ZONES, plain
from shareability.records.places import Places, in_degrees, written_places
from shareability.records.rides import judge_rides
from shareability.records.rows import Rows
from shareability.records.schema import CANCELLED, OUTSIDE_PERIOD, PARSED, UNPARSABLE, batch_of
from shareability.records.spans import Spans, spans_of
from shareability.records.times import MICROS
from shareability.records.verdicts import Verdicts, quoting
from shareability.streets.graph import great_circle_m
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints

_MOST_PASSENGERS = 1000
_DETOUR = 1.3  # A recorded distance against the straight line.
_ROW_LABELS = ("", "unnamed0", "indexlevel0")  # Columns that pandas and R add, which are no part of a record.


@dataclass(frozen=True)
class Period:
    """The local clock, and the pickups wanted, in seconds on that clock."""

    timezone: str
    start: float = -np.inf
    end: float = np.inf

    def leaves_out(self, spans: Spans, margin_s: int = 0) -> Bools:
        return spans.has_start & ((spans.wall < self.start - margin_s) | (spans.wall >= self.end + margin_s))


def parse_rows(rows: Rows, file_numbers: Ints, form: Form, period: Period) -> Iterator[pa.RecordBatch]:
    """One row for each record in the period, and one that counts the others."""
    spans, count, batch = spans_of(rows, form, period.timezone), len(rows), None
    if (outside := period.leaves_out(spans, form.rounding_s)).any():  # A draw may yet bring a record in.
        rows, file_numbers, spans = rows.where(~outside), file_numbers[~outside], spans.where(~outside)
    if len(rows):
        batch, spans = _parse(rows, file_numbers, form, spans, period.timezone)
        if (outside := period.leaves_out(spans)).any():
            batch = batch.filter(~outside)
    if left_out := count - len(batch or ()):
        yield outside_period(left_out)
    if batch:
        yield batch


def outside_period(records: int) -> pa.RecordBatch:
    """The one row that counts them."""
    return batch_of(PARSED, 1, reason=[OUTSIDE_PERIOD], weight=[records])


def _parse(
    rows: Rows, file_numbers: Ints, form: Form, written: Spans, timezone: str
) -> tuple[pa.RecordBatch, Spans]:
    as_written = written_places(rows, form)
    places = in_degrees(as_written, form)
    if places.vertices is not None and form.has_timed_line:
        written = written.along_lines(places.vertices)
    present = form.roles.keys()
    numbers = {
        role: values.numbers(form.column(rows, role), form.grouping)[0]
        for role in present & {"passengers", "fare", *METRES_PER}
    }
    ids = {role: values.ids(form.column(rows, role)) for role in present & {"vehicle_id", *ZONES}}
    ids |= {role: values.node_ids(form.column(rows, role)) for role in present & NODES}
    limits, faults = _own_limits(rows, form)
    verdicts = _judge(rows, form, written, places.faults | faults | bookings.unreadable_requests(rows, form))
    fingerprints = _fingerprints(rows, form, written, numbers | as_written.by_role(), ids)

    unknown = np.full(len(rows), np.nan)
    distance_m = next((numbers[role] * METRES_PER[role] for role in present & METRES_PER), unknown)
    spans = written
    if written.is_rounded.any():
        keys = fingerprint.keys_of(fingerprints, form.options.seed)
        spans = written.drawn(form, _straight_m(places, distance_m), keys, timezone)
    passengers = numbers.get("passengers", unknown)
    assumed = ~((passengers >= 1) & (passengers <= _MOST_PASSENGERS))
    batch = batch_of(
        PARSED,
        len(rows),
        day=pa.array((spans.wall // clock.DAY_S).astype(np.int32), mask=~spans.has_start),
        hour=pa.array(spans.wall % clock.DAY_S // 3600, mask=~spans.has_start),
        pickup_time=pa.array(spans.start * MICROS, mask=~spans.has_start),
        dropoff_time=pa.array(spans.end * MICROS, mask=~spans.has_end),
        request_time=bookings.request_times(rows, form, written, spans, timezone),
        **places.by_role(),
        **_cells(as_written, form),
        **ids,
        **limits,
        distance_m=distance_m,
        fare=numbers.get("fare"),
        kept=kept_of(rows, form.shape.names, form.options.keep),
        passengers=np.where(assumed, 1, passengers).astype(np.int32),
        passengers_assumed=assumed,
        times_drawn=spans.is_rounded,
        already_pooled=marks.already_pooled(rows, form),
        reason=verdicts.reasons(),
        detail=verdicts.details(),
        file_number=file_numbers,
        record=rows.numbers,
        weight=np.ones(len(rows), np.int64),
        fingerprint=fingerprints,
        likeness=_likeness(written, places, ids),
        export=pa.repeat(fingerprint.export_of(map(plain, form.shape.names)), len(rows)),
        refund=marks.are_refunds(rows, form),
        times_rounded=pa.repeat(form.rounding_s > 0, len(rows)),
    )
    return batch, spans


def _judge(rows: Rows, form: Form, spans: Spans, faults: dict[str, Bools]) -> Verdicts:
    verdicts = Verdicts(len(rows))

    def blame(role: str, faulty: Bools, reason: str = UNPARSABLE) -> None:
        name = printable(form.name(role), 40)
        verdicts.reject(faulty, reason, quoting(f"column {name} is '", form.column(rows, role), "'"))

    judge_rides(rows, form, verdicts)
    for role in ("status", "cancelled"):
        if role in form.roles:
            blame(role, marks.never_driven(rows, form, role), CANCELLED)
    judge_widths(rows, form, verdicts)
    blame("pickup_time", ~spans.has_start)
    if (ending := end_role(form.roles)) and not form.lacks_durations:
        blame(ending, ~spans.has_end)
    for role, faulty in faults.items():
        blame(role, faulty)
    return verdicts


def judge_widths(rows: Rows, form: Form, verdicts: Verdicts) -> None:
    """Reject the lines that were cut short, or whose fields cannot be told by their places."""
    verdicts.reject(rows.widths < form.fewest_fields, UNPARSABLE, quoting("ends at field ", rows.widths))
    if form.fields and form.shape.is_numbered:
        detail = quoting("has ", rows.widths, f" fields, not {form.fields}")
        verdicts.reject(rows.widths != form.fields, UNPARSABLE, detail)


def _own_limits(rows: Rows, form: Form) -> tuple[dict[str, Floats], dict[str, Bools]]:
    """The limits that riders carry, and by role the records whose limit is no number or out of range."""
    limits, faults = dict[str, Floats](), dict[str, Bools]()
    for role in filter(form.roles.__contains__, OWN_LIMITS):
        least, most, decimals = OWN_LIMITS[role]
        numbers, faulty = values.seconds(form.column(rows, role), 1, form.grouping)
        faults[role] = faulty | (numbers < least) | (numbers > most)
        limits[role] = np.where(faults[role], np.nan, numbers).round(decimals)
    return limits, faults


def _cells(written: Places, form: Form) -> dict[str, Floats]:
    """For each rounded end, the side of its cell."""
    if not (form.decimals and form.draws):
        return {}
    is_rounded = written.are_known & rounding.are_on_grid(written.lat, written.lon, form.decimals)
    sides = np.where(is_rounded, 10.0**-form.decimals, np.nan)
    return {f"{end}_cell_deg": side for end, side in zip(ENDS, sides, strict=True)}


def _straight_m(places: Places, distance_m: Floats) -> Floats:
    straight_m = great_circle_m(*(np.clip(axis, -360, 360) for axis in places.by_role().values()))
    recorded_m = np.where((distance_m > 0) & (distance_m < 1e6), distance_m / _DETOUR, np.nan)
    return np.where(places.are_known.all(axis=0), straight_m, recorded_m)


def _likeness(spans: Spans, places: Places, ids: dict[str, pa.Array]) -> Int64s:
    lacks_points = ~places.are_known.all(axis=0)
    named = (fingerprint.codes_of(ids[role]).view(np.int64) for role in (*ZONES, *NODES) if role in ids)
    likeness = fingerprint.mixed(spans.start, spans.end)
    return np.where(lacks_points, fingerprint.mixed(likeness, *named), likeness)


def _fingerprints(
    rows: Rows, form: Form, spans: Spans, numbers: dict[str, Floats], ids: dict[str, pa.Array]
) -> Int64s:
    """Fields that were understood count by their meaning, however the file spells them."""
    fare = numbers.get("fare", np.full(len(rows), np.nan))
    understood = {
        "pickup_time": spans.start.view(np.uint64),
        "dropoff_time": spans.end.view(np.uint64),
        "duration_s": fingerprint.number_codes(spans.recorded_s),
        **{role: fingerprint.number_codes(column) for role, column in numbers.items()},
        **{role: fingerprint.codes_of(column) for role, column in ids.items()},
        "fare": fingerprint.number_codes(np.abs(fare)),  # So that a reversal is drawn as its twin is.
    }
    meant = (*understood, *place_roles(form.roles), *SECONDS_PER, "pickup_date", "dropoff_date")
    used = {form.roles.get(role) for role in meant}
    rest = [(plain(name), rows.columns[at]) for at, name in enumerate(form.shape.names) if at not in used]
    others = fingerprint.codes_by_name([(name, column) for name, column in rest if name not in _ROW_LABELS])
    others.append(("negative fare", (fare < 0).astype(np.uint64)))
    if form.is_anonymous:
        others.append(("line in the file", rows.numbers.astype(np.uint64)))
    return fingerprint.combine(len(rows), understood.items(), others, form.is_coarse)
