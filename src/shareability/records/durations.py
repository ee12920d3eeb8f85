"""What a file's times span: the ride, a wait and the ride, or nothing, as with requests."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shareability.records import values
from shareability.records.columns import end_role, printable, role_among
from shareability.records.form import Form
from shareability.records.layouts import ABOARD, COUNT, SECONDS_PER, WAITS, plain
from shareability.records.options import LONGEST_TRIP_S, SHORTEST_TRIP_S, STEADY_M_S
from shareability.records.rows import Rows
from shareability.records.spans import seconds_in, spans_of
from shareability.vocabulary.arrays import Bools, Floats
from shareability.vocabulary.errors import InputError

_BEFORE_THE_WAIT = re.compile(r"dep|req|^rq|submi|creat|book|order|call")
_AFTER_THE_WAIT = re.compile(r"pick|board|^pu")
_PLANNED = re.compile(r"latest|earliest|deadline|due|max|window|request|desired|plan|sched|expir|estim|eta$")
_NEARLY_ALL, _FEWEST_RECORDS = 0.95, 3
_LEAST_ABOARD = 0.2  # of the span. Less is in another unit, or something else.


def with_durations(
    file: str, form: Form, sample: Rows, everything: Iterable[Rows]
) -> tuple[Form, dict[str, str]]:
    """The form with only those roles of waiting and riding that are to be applied, and notes by sort."""
    form, notes = _without_waits(file, form, sample)
    if end_role(form.roles) is None:
        if form.has_timed_line:
            return form, notes
        _refuse_unknown_end(file, form, sample)
    elif len(sample) < _FEWEST_RECORDS or any(
        _lasts(form, rows) for part in ([sample], everything) for rows in part
    ):
        return form, notes
    notes["requests"] = (
        f"{file} has requests with no durations. Each is given that of its shortest path at {STEADY_M_S:g} "
        "m/s. These are no evidence for a fit, and with no other trips all streets get that speed, unless "
        "--street-times is given. If a column holds durations, name it with --columns duration_s=NAME."
    )
    return replace(form, lacks_durations=True), notes


def _span_s(form: Form, rows: Rows) -> Floats:
    spans = spans_of(rows, form, "UTC")
    return np.where(spans.has_start & spans.has_end, spans.end - spans.start, np.nan)


def _lasts(form: Form, rows: Rows) -> bool:
    """Whether some record has a duration other than 0, or an end that cannot be read."""
    span_s = _span_s(form, rows)
    if np.nan_to_num(span_s).any():
        return True
    unread = rows.where(np.isnan(span_s) & form.times(rows, "pickup").valid)
    ends = form.roles.keys() & {"dropoff_time", *SECONDS_PER, *ABOARD}
    return any(len(values.filled(form.column(unread, role))) for role in ends)


def _refuse_unknown_end(file: str, form: Form, sample: Rows) -> None:
    """A later time in a column of another name is likelier the drop-off than the records are requests."""
    if "dropoff_time" in form.options.columns or (COUNT in form.roles and form.counts_seconds):
        return  # Beside a matrix's hours, further numbers are other counts.
    for position, name in enumerate(form.shape.names):
        if position not in form.roles.values() and not _PLANNED.search(plain(name)):
            span_s = _span_s(replace(form, roles={**form.roles, "dropoff_time": position}), sample)
            if ((span_s >= SHORTEST_TRIP_S) & (span_s <= LONGEST_TRIP_S)).mean() > 0.5:
                raise InputError(
                    f"{file} has no column for dropoff_time, but {printable(name)} holds times soon after "
                    f"the pickups.\nIf they are the drop-offs, pass --columns "
                    f"dropoff_time={printable(name)}. If the records are requests, pass dropoff_time=none."
                )


def _without_waits(file: str, form: Form, sample: Rows) -> tuple[Form, dict[str, str]]:
    present = {role: at for role, at in form.roles.items() if role in (*WAITS, *ABOARD)}
    if not present:
        return form, {}
    bare = replace(form, roles={role: at for role, at in form.roles.items() if role not in present})
    applied = _applied(form, bare, sample) | {
        role: at for role, at in present.items() if form.is_chosen(role)
    }
    settled, start = replace(form, roles={**bare.roles, **applied}), printable(form.name("pickup_time"))
    if applied:
        later_s = spans_of(sample, settled, "UTC").start - spans_of(sample, bare, "UTC").start
        if not later_s.any():
            return settled, {}
        columns = " and ".join(printable(settled.name(role)) for role in applied)
        return settled, {
            "waits": f"By {columns} in {file}, riders board {later_s.mean():,.0f} s after {start} on "
            f"average. Trips start then, and last the time in the vehicle. To start them at {start}, pass "
            f"--columns {','.join(f'{role}=none' for role in applied)}."
        }
    wait = role_among(WAITS, present)
    if wait is None or _AFTER_THE_WAIT.search(plain(start)) or role_among(ABOARD, present):
        return settled, {}
    if not _holds_wait(_span_s(bare, sample), seconds_in(sample, form, WAITS), 0):
        return settled, {}
    return settled, {
        "waits": f"{file} has waits in column {printable(form.name(wait))}. If they begin at {start}, they "
        f"count as riding: pass --columns {wait}={printable(form.name(wait))} to take them off."
    }


def _applied(form: Form, bare: Form, sample: Rows) -> dict[str, int]:
    """The values decide where they can. A wait with nothing to check it by goes by the start's name."""
    wait, aboard, duration = (role_among(units, form.roles) for units in (WAITS, ABOARD, SECONDS_PER))
    span_s, slack_s = _span_s(bare, sample), form.step_s(sample) + 2
    wait_s, aboard_s = seconds_in(sample, form, WAITS), seconds_in(sample, form, ABOARD)
    starts_waiting = bool(_BEFORE_THE_WAIT.search(plain(form.name("pickup_time"))))

    def taken(*roles: str | None) -> dict[str, int]:
        return {role: form.roles[role] for role in roles if role}

    def adds_up(*parts: Floats) -> bool:
        return _nearly_all(np.abs(span_s - sum(parts)), slack_s + _grain_s(parts))

    if np.isnan(span_s).all():
        return taken(aboard, wait if starts_waiting else None) if aboard else {}
    if aboard is None:
        duration_s = seconds_in(sample, form, SECONDS_PER)
        is_shown = "dropoff_time" in form.roles and not adds_up(duration_s) and adds_up(duration_s, wait_s)
        is_likely = starts_waiting and _holds_wait(span_s, wait_s, slack_s)
        return taken(wait) if (duration and is_shown) or is_likely else {}
    if adds_up(aboard_s) or adds_up(60 * aboard_s):
        return {}
    if wait and not adds_up(wait_s, aboard_s) and adds_up(60 * wait_s, 60 * aboard_s):
        return {"wait_min": form.roles[wait], "aboard_min": form.roles[aboard]}
    if _nearly_all(aboard_s - span_s, slack_s) and np.nansum(aboard_s) > _LEAST_ABOARD * np.nansum(span_s):
        return taken(aboard, wait if _holds_wait(span_s - aboard_s, wait_s, slack_s) else None)
    return {}


def _grain_s(parts: Iterable[Floats]) -> int:
    """How far off a sum may be whose parts are whole minutes."""
    return sum(60 for part in parts if not np.nan_to_num(part % 60).any())


def _holds_wait(span_s: Floats, wait_s: Floats, slack_s: int) -> bool:
    return bool((wait_s > 0).any()) and _nearly_all(wait_s - span_s, slack_s)


def _nearly_all(excess_s: Floats, slack_s: int) -> bool:
    within: Bools = excess_s[~np.isnan(excess_s)] <= slack_s
    return len(within) > 0 and bool(within.mean() >= _NEARLY_ALL)
