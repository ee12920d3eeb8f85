"""Times that cannot be read as they stand. Each is refused with its cause and a cure that works."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np
import pyarrow as pa

from shareability.records import clock, values
from shareability.records.columns import printable
from shareability.records.form import Form, is_time_of_day
from shareability.records.layouts import COUNT, ENDS
from shareability.records.rows import Rows
from shareability.records.times import (
    BARE_DATE,
    EXCEL,
    MICROS,
    MOST_SECONDS,
    SECONDS,
    are_day_numbers,
    are_seconds_of_day,
)
from shareability.vocabulary.errors import InputError

_FEWEST_VALUES = 3  # With fewer, each is only a rejected record.


def require_times(file: str, form: Form, sample: Rows, everything: Iterable[Rows]) -> None:
    """Refuse a column in which no time can be read. `everything` is read only as far as a doubt lasts."""
    for end in ENDS:
        if (role := f"{end}_time") not in form.roles:
            continue
        name, written = printable(form.name(role)), values.filled(form.column(sample, role))
        times = form.times(sample, end)
        # A spreadsheet's day numbers have fractions. Whole ones are something else.
        is_misread = form.time_format == EXCEL and not (times.micros // MICROS % clock.DAY_S).any()
        if len(written) >= _FEWEST_VALUES and (is_misread or not times.valid.any()):
            raise InputError(f"{file} has {_fault(form, role, name, written)}")
        is_empty = end == "pickup" and not len(written) and len(sample) >= _FEWEST_VALUES
        if is_empty and not any(len(values.filled(form.column(rows, role))) for rows in everything):
            raise InputError(
                f"{file} has no pickup times: column {name} is empty.\n"
                f"Use records that have them, or name another column with --columns {role}=NAME."
            )


def _fault(form: Form, role: str, name: str, written: pa.Array) -> str:
    example = f"column {name}, such as '{printable(written[0].as_py())}'"
    if values.matches(written, r"^\d\d?:\d\d[.,]\d+$").mean() > 0.5:
        return (
            f"only minutes and seconds in {example}: a spreadsheet has cut off the date and the hour.\n"
            "Export the file again from its source, with whole dates and times."
        )
    give_date = "Give their day with --date YYYY-MM-DD, or its column with --columns pickup_date=NAME."
    if is_time_of_day(written).mean() > 0.5 and not form.has_date_apart:
        return f"times of day with no date in {example}.\n{give_date}"
    if form.counts_seconds and not form.has_date_apart:
        unit = {"h": "hours", "min": "minutes"}.get(form.options.time_unit or "", "seconds")
        return f"{unit} after midnight with no date in {example}.\n{give_date}"
    if are_day_numbers(written):
        return (
            f"numbers in {example}, which look like a spreadsheet's day numbers.\nIf so, give --time-format "
            f"{EXCEL}. If they are seconds after midnight, give --time-format {SECONDS} and --date."
        )
    if are_seconds_of_day(written) and not form.counts_seconds:
        first = timedelta(seconds=int(np.clip(np.nan_to_num(values.numbers(written)[0][0]), 0, MOST_SECONDS)))
        cures = [f"--time-format {SECONDS}"] if form.time_format or form.has_date_apart else []
        cures += [] if form.has_date_apart else ["their day with --date YYYY-MM-DD"]
        return (
            f"numbers in {example}, which look like seconds after midnight (that one is {first!s:0>8}).\n"
            f"If so, give {' and '.join(cures)}. For minutes or hours, add --time-unit min or h."
        )
    if values.matches(written, BARE_DATE).mean() > 0.5:
        return (
            f"dates with no time of day in {example}.\nName the column of times with --columns {role}=NAME."
        )
    if COUNT in form.roles:
        return (
            f"no readable period in {example}.\nWrite periods as 07:00-09:00, or run one at a time with "
            f"--where {name}=VALUE --columns pickup_time=none, and its --from and --to."
        )
    return (
        f"no readable date and time in {example}.\nGive the format with --time-format, such as "
        f"'%d/%m/%Y %H:%M:%S', or name another column with --columns {role}=NAME."
    )


def lacks_afternoon(file: str, form: Form, sample: Rows, everything: Iterable[Rows]) -> bool:
    """Whether the pickups run from 1 to 12 o'clock alone. Refuses a 12-hour clock that shows itself."""
    if "%" in (form.time_format or "") or not _could_be_twelve_hour(form, sample):
        return False
    hours, early = set[int](), 0
    for rows in everything:
        if not _could_be_twelve_hour(form, rows):
            return False
        start, *others = form.ends(rows)
        hour = start.micros // MICROS % clock.DAY_S // 3600
        hours.update(np.unique(hour[start.valid]).tolist())
        for end in others:
            lasted_h = (end.micros - start.micros) / MICROS / 3600
            early += (start.valid & end.valid & (hour >= 11) & (lasted_h > -12) & (lasted_h < -10)).sum()
    if early:
        raise InputError(
            f"{file} seems to keep a 12-hour clock without AM and PM: no hour is 0 or over 12, and {early:,} "
            f"{'trip ends' if early == 1 else 'trips end'} 12 hours early. "
            "Afternoons would be taken for mornings.\n"
            "Export the file again with a 24-hour clock, or with AM and PM."
        )
    return hours >= {1, 12}


def _could_be_twelve_hour(form: Form, rows: Rows) -> bool:
    ends = form.ends(rows)
    hours = np.concatenate([end.micros[end.valid] for end in ends]) // MICROS % clock.DAY_S // 3600
    if not ((hours >= 1) & (hours <= 12)).all() or ends[0].instant.any():
        return False
    return not values.matches(
        values.as_text(form.column(rows, "pickup_time")[:100]), r"(?i)[ap]\.? ?m\b"
    ).any()
