"""The four public steps. Each reads its options, and calls the function that `run` calls."""

import json
import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from shareability.method.estimate import estimate
from shareability.method.inputs import Inputs, read_inputs
from shareability.method.links import hours_to_link
from shareability.method.rides import ScenarioDay
from shareability.method.tally import Tally
from shareability.method.trips import Day, note_on_given_times
from shareability.method.windows import Window
from shareability.plumbing.failures import explained
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.bundles import Bundle
from shareability.stages.fit import fit_street_times
from shareability.stages.given_frames import as_source, note_on_instants
from shareability.stages.given_tables import checked_trips, read_times, timed_trips
from shareability.stages.links import link_hours, sample_days
from shareability.stages.match import solve_windows, tabulate_days
from shareability.stages.networks import is_of
from shareability.stages.session import get_spark
from shareability.stages.snap import snapped_records
from shareability.stages.storage import store_options
from shareability.stages.trips import settle_days
from shareability.stages.workers import as_jobs, rows_of_each
from shareability.store.days import DayReport, notes_on_timing
from shareability.store.manifest import stored_table
from shareability.streets.graph import StreetGraph
from shareability.studies.output import street_time_rows
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS, READING_OPTIONS, SCENARIO_OPTIONS
from shareability.vocabulary.rules import widest
from shareability.vocabulary.schemas import (
    REJECTED_TRIPS,
    RESULTS,
    RIDES,
    STREET_TIMES,
    TRIPS,
    Table,
    kept_name,
)
from shareability.vocabulary.settings import DEFAULT_FIT, Settings
from shareability.windows.group_kinds import time_limits_needed

_OF_STREETS = ("road_classes", "boundary", "crs")
_FOUND_WITH = "shareability.options"


def snap_trips(records: Any, streets: Any, **options: Any) -> tuple[DataFrame, DataFrame]:
    """Snap records to the streets. Returns rows of `trips` and of `rejected_trips`, which stay persisted.

    Args:
        records: A DataFrame of records in any layout that `run` reads, or what `--trips` takes.
        streets: What `--streets` takes, or a graph from `shareability.streets.read_streets`.
        **options: Those of `run` on records, zones and streets. With `street_times`, trips get `solo_s`.
    """
    frame = records if isinstance(records, DataFrame) else None
    spark = get_spark() if frame is None else frame.sparkSession
    known = (*READING_OPTIONS, "zones", "zone_id", "zone_weights", "seed", "street_times")
    settings = _settings(
        "snap_trips", known, options, streets, trips=records if frame is None else "a DataFrame"
    )
    with explained("The records"), as_jobs(spark, "trips"):
        rows, source = (
            as_source(spark, frame, settings) if frame is not None or settings.trips_table else (None, None)
        )
        inputs = read_inputs(settings, _graph(streets), source, hadoop=store_options(spark))
        assert inputs.plan, "there are records"
        days, reports = _snapped(spark, inputs, rows)
        inputs.notes += note_on_instants(rows, settings, inputs.plan) + notes_on_timing(reports)
        inputs.notes += note_on_given_times(each.shape for each in reports if each.shape)
        _say(inputs.notes + sum((each.tally for each in reports), Tally()).judge(inputs.plan, inputs.graph))
    return days[TRIPS.name], days[REJECTED_TRIPS.name]


def fit_times(trips: DataFrame, streets: Any, **options: Any) -> DataFrame:
    """Fit a time to each street in each slice. Returns rows of `street_times`.

    Args:
        trips: Rows of `trips`.
        streets: As for `snap_trips`.
        **options: `fit`, `day_types`, and those of `run` on streets.
    """
    spark, settings = trips.sparkSession, _settings("fit_times", ("fit", "day_types"), options, streets)
    with explained("The trips"), as_jobs(spark, "fit"):
        graph = _city(spark, settings, streets).graph
        times = fit_street_times(
            checked_trips(trips, graph), graph, settings.fit or DEFAULT_FIT, settings.day_types
        ).times
    slices = range(len(times.seconds))
    return rows_of_each(
        spark, slices, lambda one: [street_time_rows(graph, times, [one])], STREET_TIMES.schema
    )


