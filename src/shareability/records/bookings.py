"""When a ride was requested, for records that say so beside their pickup time."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from shareability.records import clock, values
from shareability.records.columns import printable
from shareability.records.form import Form, is_time_of_day
from shareability.records.layouts import REQUEST_NAMES, plain
from shareability.records.rows import Rows
from shareability.records.spans import Spans
from shareability.records.times import MICROS, Times
from shareability.vocabulary.arrays import Bools
from shareability.vocabulary.errors import InputError

ROLE = "request_time"


def with_request_times(file: str, form: Form, sample: Rows) -> tuple[Form, dict[str, str]]:
    """The form with that role if it is asked for, and notes by sort."""
    if ROLE not in form.roles:
        if not form.options.bookings:
            return form, {}
        free = {plain(name): at for at, name in enumerate(form.shape.names) if at not in form.roles.values()}
        if form.is_log or not (found := [free[name] for name in REQUEST_NAMES if name in free]):
            raise InputError(
                f"--bookings needs the time of each request, and {file} has no such column beside its pickup "
                f"times, {printable(form.name('pickup_time'))}.\nIts columns are: "
                f"{', '.join(map(printable, form.shape.names[:60]))}. "
                "Name both with --columns request_time=NAME,pickup_time=NAME."
            )
        form = replace(form, roles={**form.roles, ROLE: found[0]})

    name, written = printable(form.name(ROLE)), values.filled(form.column(sample, ROLE))
    requests, pickups = _written(sample, form), form.times(sample, "pickup")
    if len(written) and not requests.valid.any():
        raise InputError(
            f"{file} has no readable time in column {name}, such as '{printable(written[0].as_py())}'.\n"
            "Write requests' times as the pickups' are, or name others with --columns request_time=NAME."
        )
    is_comparable = requests.valid & pickups.valid & (requests.instant == pickups.instant)
    late = (is_comparable & (requests.micros > pickups.micros + form.step_s(sample) * MICROS)).sum()
    note = (
        f"In {late:,} of {len(sample):,} sampled records of {file}, {name} is later than the pickup. "
        "Such a ride counts as requested at its pickup time."
    )
    return form, {"late requests": note} if late else {}


def unreadable_requests(rows: Rows, form: Form) -> dict[str, Bools]:
    """By role. An empty field is no fault: that ride was not booked."""
    if ROLE not in form.roles:
        return {}
    text, place = values.distinct(form.column(rows, ROLE))
    return {ROLE: np.asarray(text.is_valid())[place] & ~_written(rows, form).valid}


def request_times(rows: Rows, form: Form, written: Spans, drawn: Spans, timezone: str) -> pa.Array | None:
    """Never after the pickup. One that is rounded as its pickup is moves with that one's draw."""
    if ROLE not in form.roles:
        return None
    requests = _written(rows, form)
    early, late = clock.readings(requests, timezone)
    seconds = np.where(late <= written.start, late, early)
    if form.rounding_s:
        seconds += (drawn.start - written.start) * (requests.micros % (form.rounding_s * MICROS) == 0)
    return pa.array(np.minimum(seconds, drawn.start) * MICROS, mask=~(requests.valid & drawn.has_start))


def _written(rows: Rows, form: Form) -> Times:
    """A bare time of day that is hours after the pickup's is of the day before."""
    requests, pickups = form.times(rows, "request"), form.times(rows, "pickup")
    is_eve = is_time_of_day(form.column(rows, ROLE)) & (requests.micros - pickups.micros > 3600 * MICROS)
    return Times.checked(requests.micros - is_eve * clock.DAY_S * MICROS, requests.valid, requests.instant)
