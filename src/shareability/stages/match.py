"""Solve each window in a grouped UDF, and turn the solutions into rides and all that follows from them."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import pyarrow as pa
from pyspark.sql import DataFrame

from shareability.method.links import hours_to_link
from shareability.method.rides import ScenarioDay, tabulate_day
from shareability.method.trips import Day, by_day, in_order
from shareability.method.windows import Window, choose_rides
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.rides import longest_gap_s
from shareability.stages.bundles import Bundle, bundle_schema, bundled
from shareability.stages.groups import GROUP, Group, Span, assigned, by_group, during, grouped
from shareability.stages.networks import Blocks, Needs, by_network
from shareability.stages.session import cores_of
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import RESULTS, TEXT, Table, table
from shareability.windows.group_kinds import GroupKind, time_limits_needed
from shareability.windows.network import trip_columns
from shareability.windows.seams import STRIP_S
from shareability.windows.solution import Solution

SOLUTIONS = table("solutions", ("file",), file=TEXT, part=TEXT, solution=pa.binary())
"""A row for each day of a solved window. `part` names it, and so does `file`, which names its partition."""

PartName = Callable[[Window, str], str]


def solve_windows(
    trips: DataFrame,
    links: DataFrame,
    windows: Sequence[Window],
    days: Mapping[str, Day],
    streets: TimedStreets,
    name_of: PartName,
    solved: DataFrame | None = None,
    strays: bool = False,
) -> DataFrame:
    """Rows of `SOLUTIONS`. Seams need their sides `solved`. With `strays`, links may name other trips."""
    groups = grouped(windows, _rows_of, cores_of(trips.sparkSession))
    names = {
        (each, day): name_of(each, day) for one in windows for each in (one, *one.sides) for day in each.days
    }
    counts = {day: days[day].trips for window in windows for day in window.days}

    def solve(group: Group, among: pa.Table, blocks: Blocks) -> Iterator[pa.Table]:
        def side(window: Window) -> Solution:
            return _solution(group, names[window, window.days[0]])

        if strays:
            blocks = {size: [each.among(among["trip_id"]) for each in some] for size, some in blocks.items()}
        for window in groups[group.number]:
            parts = choose_rides(window, among, blocks, streets, side).split(
                [counts[day] for day in window.days]
            )
            for day, part in zip(window.days, parts, strict=True):
                name = names[window, day]
                yield pa.table({"file": [name], "part": [name], "solution": [part.to_bytes().to_pybytes()]})

    needs = [
        Needs(
            [days[day].span for day in some[0].days],
            _kinds(some[0].scenario),
            _first_trips(some, days),
            time_limits_needed(each.scenario for each in some),
        )
        for some in groups
    ]
    columns = dict.fromkeys(name for window in windows for name in trip_columns(window.scenario))
    sides = [[names[side, side.days[0]] for each in some for side in each.sides] for some in groups]
    beside = {} if solved is None else {"solved": _named(solved, sides)}
    return by_network(trips.select(*columns), links, needs, solve, SOLUTIONS.schema, beside)


def tabulate_days(
    trips: DataFrame,
    solved: DataFrame,
    scenario_days: Sequence[ScenarioDay],
    days: Mapping[str, Day],
    streets: TimedStreets,
    timezone: str,
    name_of: PartName,
    tables: list[Table],
) -> Bundle:
    """Those `tables` that follow from the rides. Each report says how often a day's window was split."""
    groups = grouped(scenario_days, lambda each: each.day, cores_of(trips.sparkSession))
    schema = bundle_schema(tables)
    names = {
        each: {one: name_of(one, each.day) for one in each.windows if each.day in one.days}
        for each in scenario_days
    }

    def tabulate(group: Group) -> Iterator[pa.Table]:
        trips_on = by_day(in_order(group.table())).__getitem__
        for each in groups[group.number]:
            solutions = {window: _solution(group, name) for window, name in names[each].items()}
            found = tabulate_day(_from_parts(each), trips_on, streets, timezone, solutions.__getitem__)
            made = found.tables | {name: make() for name, make in found.later.items() if name in schema.names}
            partition = {"scenario": each.setup.name, "day": date.fromisoformat(each.day)}
            yield from bundled(schema, made | {RESULTS.name: found.results}, found.splits, **partition)

    def with_halo(some: list[ScenarioDay]) -> Span:
        """A ride can take in trips of the next day."""
        first, last = days[some[0].day].span
        scenarios = [each.setup.scenario for each in some]
        found_s = [longest_gap_s(each) for each in scenarios if each.searches]
        return first, last + max([_horizon_s(scenarios, some[0].day, days), *found_s])

    rows = during(trips, "trip_id", enumerate(map(with_halo, groups)))
    parts = _named(solved, [[name for each in some for name in names[each].values()] for some in groups])
    return Bundle(by_group(rows, tabulate, schema, len(groups), {"solved": parts}), tables)


def _rows_of(window: Window) -> Hashable:
    """A request window leaves a small part of the oracle's links, so the two models are solved apart."""
    return window.days, window.scenario.request_window_s is None, *_kinds(window.scenario)


def _kinds(scenario: Scenario) -> list[GroupKind]:
    return [] if scenario.model == "live" else GroupKind.needed_by(scenario)


def _horizon_s(scenarios: Iterable[Scenario], day: str, days: Mapping[str, Day]) -> int:
    """How long after a group's first trip, on that day, its last can start."""
    kinds = ((kind, [one.time_limit]) for one in scenarios for kind in GroupKind.needed_by(one))
    return max((hours_to_link(day, days[day], *each)[0].horizon_s for each in kinds), default=0)


def _first_trips(windows: list[Window], days: Mapping[str, Day]) -> list[Span]:
    """A seam reads only the links that cross midnight, and those in the strip around it."""
    if not windows[0].is_seam:
        return [days[day].span for day in windows[0].days]
    before, after = windows[0].days
    (first, evening), (morning, last) = days[before].span, days[after].span
    back_s = max(STRIP_S, _horizon_s((each.scenario for each in windows), before, days))
    return [(max(first, morning - back_s), min(last, evening + STRIP_S))]


def _named(solved: DataFrame, names: Sequence[Iterable[str]]) -> DataFrame:
    parts = ({"part": name, GROUP: number} for number, some in enumerate(names) for name in set(some))
    return assigned(solved.select("part", "solution"), parts, pa.schema({"part": TEXT}))


def _solution(group: Group, name: str) -> Solution:
    solved = group.beside["solved"]
    return Solution.from_bytes(solved["solution"][solved["part"].to_pylist().index(name)].as_py())


def _from_parts(scenario_day: ScenarioDay) -> ScenarioDay:
    """A day's part of a solution begins with that day."""
    sources = {name: getattr(scenario_day, name) for name in ("sources", "bounded_by")}
    return replace(scenario_day, **{name: each and replace(each, offset=0) for name, each in sources.items()})