def find_links(trips: DataFrame, streets: Any, times: Any, **options: Any) -> DataFrame:
    """Link the trips that can share a vehicle. Returns rows of `links`, and of any larger groups' tables.

    Args:
        trips: Rows of `trips`.
        streets: As for `snap_trips`.
        times: Rows of `street_times`, or what `--street-times` takes.
        **options: Those of `run` on scenarios and streets, `bucket` and `max_triples`. The result carries
            the scenarios' in its metadata, for `choose_rides`.
    """
    known = (*SCENARIO_OPTIONS, "seed", "bucket", "max_triples")
    settings = _settings("find_links", known, options, streets, times)
    with explained("The trips"), as_jobs(trips.sparkSession, "links"):
        links = _linked(*_timed(trips, settings, streets, times), settings)
    found_with = {name: value for name, value in options.items() if name in (*SCENARIO_OPTIONS, "seed")}
    return links.withMetadata("trip_a", {_FOUND_WITH: json.dumps(found_with, default=_plain)})


def choose_rides(links: DataFrame, trips: DataFrame, streets: Any, times: Any, **options: Any) -> DataFrame:
    """Choose the best rides among the links that join these trips. Returns rows of `rides`.

    Args:
        links: From `find_links`, or stored. With several days they are read twice, so persist them.
        trips: Rows of `trips`.
        streets: As for `snap_trips`.
        times: Those that the links were found with.
        **options: Those of `run` on scenarios and streets, `match_window` and `task_memory`. One that is
            left out is as `find_links` had it.
    """
    if missing := {"trip_a", "trip_b", "route", "saved_s", "arrival", "limits"} - set(links.columns):
        raise InputError(f"The links lack {', '.join(sorted(missing))}.\nKeep all the columns of find_links.")
    told = links.schema["trip_a"].metadata.get(_FOUND_WITH)
    found_with, known = json.loads(told or "{}"), (*SCENARIO_OPTIONS, "seed", "match_window", "task_memory")
    settings = _settings("choose_rides", known, found_with | options, streets, times)
    with explained("The links"), as_jobs(trips.sparkSession, "rides"):
        found = time_limits_needed(Settings.of(**found_with).scenarios)
        for kind, limits in time_limits_needed(settings.scenarios).items():
            if told:
                is_covered = kind in found and widest(found[kind] + limits) == found[kind]
            else:
                is_covered = kind.size > 2 or not links.where(is_of(kind, links)).isEmpty() or links.isEmpty()
            if not is_covered:
                raise InputError(
                    "The links were found under other rules, or within tighter limits, than these options "
                    "ask for.\nGive find_links the same options."
                )
        timed = _timed(trips, settings, streets, times)
    return _chosen(links, *timed, settings, [RIDES], ExitStack())[RIDES.name]


def pooled_results(
    spark: SparkSession, inputs: Inputs, settings: Settings, frame: DataFrame | None
) -> pa.Table:
    """The rows of `results` for some records and given times: all the steps in a row, with nothing stored."""
    assert inputs.times, "the times are settled"
    snapped, reports = _snapped(spark, inputs, frame)
    with ExitStack() as persisted:
        persisted.callback(snapped.rows.unpersist)
        days = {each.day: each.shape for each in reports if each.day and each.shape}
        timed = snapped[TRIPS.name], days, TimedStreets(inputs.graph, inputs.times)
        return _results(*timed, settings)


def results_on(trips: DataFrame, settings: Settings, streets: TimedStreets) -> pa.Table:
    """The rows of `results` for some trips on any street times, with nothing stored."""
    return _results(*timed_trips(trips, streets)[:2], streets, settings)


def _results(trips: DataFrame, days: dict[str, Day], streets: TimedStreets, settings: Settings) -> pa.Table:
    links = _linked(trips, days, streets, settings)
    with ExitStack() as persisted:
        return _chosen(links, trips, days, streets, settings, [RESULTS], persisted)[RESULTS.name].toArrow()


