"""Finding the columns and periods of an origin-destination matrix, whose rows each count some trips."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from shareability.records import values
from shareability.records.columns import find_roles, place_roles, printable
from shareability.records.containers.omx import UNLABELLED
from shareability.records.form import RANGE_OF_TIMES, Form, is_time_of_day
from shareability.records.kept import positions_of
from shareability.records.layouts import (
    COUNT,
    COUNT_NAMES,
    MATRIX_NAMES,
    NODES,
    ORDINARY_NAMES,
    PERIOD_END,
    ZONES,
    plain,
)
from shareability.records.options import ReadOptions
from shareability.records.rounding import are_whole
from shareability.records.rows import Rows
from shareability.records.shape import find_shape
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError

_HOUR_S, _SHORTEST_PERIOD_S, _NEARLY_ALL = 3600, 300, 0.9
_SOME_END = "end"  # A role for a time that ends either the period or the trips.
_OF_A_TRIP = re.compile(r"drop|arriv|alight|^do")
_MAYBE_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}[.,]\d{3}\s*")
_CLOCK_WITH_NO_COLON = re.compile(r"\s*\d\d?(00|15|30|45)\s*")
_OF_THE_CALENDAR = re.compile(
    r"(service|travel|trip|week)?(date|day|week|month|year|season)(type|of\w+)?|dow"
)
_FROM, _TO = "your --from", "your --to"


def as_matrices(sources: list[Source], options: ReadOptions) -> tuple[list[Source], ReadOptions]:
    """The options with the columns that a matrix's usual names suggest. The first file speaks for all.

    A matrix with no times gets those of `--from` and `--to` as columns.
    """
    if COUNT not in options.columns:
        return sources, options
    shape, chosen = find_shape(sources[0], options)[0], dict(options.columns)
    require_count(sources[0].name, shape.names, options)

    def choose(role: str, candidates: Iterable[str]) -> None:
        free = set(map(plain, shape.names)) - {plain(str(name)) for name in chosen.values()}
        if role not in chosen and (found := [name for name in candidates if name in free]):
            chosen[role] = next(name for name in shape.names if plain(name) == found[0])

    def found_name(role: str) -> str:
        roles = find_roles(shape.names, shape.layout, chosen)
        return plain(shape.names[roles[role]]) if role in roles else ""

    places = place_roles(find_roles(shape.names, shape.layout, chosen))
    if not places or (places == NODES and NODES[0] not in chosen and "node" not in found_name(NODES[0])):
        for role, unlabelled in zip(ZONES, UNLABELLED, strict=True):
            choose(role, [] if found_name(role) else [*MATRIX_NAMES[role], plain(unlabelled)])
    if found_name("pickup_time") in ("", *ORDINARY_NAMES["pickup_date"]):
        choose("pickup_time", MATRIX_NAMES["pickup_time"])
    if not (start := found_name("pickup_time")):
        return _in_given_period(sources, replace(options, columns=chosen))
    if chosen.keys().isdisjoint((PERIOD_END, "dropoff_time")):
        ends = (*MATRIX_NAMES[PERIOD_END], *ORDINARY_NAMES["dropoff_time"])
        choose(_SOME_END, (name for name in ends if not _OF_A_TRIP.search(name)))
    unit = options.time_unit or ("h" if re.search("hour|hr", start) else None)
    return sources, replace(options, columns=chosen, time_unit=unit)


def require_count(file: str, names: Sequence[str], options: ReadOptions) -> None:
    if COUNT in options.columns and not positions_of(str(options.columns[COUNT]), names):
        raise InputError(
            f"--count names {options.columns[COUNT]!r}, but {file} has no such column.\n"
            f"It has: {', '.join(map(printable, names[:60]))}. A matrix needs a row for each pair of zones."
        )


def _in_given_period(sources: list[Source], options: ReadOptions) -> tuple[list[Source], ReadOptions]:
    if not (options.start and options.end):
        raise InputError(
            f"{sources[0].name} does not say when its trips start.\nGive its period with --from and --to, or "
            "name its columns with --columns pickup_time=NAME,period_end=NAME."
        )
    constants = (_FROM, str(options.start)), (_TO, str(options.end))
    sources = [replace(source, constants=source.constants + constants) for source in sources]
    return sources, replace(options, columns={**options.columns, "pickup_time": _FROM, PERIOD_END: _TO})


def with_periods(
    file: str, form: Form, sample: Rows, everything: Iterable[Rows]
) -> tuple[Form, dict[str, str]]:
    """The form with the role that ends a row's period, or else the periods' length, and notes by sort."""
    if COUNT not in form.roles:
        return form, dict(_doubts(file, form, sample))
    _refuse_ambiguity(file, form, everything)
    roles, starts = dict(form.roles), form.times(sample, "pickup")
    if _SOME_END in roles:
        are_periods = are_whole([starts], _SHORTEST_PERIOD_S).mean() >= _NEARLY_ALL
        roles[PERIOD_END if are_periods else "dropoff_time"] = roles.pop(_SOME_END)
    if values.matches(values.as_text(sample.columns[roles["pickup_time"]]), RANGE_OF_TIMES).any():
        roles.setdefault(PERIOD_END, roles["pickup_time"])
    form, start = replace(form, roles=roles), printable(form.name("pickup_time"))
    if PERIOD_END in roles:
        end = printable(form.name(PERIOD_END))
        period = f"from {start} to {end}" if end != start else f"in {start}"
    else:
        bare = replace(form, roles={role: at for role, at in roles.items() if role != "dropoff_time"})
        step_s = int(np.gcd.reduce([bare.step_s(rows) for rows in everything]))
        form = replace(form, period_s=step_s if step_s >= _SHORTEST_PERIOD_S else _HOUR_S)
        period = (
            f"in the {form.period_s // 60} minutes that hold {start} (for other periods, name their ends "
            "with --columns period_end=NAME)"
        )
    notes = {
        COUNT: f"A row of {file} stands for as many records as {printable(form.name(COUNT))} says. "
        f"Each starts at a moment drawn {period}."
    }
    if not form.by_zone:
        notes["corners"] = (
            f"The places in {file} are points, so a row's trips share both corners, which overstates "
            "sharing. Give only their zones, with --zones."
        )
    elif form.name(ZONES[0]) == UNLABELLED[0]:
        notes["unlabelled"] = f"{file} has no lookup of zones, so they are taken to be numbered from 1."
    if not form.draws:
        notes["kept"] = "--rounded keep has no effect on the times of rows with a --count."
    return form, notes | dict(_on_stacked_rows(file, form, sample, everything))


def _refuse_ambiguity(file: str, form: Form, everything: Iterable[Rows]) -> None:
    """Counts that may be thousands or fractions, and hours that are clock times with no colon."""
    marked = _distinct(everything, form.roles[COUNT], "[.,]")
    is_settled = form.grouping or (form.shape.delimiter or ",") == ","
    if marked and not is_settled and all(map(_MAYBE_THOUSANDS.fullmatch, marked)):
        raise InputError(
            f"{file} has the count {printable(marked[0])} in column {printable(form.name(COUNT))}, which may "
            "be thousands or a fraction.\nWrite counts with no thousands marks, or not with three decimals."
        )
    if form.counts_seconds and form.options.time_unit == "h":
        long = _distinct(everything, form.roles["pickup_time"], r"^\s*\d{3,4}\s*$")
        if long and all(map(_CLOCK_WITH_NO_COLON.fullmatch, long)):
            raise InputError(
                f"{file} has hours such as {printable(long[0])} in column "
                f"{printable(form.name('pickup_time'))}.\nIf they are clock times, write 0700 as 07:00."
            )


def _on_stacked_rows(
    file: str, form: Form, sample: Rows, everything: Iterable[Rows]
) -> Iterator[tuple[str, str]]:
    """Where options give the day or the period, rows of several all fall into that one."""
    is_given = form.name("pickup_time") == _FROM
    is_undated = form.counts_seconds or is_time_of_day(form.column(sample, "pickup_time")).any()
    if not (is_given or (is_undated and "pickup_date" not in form.roles)):
        return
    taken = {plain(name) for name, _ in form.options.where} | {plain(form.name(COUNT))}
    for position, name in enumerate(form.shape.names):
        tells = _OF_THE_CALENDAR.fullmatch(plain(name)) or (
            is_given and plain(name) in MATRIX_NAMES["pickup_time"]
        )
        if tells and plain(name) not in taken and (found := _distinct(everything, position))[1:]:
            name, first, second = map(printable, (name, *found[:2]))
            yield (
                "stacked",
                f"Rows of {file} differ in {name}, as {first} and {second} do, but are added up as of one "
                f"{'period' if is_given else 'day'}. That overstates sharing. "
                f"Take one with --where {name}={first}.",
            )


def _distinct(everything: Iterable[Rows], position: int, pattern: str = "") -> list[str]:
    """A column's values that hold the pattern."""
    found = set[str]()
    for rows in everything:
        text = values.as_text(rows.columns[position].unique()).drop_null()
        found.update(text.filter(values.matches(text, pattern)).to_pylist())
    return sorted(found)


def _doubts(file: str, form: Form, sample: Rows) -> Iterator[tuple[str, str]]:
    """A column that looks like a count, and is not named as one."""
    for position, name in enumerate(form.shape.names):
        if plain(name) in COUNT_NAMES and position not in form.roles.values():
            counts = values.numbers(sample.columns[position], form.grouping)[0]
            if len(counts := counts[counts >= 0]) > len(sample) / 2 and (counts != 1).any():
                yield (
                    COUNT,
                    f"Column {printable(name)} of {file} looks like a count: {len(counts):,} sampled rows "
                    f"add up to {counts.sum():,.0f}. Each row is taken as one trip. If it stands for that "
                    f"many, pass --count {printable(name)}.",
                )
