"""The report says no more than the data allow, and says of what it speaks."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from support.outputs import MONDAY, grid, result, write_folder
from support.reports import Report

from shareability.report import words, write_report
from shareability.report.charts import MODEL_COLOURS, clock_axis
from shareability.store.folder import OutputFolder
from shareability.studies import study_results
from shareability.vocabulary.scenarios import ANY_SIZE, Scenario

ONLINE = Scenario()


def report(path, rows, headline=None, **tables):
    """`rows` maps scenarios to what is unusual in their results."""
    results = [result(scenario, **figures) for scenario, figures in rows.items()]
    return Report(write_report(write_folder(path, rows, results=results, **grid(3), **tables), headline))


def trips_at(*hours):
    midnight = datetime.combine(MONDAY, datetime.min.time(), UTC)
    return [
        {"day": MONDAY, "hour": int(hour), "pickup_time": midnight + timedelta(hours=hour)} for hour in hours
    ]


def saturating(path, shared_trips, trips):
    sizes = {0.1: 100, 0.5: 500, 1.0: 1000}
    rows = {
        Scenario(participation=share): {"trips": size, "shared_trips": shared}
        for (share, size), shared in zip(sizes.items(), shared_trips, strict=True)
    }
    plain = write_folder(path / "plain", rows, results=[result(one, **rows[one]) for one in rows])
    return report(path / "out", rows, trips=trips, saturation_fits=study_results(plain)["saturation_fits"])


def test_a_curve_is_not_read_beyond_its_points_nor_a_day_off_an_hour(tmp_path):
    short = saturating(tmp_path / "short", [30, 350, 820], trips_at(19, 19.49))
    assert "Monday 1 January 2024, 19:00 to 19:30" in short.top
    assert "from 100 to 1,000 trips in the hours studied, and do not show at what demand 90%" in short.text
    assert "trips a day" not in short.text.lower()
    assert {row["x for 90% shared"] for row in short.table("demand-fits")} == {None}

    whole = saturating(tmp_path / "whole", [60, 460, 970], trips_at(*range(24)))
    assert "Monday 1 January 2024 With" in whole.top
    assert 100 < int(re.search(r"90% of trips are shared at about (\d+) trips a day", whole.text)[1]) < 500


def test_searched_rides_save_at_least_so_much_and_stand_beside_the_smaller_sizes(tmp_path):
    any_size, three = Scenario(ride_size=ANY_SIZE).simplest, Scenario(ride_size=3)
    rows = {
        any_size: {"saved_s": 299_990, "upper_bound": None, "ride_size": None},
        three: {"saved_s": 180_000, "upper_bound": 180_000},
        replace(three, packing="greedy"): {"saved_s": 170_000, "upper_bound": 180_000},
        replace(three, max_delay_s=600): {"saved_s": 240_000, "upper_bound": 240_000},
        ONLINE: {},
    }
    loads = {1: 500, 2: 300, 4: 200}
    key = {"scenario": any_size.name, "day": MONDAY}
    occupancy = [key | {"passengers": aboard, "driven_s": s} for aboard, s in loads.items()]
    page = report(tmp_path, rows, any_size.name, ride_occupancy=occupancy)
    assert "With rides of any size and a delay of at most 5 minutes" in page.top
    assert "saving at least 49.9% of the time" in page.top
    assert "optimal" not in page.top
    assert "at least 49.9% of the time is saved, against 25.0% with pairs alone" in page.text
    assert "40.0% at least 49.9% not proved" in page.text
    bars = [(one["name"], one["x"], one["y"]) for one in page.parts["three-sizes"]["series"]]
    assert bars == [
        ("Time saved", ["2", "3"], [25, 30]),
        ("At least: found by search", ["any"], [pytest.approx(299_990 / 6000)]),
    ]
    assert page.parts["three-occupancy"]["series"][0]["y"] == [50, 30, 20]
    assert "carries 1.9 passengers on average" in page.text
    assert not re.search(r"\d seats?\b", page.text)


def test_larger_rides_are_not_left_to_be_compared_with_pairs_of_other_rules(tmp_path):
    page = report(tmp_path, {ONLINE: {}, Scenario(ride_size=3, seats=2): {"saved_s": 60_000}})
    assert "10.0% of the time is saved (online" in page.text
    assert "Pairs were not run under the same rules" in page.text


def test_rows_are_sorted_and_named_and_a_model_keeps_its_colour(tmp_path):
    oracles = [Scenario("oracle", max_delay_s=s).simplest for s in (1200, 60, 300)]
    onlines = [Scenario(max_delay_s=s) for s in (1200, 60, 300)]
    stops = [replace(oracles[2], stop_time_s=s) for s in (30, 15)]
    pilot = Scenario(seats=3, title="<b>Pilot</b>")
    page = report(tmp_path, {one: {} for one in [*oracles, *stops, *onlines, pilot]}, pilot.title)
    in_order = [pilot, *(each[at] for each in (onlines, oracles) for at in (1, 2, 0)), *stops[::-1]]
    assert [row["Name"] for row in page.table("scenario-results")] == [one.name for one in in_order]
    assert "<b>Pilot</b>: online, Δ 300 s" in page.top
    colours = {
        chart: [line["colour"] for line in page.parts[chart]["series"]]
        for chart in ("delay-shared", "stops-shared")
    }
    assert colours["delay-shared"] == [MODEL_COLOURS["online"], MODEL_COLOURS["oracle"]]
    assert colours["stops-shared"] == [MODEL_COLOURS["oracle"]]
    assert "ceiling" not in page.text
    foreseen = Report(write_report(OutputFolder.open(tmp_path), oracles[2].name))
    assert "With every trip known in advance and a delay" in foreseen.top


def test_a_scenario_of_other_days_says_so(tmp_path):
    page = report(tmp_path, {ONLINE: {}, Scenario("live"): {"day": 3}})
    assert "of the time (Δ 300 s, δ 60 s, least time, pairs, on 4 January 2024)" in page.text


def test_a_range_of_one_day_is_not_given_for_several(tmp_path):
    half = Scenario(participation=0.5)
    draws = [result(half, seed=seed, saved_s=saved) for seed, saved in enumerate([150_000, 120_000])]
    folder = write_folder(
        tmp_path, [half], results=[result(half), result(half, 1)], seed_results=draws, **grid(3)
    )
    top = Report(write_report(folder)).top
    assert "Over 2 draws of Monday 1 January 2024 alone, the saving runs from 20.0% to 25.0%" in top
    assert "over the draws" not in top


def test_a_single_draw_is_called_one(tmp_path):
    assert "rest on one random draw" in report(tmp_path, {Scenario(participation=0.5): {}}).top


def test_the_top_says_which_records_are_left_out(tmp_path):
    numbers = {None: 1000, "outside the area": 700, "off the map": 280, "too short": 20}
    counts = [{"day": MONDAY, "reason": reason, "records": n} for reason, n in numbers.items()]
    top = report(tmp_path, {ONLINE: {}}, record_counts=counts).top
    assert "service area alone. Its border leaves out 700 of 2,000 records (35.0%)" in top
    assert "300 of 2,000 records (15.0%) that were rejected, most often as “off the map”" in top


def test_no_line_reports_nothing(tmp_path):
    seated = Scenario(seats=4)
    rows = {seated: {"solo_s": 11_000, "saved_s": 600, "upper_bound": 600}}
    page = report(tmp_path, rows, trips=[{"day": MONDAY, "passengers_assumed": False}])
    assert "5.5% of the driving saved: 10 minutes" in page.top
    assert not re.search(r"(?<![\d.,])0 (trips|records|hours)", page.text)
    assert [words.amount(0.043), *map(words.percent, (0.0002, 0.9996))] == [
        "0.043",
        "under 0.1%",
        "over 99.9%",
    ]


def test_a_clock_axis_reads_as_the_clock_does_when_it_is_put_back():
    first = datetime(2015, 11, 1, 4, 10, tzinfo=UTC).timestamp()
    axis = clock_axis(first, first + 4 * 3600, ZoneInfo("America/New_York"))
    assert list(map(axis.say, axis.options["tickvals"])) == ["01:00", "01:00", "02:00", "03:00"]
