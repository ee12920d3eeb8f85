"""The report of `pool`, for an hour of a generated city with zones, against the rows of its tables."""

import re
from collections import Counter, defaultdict

import pandas as pd
import pytest
from support.demand import ZonedCity
from support.reports import Report

import shareability
from shareability.vocabulary.scenarios import Scenario

EVERYONE, HALF = Scenario(stop_time_s=20), Scenario(stop_time_s=20, participation=0.5)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    city = ZonedCity(tmp_path_factory.mktemp("city"))
    times = pd.read_csv(city.files["street_times"])
    times.assign(seconds=times.seconds / 1.5).to_csv(city.files["street_times"], index=False)
    city.zones.write_text(city.zones.read_text().replace("Quarter 1", "<i>%{x}</i> & co"))
    return city


@pytest.fixture(scope="module")
def pooling(city):
    options = {"participation": [0.25, 0.5, 1], "max_delay": [120, 300], "stop_time": 20}
    return shareability.pool(**city.files, **options, zones=city.zones, demand=2, spread=3, fleet=True)


@pytest.fixture(scope="module")
def page(pooling, tmp_path_factory):
    return Report(pooling.report(tmp_path_factory.mktemp("report")))


@pytest.fixture(scope="module")
def riders(pooling, city):
    """Each trip with its zones, and its part of the saving and its delay if it shares."""
    trips, saved_s, delay_s = pooling.trips.set_index("trip_id"), defaultdict(float), {}
    solo_s = trips.solo_s.to_dict()
    for ride in pooling.rides[pooling.rides.scenario == EVERYONE.name].itertuples():
        delay_s |= dict(zip(ride.stops, ride.late_s, strict=True))
        for trip in set(ride.stops):
            saved_s[trip] = ride.saved_s * solo_s[trip] / sum(solo_s[each] for each in set(ride.stops))
    return trips.assign(
        start=trips.origin.map(city.zone_of),
        end=trips.destination.map(city.zone_of),
        saved_s=trips.index.map(saved_s),
        delay_s=trips.index.map(delay_s),
        shared=trips.index.isin(delay_s),
    )


def test_the_headline_states_its_base_and_its_hour(pooling, tmp_path):
    row = pooling.results.set_index("scenario").loc[HALF.name]
    top = Report(pooling.report(tmp_path, HALF.name)).top
    assert "Tuesday 5 March 2024, 08:00 to 09:00" in top
    assert (
        "At twice the recorded demand, with 50% of trips taking part and a delay of at most 5 minutes, "
        f"{row.shared_trips / row.trips:.1%} of those trips could be shared, saving "
        f"{row.saved_s / row.solo_s:.1%} of their driving, which is "
        f"{row.saved_s / pooling.trips.solo_s.sum():.1%} of all driving with riders."
    ) in top


def test_what_biases_every_figure_stands_at_the_top(page, pooling):
    assert f"{pooling.trips.generated.sum():,} trips were generated" in page.top
    assert re.search(r"street times are 1\.[45]\d times too fast", page.top)


def test_a_matrix_is_announced_and_so_is_a_count_left_unnamed(city, tmp_path):
    cells = [(a, b, f"2024-03-05 08:{m:02d}", 10) for a in range(1, 5) for b in range(1, 5) for m in (0, 15)]
    rows = pd.DataFrame(cells, columns=["origin_zone", "destination_zone", "pickup_time", "trips"])
    rows.loc[::2, "trips"] = 0
    given = city.map | {"zones": city.zones}
    top = Report(shareability.pool(rows, **given, count="trips").report(tmp_path)).top
    assert "The input counts trips, in “trips”" in top
    assert "rest on one random draw" in top
    assert "rejected" not in top
    assert "looks like a count" in Report(shareability.pool(rows, **given).report(tmp_path)).top


def test_figures_that_rest_on_draws_have_their_ranges(page, pooling):
    draws = pooling.seed_results
    saved = (draws.saved_s / draws.solo_s).groupby(draws.scenario).agg(["min", "max"])
    low, high = saved.loc[EVERYONE.name]
    assert low < high
    assert f"of the driving saved ({low:.1%} to {high:.1%} over the draws)" in page.top
    for row in page.table("scenario-results"):
        assert row["Over draws"] == "{:.1%} to {:.1%}".format(*saved.loc[row["Name"]])
    for chart in ("delay-time-saved", "demand-time-saved"):
        assert page.parts[chart]["series"][0]["ranges"][-1] == pytest.approx([100 * low, 100 * high])


def test_the_saving_is_drawn_from_below_the_recorded_demand_to_the_factor(page, pooling):
    rows = pooling.results[pooling.results.max_delay_s == 300].sort_values("participation")
    line = page.parts["demand-time-saved"]["series"][0]
    assert line["x"] == [0.5, 1, 2]
    assert line["y"] == pytest.approx(list(100 * rows.saved_s / rows.solo_s))


