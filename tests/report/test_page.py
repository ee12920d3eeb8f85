"""The report of a real run, in headless Chromium."""

import csv
import json
import re
from datetime import UTC, datetime
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from support.outputs import MONDAY, grid, result, write_folder

from shareability.report import write_report
from shareability.store.folder import OutputFolder
from shareability.vocabulary.scenarios import Scenario

HEADLINE = Scenario().name


@pytest.fixture(scope="module")
def folder(city_run):
    return OutputFolder.open(city_run)


@pytest.fixture(scope="module")
def page(visit, city_run):
    with visit(city_run / "report.html") as page:
        yield page


def sums(folder, table, by, **equal):
    return folder.read(table, **equal).to_pandas().groupby(by).sum(numeric_only=True)


def plotted(page, figure):
    return page.eval_on_selector(f"#{figure} .plot", "plot => plot.data")


def cells(page, table):
    rows = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"#{table} tbody tr", rows)


def saved(page, part, kind):
    with page.expect_download() as download:
        page.locator(f"#{part} [data-save={kind}]").dispatch_event("click")
    assert download.value.suggested_filename == f"{part}.{kind}"
    return download.value.path().read_text(encoding="utf-8-sig")


def saved_rows(page, part):
    return list(csv.DictReader(saved(page, part, "csv").splitlines()))


def test_the_answer_equals_the_results_table(page, folder):
    total = sums(folder, "results", "scenario").loc[HEADLINE]
    assert page.inner_text("h1") == (
        f"With a delay of at most 5 minutes, {total.shared_trips / total.trips:.1%} of trips could be "
        f"shared, saving {total.saved_s / total.solo_s:.1%} of the time driven with riders."
    )
    assert page.inner_text("#proof").startswith("This is proved")


def test_every_scenario_is_listed_with_its_own_figures(page, folder):
    totals = sums(folder, "results", "scenario")
    names = [row["Name"] for row in saved_rows(page, "scenario-results")]
    assert sorted(names) == list(totals.index)
    for name, row in zip(names, cells(page, "scenario-results"), strict=True):
        total = totals.loc[name]
        shares = total.shared_trips / total.trips, 1 - total.vehicle_trips / total.trips
        expected = [f"{total.trips:,.0f}", f"{total.links:,.0f}", *(f"{share:.1%}" for share in shares)]
        assert row[2:7] == [*expected, f"{total.saved_s / total.solo_s:.1%}"]


def test_every_section_that_the_run_supports_is_there(page):
    shown = set(page.eval_on_selector_all("section", "all => all.map(section => section.id)"))
    assert shown >= {"delay", "three", "demand", "places", "example", "riders", "network", "live", "fleet"}
    assert shown >= {"vehicles", "emissions", "fares", "scenarios", "data", "settings"}
    assert not re.search(r"\b(nan|NaN|None|undefined|inf)\b", page.text_content("main"))


def test_no_two_parts_have_one_name(page):
    names = page.eval_on_selector_all("section, [data-part], script[id]", "all => all.map(one => one.id)")
    assert len(names) == len(set(names))


def test_every_figure_is_drawn_and_every_chart_has_labelled_axes(page):
    assert page.locator("figure .main-svg:first-child").count() == page.locator("figure").count() > 10
    for chart in page.locator(".plot.chart").all():
        assert chart.locator(".xtitle").text_content()
        assert chart.locator(".ytitle").text_content()
        assert chart.locator(".trace path").count()


def test_the_delay_chart_and_its_csv_file_equal_the_results_table(page, folder):
    totals = sums(folder, "results", "scenario")
    line = plotted(page, "delay-time-saved")[0]
    expected = totals.loc[[Scenario(max_delay_s=delay).name for delay in line["x"]]]
    assert line["y"] == pytest.approx(list(100 * expected.saved_s / expected.solo_s))
    rows = [row for row in saved_rows(page, "delay-time-saved") if row["Series"] == line["name"]]
    assert [float(row["Time saved (%)"]) for row in rows] == line["y"]


