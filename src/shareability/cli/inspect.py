"""Show how trip files would be read: their layout, columns, time span, problems and doubts."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from shareability.cli import run as run_command
from shareability.plumbing.printing import harmless
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS

if TYPE_CHECKING:
    from shareability.records import InputPlan, ReadOptions
    from shareability.streets.graph import StreetGraph
    from shareability.vocabulary.settings import Settings

_READING = (
    "timezone columns keep where count from to time_format time_unit date encoding rounded shift crs seed "
    "max_delay"
)
_ON_THE_MAP = ("boundary", "road_classes", "zones", "zone_id", "max_snap", "keep_reversals")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help="trip files, folders or patterns")
    parser.add_argument("--streets", metavar="PATH", help="a map, to try the sampled records on it")
    run_command.add_arguments(parser, without=OPTIONS.keys() - {*_READING.split(), *_ON_THE_MAP})


def run(arguments: Namespace) -> int:
    from shareability.method.inputs import reading_options
    from shareability.records.plan import check_options
    from shareability.vocabulary.settings import Settings

    settings = Settings.of(trips=arguments.paths, **run_command.options_of(arguments))
    check_options(options := reading_options(settings))
    errors = _show(arguments.paths, options, _reviewer(settings))
    for error in errors:
        print(f"error: {harmless(error)}", file=sys.stderr)
    return InputError.exit_code if errors else 0


def _reviewer(settings: "Settings") -> Callable[["InputPlan"], list[str]]:
    """What a run with these settings would say of a plan. The map is read once for all plans."""
    from shareability.method.inputs import read_inputs
    from shareability.records.inspection import outcomes
    from shareability.records.plausibility import doubts

    graph: StreetGraph | None = None
    if settings.streets:
        inputs = read_inputs(replace(settings, trips=()))
        graph, zones, notes = inputs.graph, inputs.zones, inputs.notes
    else:
        idle = [OPTIONS[name].flag for name in _ON_THE_MAP if name in settings.given]
        zones, notes = None, [f"{flag} is tried only with --streets." for flag in idle]

    def review(plan: "InputPlan") -> list[str]:
        delays = [scenario.max_delay_s for scenario in settings.scenarios]
        warnings = [*notes, *plan.warnings(delays, bool(settings.zones)), *doubts(plan, graph)]
        tried = outcomes(plan, graph, zones) if graph and (zones or not plan.zone_files) else []
        return [*tried, *(f"warning: {warning}" for warning in warnings)]

    return review


def _show(paths: list[str], options: "ReadOptions", review: Callable[["InputPlan"], list[str]]) -> list[str]:
    """Print all that can be read. One bad path must not hide the others, so on an error try each half."""
    from shareability.records import inspection
    from shareability.records.traces import plan_records
    from shareability.records.traces.inspection import describe

    try:
        plan = plan_records(paths, options, most_records=inspection.SCANNED_RECORDS)
        unchecked, lines = inspection.check_archives(plan), [*describe(plan), *review(plan)]
    except InputError as error:
        if len(paths) == 1:
            return [str(error)]
        halves = paths[: len(paths) // 2], paths[len(paths) // 2 :]
        if not (errors := [fault for half in halves for fault in _show(half, options, review)]):
            print(f"warning: These files cannot go in one run. {harmless(str(error))}\n")
        return errors
    if unchecked:
        lines.append(
            f"Archives too large to read through here, so damage would show only in a run: {unchecked:,}"
        )
    print(harmless("\n".join(lines).rstrip()) + "\n")
    return []
