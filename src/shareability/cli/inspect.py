"""Show how trip files would be read: their layout, columns, time span and problems."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from shareability.plumbing.printing import harmless
from shareability.vocabulary.errors import InputError

if TYPE_CHECKING:
    from shareability.records import ReadOptions


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="FILE", help="trip files, folders or patterns")
    add("--columns", default="", metavar="ROLE=NAME,...", help="columns whose names are not recognised")
    add("--time-format", metavar="FORMAT", help="day-first, month-first, year-first, excel or a pattern")
    add("--timezone", metavar="NAME", help="IANA name of the local clock (default: the layout's city)")
    add("--encoding", metavar="NAME", help="encoding of text files that have no byte-order mark")
    add(
        "--max-delay",
        type=int,
        default=300,
        metavar="SECONDS",
        help="warn of times too coarse for this (300)",
    )


def run(arguments: Namespace) -> int:
    from shareability.records import ReadOptions, parse_columns
    from shareability.records.plan import check_options

    columns = parse_columns(arguments.columns)
    options = ReadOptions(arguments.timezone, columns, arguments.time_format, arguments.encoding)
    check_options(options)
    errors = _show(arguments.paths, options, arguments.max_delay)
    for error in errors:
        print(f"error: {harmless(error)}", file=sys.stderr)
    return InputError.exit_code if errors else 0


def _show(paths: list[str], options: "ReadOptions", max_delay_s: int) -> list[str]:
    """Print all that can be read. One bad path must not hide the others, so on an error try each half."""
    from shareability.records import inspection, plan_inputs

    try:
        plan = plan_inputs(paths, options, most_records=inspection.SCANNED_RECORDS)
        unchecked, lines = inspection.check_archives(plan), list(inspection.describe(plan))
    except InputError as error:
        if len(paths) == 1:
            return [str(error)]
        halves = paths[: len(paths) // 2], paths[len(paths) // 2 :]
        if not (errors := [fault for half in halves for fault in _show(half, options, max_delay_s)]):
            print(f"warning: These files cannot go in one run. {harmless(str(error))}\n")
        return errors
    lines += [f"warning: {warning}" for warning in plan.warnings(max_delay_s)]
    if unchecked:
        lines.append(
            f"Archives too large to read through here, so damage would show only in a run: {unchecked:,}"
        )
    print(harmless("\n".join(lines).rstrip()) + "\n")
    return []
