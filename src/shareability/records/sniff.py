"""Finding the form of each file, with one close look for each kind of file."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.records import dates, values
from shareability.records.columns import Roles, find_roles, printable, require_roles
from shareability.records.form import Form, fewest_fields_of, grouping_of, rounding_of, style_of
from shareability.records.options import ReadOptions
from shareability.records.rows import Rows
from shareability.records.shape import SAMPLE_ROWS, Shape, find_shape
from shareability.records.sources import Source, each
from shareability.vocabulary.errors import InputError

_ENOUGH_RECORDS = 200
_MOST_SAMPLED_FILES = 50


@dataclass(frozen=True)
class TripFile:
    """A file of records, or a member of a zip file, and how to read it."""

    source: Source
    form: Form = field(repr=False)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def location(self) -> Location:
        return self.source.location

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def mtime(self) -> float:
        """When the file was last changed, in seconds since 1970."""
        return self.source.mtime

    @property
    def fingerprint(self) -> str:
        """A hash that changes with the content. Each use reads the file."""
        return self.source.fingerprint()


@dataclass(frozen=True)
class Kind:
    """Files that have the same columns and write their fields alike, and the first of their records."""

    files: list[TripFile]
    sample: Rows | None

    @property
    def form(self) -> Form:
        return self.files[0].form


Survey = Callable[[Sequence[Source], ReadOptions], list[tuple[Shape, list[str], Roles]]]
"""Gives each file's shape, the fields of its first record, and its columns' roles."""


def survey_trips(sources: Sequence[Source], options: ReadOptions) -> list[tuple[Shape, list[str], Roles]]:
    shapes = each(lambda source: find_shape(source, options), sources)
    return [(shape, first, find_roles(shape.names, shape.layout, options.columns)) for shape, first in shapes]


def sniff(sources: Sequence[Source], options: ReadOptions, most_records: int, survey: Survey) -> list[Kind]:
    """`most_records` bounds the search of a file for a date that shows its order of day and month."""
    groups: dict[object, list[TripFile]] = defaultdict(list)
    for source, (shape, first, roles) in zip(sources, survey(sources, options), strict=True):
        key = shape.names, shape.types, shape.delimiter, style_of(roles, first)
        if key not in groups:
            require_roles(source.name, shape.names, roles)
        groups[key].append(TripFile(source, Form(shape, roles, options.time_format)))
    return [_kind_of(files, most_records) for files in groups.values()]


def _kind_of(files: list[TripFile], most_records: int) -> Kind:
    if (sample := _sample_of(files)) is None:
        return Kind(files, None)
    formats = _time_formats(files, sample, most_records)
    form = replace(files[0].form, time_format=formats[0])
    _require_times(files[0].name, form, sample)
    form = replace(
        form,
        grouping=grouping_of(form.roles, sample),
        fewest_fields=fewest_fields_of(form.roles, sample),
        rounding_s=rounding_of(form, sample),
    )
    forms = (
        replace(form, shape=file.form.shape, time_format=each)
        for file, each in zip(files, formats, strict=True)
    )
    return Kind(list(map(TripFile, (file.source for file in files), forms)), sample)


def _sample_of(files: list[TripFile]) -> Rows | None:
    """The first records. How a file is cut into row groups plays no part."""
    batches: list[Rows] = []
    for file in files[:_MOST_SAMPLED_FILES]:
        for rows in file.form.shape.rows(file.source, small=True):
            batches.append(rows)
            if file.form.shape.delimiter or sum(map(len, batches)) >= SAMPLE_ROWS:
                break
        if sum(map(len, batches)) >= _ENOUGH_RECORDS:
            break
    if not batches:
        return None
    sample = Rows.joined(batches)
    return sample.where(np.arange(len(sample)) < SAMPLE_ROWS)


def _time_formats(files: list[TripFile], sample: Rows, most_records: int) -> list[str | None]:
    """Each file's own dates decide. One that leaves it open follows the others, if they all agree."""
    form = files[0].form
    written = form.written_time(sample, "pickup")
    if form.time_format or not dates.has_digit_dates(written):
        return [form.time_format] * len(files)
    as_published = form.shape.layout.american and values.matches(written, r"(?i)[ap]\.?m\b").any()
    found = [
        dates.weigh_dates(file.name, _all_times(file), 0 if as_published else 2 * most_records)
        for file in files
    ]
    shown = {order for evidence in found if len(evidence.orders) == 1 for order in evidence.orders}
    usual = shown or ({"month-first"} if as_published else set())
    formats: list[str | None] = []
    for file, evidence in zip(files, found, strict=True):
        orders = usual if len(usual) == 1 and usual <= evidence.orders else evidence.orders
        if len(orders) > 1 and not evidence.is_settled:
            raise dates.ask_for_order(file.name, evidence)
        formats.append(min(orders))
    return formats


def _all_times(file: TripFile) -> Iterator[pa.Array]:
    """The drop-offs count too: those after midnight may be the only dates that depend on the order."""
    ends = [end for end in ("pickup", "dropoff") if f"{end}_time" in file.form.roles]
    for rows in file.form.shape.rows(file.source):
        yield pa.concat_arrays([values.as_text(file.form.written_time(rows, end)) for end in ends])


def _require_times(file: str, form: Form, sample: Rows) -> None:
    """Refuse a column in which no time can be read, unless there are too few records to tell."""
    for end in ("pickup", "dropoff"):
        if (role := f"{end}_time") not in form.roles or form.times(sample, end).valid.any():
            continue
        written = values.as_text(form.written_time(sample, end)).drop_null()
        if len(written) >= 3:
            raise InputError(
                f"{file} has no readable date and time in column {printable(form.name(role))}, which holds "
                f"values such as '{printable(written[0].as_py())}'.\n"
                "Give the format with --time-format, such as '%d/%m/%Y %H:%M:%S' or excel (for day "
                f"numbers), or name another column with --columns {role}=NAME."
            )
