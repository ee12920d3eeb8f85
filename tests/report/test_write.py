"""What the report says of unusual folders. These need neither Spark nor a browser."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from support.outputs import MONDAY, grid, result, write_folder
from support.reports import words_of

from shareability.cli import main
from shareability.method.lines import result_lines
from shareability.report import write_report
from shareability.store.folder import OutputFolder
from shareability.studies import study_results
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario

ONLINE = Scenario()


def report(tmp_path, scenarios, rows, **tables):
    text = words_of(write_report(write_folder(tmp_path, scenarios, results=rows, **grid(3), **tables)))
    assert not re.search(r"\b(nan|None|inf)\b", text)
    return text


def test_shares_are_of_the_sums_over_the_days(tmp_path):
    rows = [result(ONLINE, 0), result(ONLINE, 5, trips=3000, shared_trips=400, saved_s=0, upper_bound=0)]
    text = report(tmp_path, [ONLINE], rows)
    assert "30.0% of trips could be shared, saving 12.5%" in text
    assert "proved optimal" in text


def test_a_distance_from_optimal_is_never_rounded_down(tmp_path):
    text = report(tmp_path, [ONLINE], [result(ONLINE, upper_bound=150_001)])
    assert "within 0.01% of optimal" in text
    assert "more than 25.1% of the time" in text


def test_the_bound_on_trips_saved_is_a_share_of_the_trips(tmp_path):
    scenario = Scenario(objective="max-trips", ride_size=3)
    text = report(tmp_path, [scenario], [result(scenario, upper_bound=500)])
    assert "within 20.00% of optimal" in text
    assert "more than 50.0% of the vehicle trips" in text


@pytest.mark.parametrize(("trips", "said"), [(5, "no trip could be shared"), (0, "No trip takes part")])
def test_a_day_with_nothing_to_share_says_so(tmp_path, trips, said):
    nothing = dict.fromkeys(["links", "shared_trips", "saved_s", "upper_bound"], 0)
    row = result(ONLINE, trips=trips, vehicle_trips=trips, solo_s=100 * trips, **nothing)
    assert said in report(tmp_path, [ONLINE], [row])


def test_scenarios_of_different_days_are_not_compared(tmp_path):
    brief, live = Scenario(max_delay_s=60), Scenario("live")
    text = report(tmp_path, [ONLINE, brief, live], [result(ONLINE), result(brief, 1), result(live, 1)])
    assert "What patience buys" not in text
    assert "Live matching" in text
    assert "hindsight" not in text


def test_live_and_seats_are_set_beside_their_twins(tmp_path):
    saved_s = {
        ONLINE: 150_000,
        Scenario("live"): 141_000,
        Scenario(seats=2): 60_000,
        Scenario(seats=4): 120_000,
    }
    text = report(tmp_path, saved_s, [result(one, saved_s=saved) for one, saved in saved_s.items()])
    assert "94.0% of what the online model does" in text
    assert (
        "With 2 seats in each vehicle, pooling saves 10.0% of the time, against 25.0% with no limit" in text
    )


def test_the_two_gains_of_walking_are_kept_apart(tmp_path):
    walking = Scenario(max_walk_m=200)
    rows = [result(ONLINE), result(walking, saved_s=120_000, upper_bound=120_000, walk_saved_s=90_000)]
    text = report(tmp_path, [ONLINE, walking], rows)
    assert "walk up to 200 m at each end, 35.0% of the time driven is saved" in text
    assert "Walking saves 15.0% with no pooling" in text
    assert "Pooling adds 20.0%, against 25.0% from door to door" in text
    assert "pairs, walk 200 m 80.0% 15.0% 20.0% 35.0% 25.0%" in text
    opened = words_of(write_report(OutputFolder.open(tmp_path), walking.name))
    assert "saving 20.0% of the time driven with riders. Walking saves a further 15.0%." in opened
    (line,) = [*result_lines(OutputFolder.open(tmp_path), [walking], [str(MONDAY)]).values()][1]
    assert line[1:] == ["25 (15.0%)", "33 (20.0%)", "58 (35.0%)"]


def test_a_split_market_is_set_beside_the_open_one(tmp_path):
    split = Scenario(share_within="VendorID")
    rows = [result(split, saved_s=120_000), result(ONLINE)]
    text = report(tmp_path / "both", [ONLINE, split], rows)
    assert "agree in VendorID, pooling saves 20.0% of the time" in text
    assert "The open market saves 25.0%. So the split costs 20.0% of the saving." in text
    (line,) = [*result_lines(OutputFolder.open(tmp_path / "both"), [split], [str(MONDAY)]).values()][1]
    assert line[1:] == ["33 (20.0%)", "42 (25.0%)", "8 (5.0%)"]
    assert "add none to --share-within" in report(tmp_path / "one", [split], rows[:1])


def test_weekends_are_set_against_weekdays(tmp_path):
    rows = [
        result(ONLINE, 4),
        result(ONLINE, 5, trips=500, shared_trips=100, vehicle_trips=450, saved_s=6000),
    ]
    hourly = [row | {"hour": hour, "rides": 0} for row in rows for hour in (8, 9)]
    week = study_results(write_folder(tmp_path / "plain", [ONLINE], results=rows))["week_results"]
    text = report(tmp_path / "out", [ONLINE], rows, hourly_results=hourly, week_results=week)
    assert "Weekdays 1 1,000 80.0% 40.0% 25.0% Weekends 1 500 20.0% 10.0% 1.0%" in text
    assert "Time saved by hour SVG CSV online, Δ 300 s, δ 60 s, least time, pairs Weekdays Weekends" in text


def test_generated_data_drawn_positions_and_assumed_passengers_are_announced(tmp_path):
    seated, run = Scenario(seats=4), {"started": datetime.now(UTC), "settings": '{"generated": true}'}
    trips = [{"day": MONDAY, "positions_drawn": n < 2, "passengers_assumed": n < 1} for n in range(3)]
    text = report(tmp_path, [seated], [result(seated)], trips=trips, runs=[run])
    assert "trips are generated" in text
    assert "The records of 2 trips give zones" in text
    assert "The records of 1 trip give no passenger count" in text


def test_network_statistics_that_a_later_run_outdated_are_left_out(tmp_path):
    stats = dict.fromkeys(
        ["isolated_trips", "components", "largest_component", "mean_degree", "max_degree"], 1
    )
    stats |= {"scenario": ONLINE.name, "days": 1, "trips": 1000, "links": 5000}
    one_day = report(tmp_path / "one", [ONLINE], [result(ONLINE)], network_stats=[stats])
    two_days = report(tmp_path / "two", [ONLINE], [result(ONLINE), result(ONLINE, 1)], network_stats=[stats])
    assert "Degree distribution" in one_day
    assert "Degree distribution" not in two_days


def test_the_command_opens_with_the_scenario_asked_for(tmp_path, capsys):
    brief = Scenario(max_delay_s=90)
    folder = write_folder(tmp_path, [ONLINE, brief], results=[result(ONLINE), result(brief)], **grid(3))
    assert main(["report", "--out", str(tmp_path), "--scenario", brief.name]) == 0
    assert "With a delay of at most 90 seconds" in words_of(capsys.readouterr().out.strip())
    with pytest.raises(InputError, match=f"(?s)no scenario 'best'.*{brief.name}"):
        write_report(folder, "best")


def test_a_year_of_many_scenarios_on_a_large_map_stays_under_10_mb(tmp_path):
    choices = product([60, 120, 300], ["min-time", "max-trips"], [0.01, 0.1, 0.3, 0.5, 1.0])
    scenarios = [replace(ONLINE, max_delay_s=d, objective=o, participation=p) for d, o, p in choices]
    rows = [
        result(one, day, trips=int(one.participation * 400_000) + day, saved_s=100_003 + day)
        for one, day in product(scenarios, range(365))
    ]
    tables, random = grid(125), np.random.default_rng(0)
    streets = tables["streets"].take(np.tile(np.arange(len(tables["streets"])), 24))
    hour = np.repeat(np.arange(24), len(tables["streets"]))
    times = {
        "hour": hour,
        "seconds": random.uniform(5, 60, len(hour)),
        "day_type": pa.repeat("all", len(hour)),
    }
    tables["street_times"] = pa.table({"source": streets["source"], "target": streets["target"]} | times)
    key = {"scenario": ONLINE.name, "day": MONDAY, "trips": 9, "shared_trips": 2}
    tables["hourly_results"] = [key | {"hour": h, "rides": 0, "solo_s": 99, "saved_s": 7} for h in range(24)]
    tables["pooling_places"] = [key | {"lat": i / 7e3, "lon": i / 9e3, "cell_m": 250} for i in range(2000)]

    page = Path(str(write_report(write_folder(tmp_path, scenarios, results=rows, **tables))))
    assert all(
        title in words_of(page) for title in ("Street speeds by hour", "Trips by day", "demand it takes")
    )
    assert page.stat().st_size < 10_000_000
