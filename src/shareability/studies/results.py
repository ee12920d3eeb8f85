"""Studies across the days and scenarios of a folder, from its small tables."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from shareability.studies.output import Output
from shareability.studies.saturation import SATURATED_SHARE, fit_curve
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import (
    CORRECTED_SAVINGS,
    SATURATION_FITS,
    VEHICLE_TIMES,
    WEEK_RESULTS,
    Table,
)

OFF_DUTY_S = 1800
"""A vehicle that has no rider for this long is taken to be off duty, not driving empty."""

_SUMS = ["trips", "shared_trips", "vehicle_trips", "solo_s", "saved_s"]


def study_results(folder: Output) -> dict[str, pa.Table]:
    """Whole tables by name. Each replaces the stored one, and has no rows if the study does not apply."""
    results = folder.read("results").to_pandas().sort_values(["scenario", "day"])
    vehicle_times = folder.read(VEHICLE_TIMES.name)
    return {
        SATURATION_FITS.name: _table(SATURATION_FITS, _saturation_fits(results, folder.scenarios)),
        CORRECTED_SAVINGS.name: _table(CORRECTED_SAVINGS, _corrected(results, vehicle_times.to_pandas())),
        WEEK_RESULTS.name: _table(WEEK_RESULTS, _week_results(results)),
    }


def with_everyone(scenario: Scenario) -> Scenario:
    """The same scenario with full participation, whose name labels a saturation curve."""
    return replace(scenario, participation=1.0, seed=0)


def _table(table: Table, rows: Iterator[dict[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(list(rows), schema=table.schema)


def _saturation_fits(results: pd.DataFrame, scenarios: Mapping[str, Scenario]) -> Iterator[dict[str, Any]]:
    """Two curves for each set of scenarios that differ in participation alone. A day is a point."""
    curve_of = {name: with_everyone(scenario).name for name, scenario in scenarios.items()}
    points = results[results.trips > 0]
    for name, days in points.groupby(points.scenario.map(curve_of)):
        if days.participation.nunique() < 2:
            continue
        for label, n in (("hill", None), ("langmuir", 1.0)):
            if curve := fit_curve(days.trips, days.shared_trips / days.trips, n):
                yield {
                    "scenario": name,
                    "curve": label,
                    "k": curve.k,
                    "n": curve.n,
                    "r_squared": curve.r_squared,
                    "saturation_trips": curve.trips_at(SATURATED_SHARE),
                    "points": len(days),
                    "fewest_trips": days.trips.min(),
                    "most_trips": days.trips.max(),
                }


def _corrected(results: pd.DataFrame, vehicle_times: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The saving as a share of all time on duty, if the time spent empty stays as recorded."""
    on_duty = time_on_duty(vehicle_times)
    for name, days in results.merge(on_duty, on="day", how="inner").groupby("scenario"):
        occupied_s, empty_s, solo_s = days.occupied_s.sum(), days.empty_s.sum(), days.solo_s.sum()
        if solo_s:
            occupied, saved = occupied_s / (occupied_s + empty_s), days.saved_s.sum() / solo_s
            yield {
                "scenario": name,
                "days": len(days),
                "occupied_s": occupied_s,
                "empty_s": empty_s,
                "occupied_share": occupied,
                "time_saved_share": saved,
                "corrected_share": saved * occupied,
            }


def time_on_duty(vehicle_times: pd.DataFrame) -> pd.DataFrame:
    """Occupied and empty seconds of each day on which the records show whole shifts.

    In a sample of trips few follow each other, and vehicles would seem never to be empty.
    """
    is_empty = (vehicle_times.state == "between") & (vehicle_times.to_s <= OFF_DUTY_S)
    occupied, empty = (
        vehicle_times[rows].groupby("day", as_index=False)[["spells", "total_s"]].sum()
        for rows in (vehicle_times.state == "occupied", is_empty)
    )
    days = occupied.merge(empty, on="day", how="inner", suffixes=("", "_empty"))
    shifts = days[2 * days.spells_empty >= days.spells]
    return pd.DataFrame({"day": shifts.day, "occupied_s": shifts.total_s, "empty_s": shifts.total_s_empty})


def _week_results(results: pd.DataFrame) -> Iterator[dict[str, Any]]:
    part = (pd.to_datetime(results.day).dt.day_of_week >= 5).map({False: "weekday", True: "weekend"})
    parts = results.assign(part_of_week=part, days=1).groupby(["scenario", "part_of_week"], as_index=False)
    yield from parts[["days", *_SUMS]].sum().to_dict("records")