def _snapped(spark: SparkSession, inputs: Inputs, frame: DataFrame | None) -> tuple[Bundle, list[DayReport]]:
    assert inputs.plan, "there are records"
    table = stored_table(TRIPS.name, map(kept_name, inputs.plan.options.keep))
    streets = TimedStreets(inputs.graph, inputs.times) if inputs.times else None
    days = settle_days(snapped_records(spark, inputs, frame), inputs, table, streets)
    reports = days.rows.persist(StorageLevel.DISK_ONLY).select("report").dropna().collect()
    return days, [DayReport.from_json(json.loads(row["report"])) for row in reports]


def _linked(trips: DataFrame, days: dict[str, Day], streets: TimedStreets, settings: Settings) -> DataFrame:
    needed = time_limits_needed(settings.scenarios).items()
    hours = [
        hour for name, day in days.items() for each in needed for hour in hours_to_link(name, day, *each)
    ]
    if any(hour.kind.size > 2 for hour in hours):
        sample = partial(sample_days, trips, days, streets=streets)
        estimate(hours, days, sample, settings.scenarios, settings).refuse_excess(settings)
    return link_hours(trips, hours, streets, settings.bucket)


def _chosen(
    links: DataFrame,
    trips: DataFrame,
    days: dict[str, Day],
    streets: TimedStreets,
    settings: Settings,
    tables: list[Table],
    persisted: ExitStack,
) -> Bundle:
    counts = {name: day.trips for name, day in days.items()}
    asked = [ScenarioDay.of(settings.setup(one), day, counts) for one in settings.scenarios for day in counts]
    number = {
        window: place for place, window in enumerate(dict.fromkeys(w for each in asked for w in each.windows))
    }

    def name_of(window: Window, day: str) -> str:
        return f"{number[window]}-{day}"

    solve = partial(solve_windows, trips, links, days=days, streets=streets, name_of=name_of, strays=True)
    solved = solve([window for window in number if not window.is_seam])
    if seams := [window for window in number if window.is_seam]:
        persisted.callback(solved.persist(StorageLevel.DISK_ONLY).unpersist)
        solved = solved.union(solve(seams, solved=solved))
    return tabulate_days(trips, solved, asked, days, streets, "UTC", name_of, tables)


def _settings(
    step: str, known: Iterable[str], options: Mapping[str, Any], streets: Any, times: Any = None, **named: Any
) -> Settings:
    if others := sorted({name.rstrip("_") for name in options} & OPTIONS.keys() - {*known, *_OF_STREETS}):
        raise InputError(f"{step} takes no {others[0]}.\nGive it to the step that it concerns, or to run.")
    named |= {} if times is None or isinstance(times, DataFrame) else {"street_times": times}
    settings = Settings.of(**{**options, **named, "streets": None if _graph(streets) else streets})
    if not all(scenario.pools for scenario in settings.scenarios):
        raise InputError("The model dispatch has no links to choose among.\nUse shareability.run or pool.")
    return settings


def _graph(streets: Any) -> StreetGraph | None:
    return streets if isinstance(streets, StreetGraph) else None


def _city(spark: SparkSession, settings: Settings, streets: Any) -> Inputs:
    """`snap_trips` has given the notes on the map."""
    _say(settings.notes)
    return read_inputs(settings, _graph(streets), hadoop=store_options(spark))


def _timed(
    trips: DataFrame, settings: Settings, streets: Any, times: Any
) -> tuple[DataFrame, dict[str, Day], TimedStreets]:
    city = _city(trips.sparkSession, settings, streets)
    timed = TimedStreets(city.graph, city.times or read_times(times, city.graph))
    trips, days, notes = timed_trips(checked_trips(trips, city.graph, settings.scenarios), timed)
    _say(notes)
    return trips, days, timed


def _say(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger("shareability").warning("note: %s", note)


def _plain(value: Any) -> Any:
    """An option's value as JSON, such as a range or NumPy's numbers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else str(value)