def test_the_map_and_the_charts_sum_up_the_trips(page, riders):
    zones = page.parts["breakdown-zones"]
    name = {zone: f"Quarter {zone}" for zone in "234"} | {"1": "<i>%{x}</i> & co"}
    shared = dict(zip((zone["name"] for zone in zones["zones"]), zones["scales"][0]["values"], strict=True))
    assert shared == pytest.approx((100 * riders.groupby(riders.start.map(name)).shared.mean()).to_dict())

    corridors, hours = (
        page.parts["breakdown-corridors"],
        riders.groupby(["start", "end"]).saved_s.sum() / 3600,
    )
    assert corridors["values"] == pytest.approx(list(hours.nlargest(10)))
    assert corridors["names"][0] == " → ".join(map(name.get, hours.idxmax()))

    middling = riders[riders.shared & (riders.solo_m >= 1000) & (riders.solo_m < 2000)]
    bars = page.parts["length-delay"]["series"][0]
    assert bars["y"][bars["x"].index("1–2")] == pytest.approx(
        100 * middling.delay_s.sum() / middling.solo_s.sum()
    )


def test_the_example_adds_up_with_a_stop_time(page):
    rows = page.table("example-riders")
    for row in rows:
        assert row["Wait (s)"] + row["On board (s)"] - row["Alone (s)"] == row["Delay (s)"]
    apart = re.search(r"Apart, they take (\d+) min (\d+) s", page.text)
    assert 60 * int(apart[1]) + int(apart[2]) == sum(row["Alone (s)"] for row in rows)


def test_each_tile_and_chart_names_its_scenario(page):
    unlabelled = {
        name for name, part in page.parts.items() if part["kind"] != "grid" and not part["scenario"]
    }
    assert unlabelled <= {"vehicles-times", "data-errors", "data-speeds"}  # These are of the records.
    after_tiles = Counter(re.findall(r'<div class="tiles">\s*<(\w+)', page.html))
    assert set(after_tiles) == {"p"}


def test_a_dispatched_fleet_is_labelled_apart_and_opens_the_page_by_its_name(city, tmp_path):
    config = tmp_path / "fleets.toml"
    config.write_text(
        '[[scenarios]]\n[[scenarios]]\nname = "Vans"\nmodel = "dispatch"\nmax_delay = 120\nvehicles = 40'
    )
    pooling = shareability.pool(**city.files, config=config)
    page = Report(pooling.report(tmp_path))
    assert "a delay of at most 5 minutes" in page.top
    tiles = re.findall(
        r'<div class="tiles">\s*<p class="scenario">([^<]*)', page.html.partition('id="dispatch"')[2]
    )
    assert " ".join(tiles[0].split()).startswith("Vans: dispatch, Δ 120 s")
    assert "With a wait of at most 2 minutes, a fleet" in Report(pooling.report(tmp_path, "Vans")).top


def test_searched_rides_stand_beside_pairs_with_their_loads(city, tmp_path):
    pooling = shareability.pool(**city.files, ride_size=[2, "any"], seats=4, effort=5)
    pairs, searched = (row for _, row in pooling.results.sort_values("ride_size").iterrows())
    page = Report(pooling.report(tmp_path, searched.scenario))
    assert f"saving at least {1000 * searched.saved_s // searched.solo_s / 10}% of the time" in page.top
    bars = {one["x"][0]: one["y"][0] for one in page.parts["three-sizes"]["series"]}
    assert bars == pytest.approx(
        {"2": 100 * pairs.saved_s / pairs.solo_s, "any": 100 * searched.saved_s / searched.solo_s}
    )
    loads, too_large = page.parts["three-occupancy"]["series"][0], pooling.trips.query("passengers == 5")
    assert loads["y"][loads["x"].index(5)] == pytest.approx(
        100 * too_large.solo_s.sum() / (searched.solo_s - searched.saved_s)
    )
    assert "parties too large for the seats" in page.text
    assert "It is one of the larger rides" in page.text
    markers = page.parts["example-pooled"]["stops"]
    assert len({(one["lon"], one["lat"]) for one in markers}) == len(markers)
    assert sum(one["text"].count(" gets ") for one in markers) == 2 * len(page.table("example-riders"))


def test_it_speaks_of_no_folder_and_no_stages(page):
    assert not re.search("folder|Time by stage|last run", page.text)


def test_a_browser_draws_the_zones_under_their_own_names_and_whole_ticks(page, visit):
    with visit(page.path) as shown:
        assert shown.locator("#breakdown-zones .shapelayer path").count() > 2
        assert any(
            "<i>%{x}</i> & co" in each
            for each in shown.locator("#breakdown-corridors .annotation-text").all_text_contents()
        )
        ticks = shown.locator("#fleet-under-way .xtick text").all_text_contents()
        assert {"08:30", "09:00"} <= set(ticks)
        assert "." not in "".join(shown.locator("#fleet-under-way .ytick text").all_text_contents())
        shown.select_option("#breakdown-zones select", "2")
        shown.locator("#breakdown-zones .legend li", has_text=" s or more").wait_for()
