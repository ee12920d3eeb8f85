"""Which tables of workbooks, JSON and layers hold records. Others are summaries, zones and the like."""

from collections.abc import Sequence

from shareability.records import containers
from shareability.records.columns import missing_roles
from shareability.records.layouts import COUNT
from shareability.records.notes import first_few
from shareability.records.options import ReadOptions
from shareability.records.sniff import Survey
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError


def with_tables(
    sources: Sequence[Source], options: ReadOptions, survey: Survey
) -> tuple[list[Source], list[str]]:
    """The sources with each container's tables of records in its place, and a note on its other tables.

    A container with none is left out if the records come in files of another sort. Otherwise it stays, or
    its error is raised, since it was meant to hold them.
    """
    found, left_out, doubtful = list[Source](), list[str](), dict[Source, Source | InputError]()
    for source in sources:
        if not source.container and source.suffix not in containers.SUFFIXES:
            found.append(source)
            continue
        try:
            tables = (
                containers.tables_in(source, options.columns.get(COUNT)) if source.container else [source]
            )
            ranks = {table: _rank(table, options, survey) for table in tables}
        except InputError as error:
            doubtful[source] = error
            continue
        if not any(holds for holds, _ in ranks.values()):
            doubtful[source] = max(tables, key=ranks.__getitem__)
            continue
        found += [table for table in tables if ranks[table][0]]
        left_out += [table.name for table in tables if not ranks[table][0]]
    sorts = {source.suffix for source in found}
    for source, best in doubtful.items():
        if sorts and source.suffix not in sorts:
            left_out.append(source.name)
        elif isinstance(best, InputError):
            raise best
        else:
            found.append(best)
    return found, [f"Left out, as no trips can be read there: {first_few(left_out)}."] * bool(left_out)


def _rank(table: Source, options: ReadOptions, survey: Survey) -> tuple[bool, tuple[int, int]]:
    """Whether it has the columns of trips, of a matrix or of fixes, and how many roles and columns."""
    try:
        ((shape, _, roles),) = survey([table], options)
    except InputError:
        return False, (0, 0)
    return COUNT in roles or not missing_roles(roles), (len(roles), len(shape.names))