def test_a_point_answers_the_pointer_with_its_value(page):
    point = page.locator("#delay-shared .trace").first.locator(".point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    tooltip = page.locator("#delay-shared .hovertext").text_content()
    assert f"Trips shared: {plotted(page, 'delay-shared')[0]['y'][0]:.1f}%" in tooltip


def test_the_pooling_map_holds_every_shared_trip(page, folder):
    shared = sum(int(row["Shared trips"]) for row in saved_rows(page, "places-pooling"))
    assert shared == sums(folder, "results", "scenario").shared_trips[HEADLINE]


def test_the_speed_map_equals_the_street_times(page, folder):
    nodes = folder.read("nodes").to_pandas()
    streets = folder.read("street_times").to_pandas().merge(folder.read("streets").to_pandas())
    for row in saved_rows(page, "places-speeds")[::17]:
        ends = [
            nodes.node_id[
                (
                    (nodes.lon - float(row[f"{end} longitude"])).abs()
                    + (nodes.lat - float(row[f"{end} latitude"])).abs()
                ).idxmin()
            ]
            for end in ("From", "To")
        ]
        both_ways = streets[streets.source.isin(ends) & streets.target.isin(ends)].groupby("hour")
        speeds = 3.6 * both_ways.length_m.sum() / both_ways.seconds.sum()
        for heading in list(row)[4:]:
            assert float(row[heading]) == pytest.approx(speeds[int(heading[:2])], abs=0.25)


def test_a_control_redraws_its_map(page):
    before = page.inner_text("#places-pooling .legend")
    page.select_option("#places-pooling select", "1")
    page.locator("#places-pooling .legend li", has_text="%").first.wait_for()
    assert "%" not in before


def test_the_example_is_a_stored_ride_and_its_solo_times_add_up(page, folder):
    riders = saved_rows(page, "example-riders")
    trips = {int(rider["Trip id"]) for rider in riders}
    (ride,) = [
        row for row in folder.read("rides", scenario=HEADLINE).to_pylist() if set(row["stops"]) == trips
    ]
    assert sum(int(rider["Alone (s)"]) for rider in riders) == ride["duration_s"] + ride["saved_s"]
    graph, path = folder.graph(), plotted(page, "example-pooled")[0]
    node_at = {
        (round(lon, 6), round(lat, 6)): node
        for node, (lon, lat) in enumerate(zip(graph.lon, graph.lat, strict=True))
    }
    driven = [node_at[round(lon, 6), round(lat, 6)] for lon, lat in zip(path["x"], path["y"], strict=True)]
    street = {ends: index for index, ends in enumerate(zip(graph.source, graph.target, strict=True))}
    times = folder.street_times()
    seconds = times.seconds[times.slice_of(ride["day"], ride["hour"])]
    assert sum(seconds[street[ends]] for ends in pairwise(driven)) == pytest.approx(
        ride["duration_s"], abs=1.5
    )


def test_the_network_picture_marks_the_rides_and_nothing_else(page, folder):
    rides = {frozenset(stops) for stops in folder.read("rides", scenario=HEADLINE)["stops"].to_pylist()}
    links = saved_rows(page, "network-picture")
    assert {link["Chosen"] for link in links} == {"true", "false"}
    for link in links:
        assert ({int(link["Trip"]), int(link["Linked trip"])} in rides) == (link["Chosen"] == "true")


def test_the_fleet_and_the_emissions_equal_their_tables(page, folder):
    fleet = folder.read("fleet").to_pandas().groupby("scenario")
    driven_s = fleet.occupied_s.sum() + fleet.empty_s.sum()
    solo, pooled, _ = page.locator("#fleet .facts strong").all_text_contents()
    assert [solo, pooled] == [f"{fleet.vehicles.max()[name]:,}" for name in ("solo", HEADLINE)]
    saved_s = fleet.saved_s.sum()[HEADLINE] + fleet.empty_s.sum()["solo"] - fleet.empty_s.sum()[HEADLINE]
    net_saved = {row[0]: row[-1] for row in cells(page, "fleet-results")}
    assert net_saved["online, Δ 300 s, δ 60 s, least time, pairs"] == f"{saved_s / driven_s['solo']:.1%}"
    impacts = sums(folder, "impacts", "scenario").loc[HEADLINE]
    assert cells(page, "emissions-results")[2][1:3] == [
        f"{impacts[f'{side}_co2_kg']:,.0f}" for side in ("solo", "pooled")
    ]
    assert "at 249 g a kilometre;" in " ".join(page.inner_text("#emissions").split())
    assert f"{impacts.break_even_rebate / impacts.shared_fare:.1%}" in page.inner_text("#fares")


@pytest.mark.parametrize("figure", ["delay-shared", "places-speeds", "example-solo", "network-picture"])
def test_a_figure_saves_as_svg_with_its_title(page, figure):
    picture = ElementTree.fromstring(saved(page, figure, "svg"))
    assert picture.tag.endswith("svg")
    assert page.inner_text(f"#{figure} h3") in "".join(picture.itertext())


def test_the_page_prints_with_its_tables_unfolded(page):
    page.evaluate(
        "onbeforeprint = () => window.folded = document.querySelectorAll('details:not([open])').length"
    )
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) > 3
    assert page.evaluate("window.folded") == 0


def test_nothing_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.locator("figure .main-svg[width='328']").nth(3 * page.locator("figure").count() - 1).wait_for(
        state="attached"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_text_from_users_stays_text(visit, tmp_path, folder):
    names = ["</script><img src=x onerror=alert(1)>{{ 7 * 7 }}<!--.csv", "=1+1", 'a "b", c']
    described = {"inputs": [{"file": name, "bytes": 1} for name in names], "notes": names}
    described["settings"] = {"trips": names[:1], "streets": "caf\udce9"}
    run = {"started": datetime.now(UTC)} | {name: json.dumps(value) for name, value in described.items()}
    tables = {"results": [result(Scenario())], "runs": [run]}
    tables["record_counts"] = [{"day": MONDAY, "reason": names[0], "records": 1}]
    tables |= {name: folder.read(name) for name in ("nodes", "streets")}
    write_report(write_folder(tmp_path, [Scenario()], **tables))
    with visit(tmp_path / "report.html") as page:
        assert page.locator("img").count() == 0
        assert page.locator(".notes li").all_text_contents() == names
        assert [row[0] for row in cells(page, "settings-files")] == names
        assert [row["File"] for row in saved_rows(page, "settings-files")] == [names[0], "'=1+1", names[2]]


def test_a_users_column_stays_text_in_a_chart(visit, tmp_path):
    column = '<a href="x">%{y}</a> &amp;'
    scenarios = [Scenario(max_delay_s=s, share_within=each) for s in (60, 300) for each in (None, column)]
    write_report(
        write_folder(
            tmp_path,
            scenarios,
            results=[result(one, shared_trips=400 if one.share_within else 800) for one in scenarios],
            **grid(3),
        )
    )
    with visit(tmp_path / "report.html") as page:
        assert column in page.text_content("#split")
        assert f"same {column}" in page.locator("#delay .legend li").all_text_contents()
        point = page.locator("#delay-shared .trace").last.locator(".point").first
        point.scroll_into_view_if_needed()
        point.hover(force=True)
        assert page.locator("#delay-shared .hovertext").text_content().startswith(f"same {column}")
