"""The section on the paper's figures, from conf/paper.toml on a small generated city."""

from datetime import date
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import shareability
from shareability.generated import generate_city
from shareability.report.blocks import Grid, Heading, Row
from shareability.report.charts import SHADES
from shareability.report.findings import Findings
from shareability.report.page import render
from shareability.report.paper import replication
from shareability.report.paper.street_times import TABLE_S1
from shareability.report.sections import opening
from shareability.store.folder import OutputFolder
from shareability.vocabulary.scenarios import Scenario

CONFIG = Path(__file__).parents[2] / "conf" / "paper.toml"
FRIDAY = date(2024, 3, 8)


class Page:
    """The section's blocks by heading, and its figures and tables by name."""

    def __init__(self, output):
        self.findings = Findings(output)
        self.section, self.under, self.parts = replication(self.findings), {}, {}
        blocks = self.under.setdefault("lead", [])
        for block in self.section.blocks:
            if isinstance(block, Heading):
                blocks = self.under.setdefault(block.name.removeprefix("paper-"), [])
                continue
            blocks.append(block)
            parts = block.figures if isinstance(block, Row) else [block] * isinstance(block, Grid)
            self.parts |= {part.name.removeprefix("paper-"): part for part in parts}

    @property
    def lacking(self):
        return {
            name: first for name, (first, *_) in self.under.items() if str(first).startswith("This needs")
        }

    def line(self, figure, name):
        (series,) = (each for each in self.parts[figure].spec["series"] if each["name"] == name)
        return dict(zip(series["x"], series["y"], strict=True))


def pool(city, records=None, **options):
    return shareability.pool(
        city.records if records is None else records, city.graph, timezone="UTC", **options
    )


@pytest.fixture(scope="module")
def pooling():
    return pool(generate_city(intersections=100, trips_per_day=1_800), config=CONFIG)


@pytest.fixture(scope="module")
def page(pooling):
    return Page(pooling._output)


@pytest.fixture(scope="module")
def result(pooling):
    return lambda **options: pooling.results.set_index("scenario").loc[Scenario(**options).simplest.name]


def test_one_day_gives_all_but_the_weekend(page):
    assert page.lacking == {"week": "This needs both weekdays and days of a weekend."}
    panels = {
        *(f"1{panel}" for panel in "abcdef"),
        "2-30",
        "2-60",
        "3a-pooled",
        "s1-main",
        "s1-inset",
        "s2-8",
    }
    assert panels <= set(page.parts)


def test_the_lines_are_those_of_the_results(page, result):
    shared = page.line("3b", "Oracle, pairs, fewest trips")
    assert list(shared) == [30, 60, 120, 180, 240, 300, 600]
    for delay_s, percent in shared.items():
        row = result(model="oracle", max_delay_s=delay_s, objective="max-trips")
        assert percent == pytest.approx(100 * row.shared_trips / row.trips)
    for label, packing in (("greedy", "greedy"), ("best packing", "best")):
        saved = page.line("s3-top-time-saved", f"Online, up to three trips, {label}, Δ = 180 s")
        assert list(saved) == [30, 60, 120, 180]
        for window_s, percent in saved.items():
            row = result(ride_size=3, packing=packing, max_delay_s=180, request_window_s=window_s)
            assert percent == pytest.approx(100 * row.saved_s / row.solo_s)
    row = result(objective="max-trips", participation=0.55)
    quiet = page.line("s3-bottom-trips-saved", "Online, pairs, quiet")
    assert quiet[60] == pytest.approx(100 - 100 * row.vehicle_trips / row.trips)


def test_values_stand_beside_the_papers(page, result):
    row = result(model="oracle")
    assert page.parts["3d-values"].rows[0][1:] == ("40%", f"{row.saved_s / row.solo_s:.1%}")
    rows = [result(max_delay_s=60, objective="max-trips", arrival=rule) for rule in ("modelled", "recorded")]
    assert page.parts["arrival-values"].rows[1][1:] == (
        "under 30%",
        *(r.shared_trips / r.trips for r in rows),
    )


def test_a_model_keeps_its_colours(page):
    lines = [each for part in page.parts.values() for each in getattr(part, "spec", {}).get("series", [])]
    for model in ("oracle", "online"):
        colours = {each["colour"] for each in lines if model in each["name"].lower()}
        assert colours
        assert colours <= set(SHADES[model])


def test_the_two_matchings_are_the_best_by_brute_force(page):
    links = page.parts["1b"].spec["links"]
    matchings = [
        (size, sum(link["saved_s"] for link in some))
        for size in (1, 2, 3)
        for some in combinations(links, size)
        if len({link[end] for link in some for end in "ab"}) == 2 * size
    ]
    most, heaviest = (
        [link for link in page.parts[name].spec["links"] if link["chosen"]] for name in ("1c", "1e")
    )
    assert len(most) == max(matchings)[0] > len(heaviest)
    assert sum(link["saved_s"] for link in heaviest) == max(saved_s for _, saved_s in matchings)


def test_the_hundred_trips_have_the_links_of_the_whole_network(page, pooling):
    for delay_s in (30, 60):
        spec = page.parts[f"2-{delay_s}"].spec
        trips = [int(trip["id"]) for trip in spec["trips"]]
        whole = pooling.to_networkx(Scenario("oracle", delay_s).simplest.name)
        first = sorted(whole).index(min(trips[:100]))
        assert sorted(trips[:100]) == sorted(whole)[first : first + 100]
        drawn = {frozenset((trips[link["a"]], trips[link["b"]])) for link in spec["links"]}
        assert drawn == set(map(frozenset, whole.edges(trips[:100]))) != set()


def test_no_curve_is_read_beyond_the_data(page):
    assert {row[-1] for name in ("3c-values", "3c-curves") for row in page.parts[name].rows} == {
        "beyond the data"
    }


def test_table_s1_is_copied_rightly():
    """Its columns have the means that the paper prints."""
    assert (abs(TABLE_S1.mean() - [0.1534, 97.59, 8671.9]) < [0.0001, 0.01, 0.1]).all()


def test_a_browser_draws_every_figure(page, visit, tmp_path):
    file = tmp_path / "paper.html"
    html = render(opening(page.findings), [page.section], page.findings.street_map.for_page())
    file.write_text(html, encoding="utf-8")
    with visit(file) as shown:
        figures = sum(not isinstance(part, Grid) for part in page.parts.values())
        assert shown.locator("#paper .plot.js-plotly-plot").count() == figures


def test_an_hour_without_the_scenarios_says_what_it_lacks():
    city = generate_city(intersections=100, trips_per_day=20, hour=8)
    page = Page(pool(city, city.records.drop_columns("vehicle_id"), paper=True)._output)
    assert "part of a day" in page.under["lead"][0]
    reasons = {"3b": "conf/paper.toml", "3c": "whole days", "s1": "vehicle", "table-s1": "30 trips or more"}
    assert all(reason in page.lacking[name] for name, reason in reasons.items())
    assert set(page.under) - set(page.lacking) <= {"lead", "1"}
    assert replication(Findings(pool(city)._output)) is None


def test_a_real_quiet_day_and_a_weekend_are_used():
    city = generate_city(intersections=100, trips_per_day=300, days=2, first_day=FRIDAY, hour=8, bad_share=0)
    records = city.records.take([*range(300), *range(300, 600, 2)])
    options = {"model": "online,oracle", "request_window": "60,180", "objective": "min-time,max-trips"}
    page = Page(pool(city, records, paper=True, **options)._output)
    assert "Friday 8 March 2024, and the quiet one Saturday 9 March" in page.under["s3-bottom"][0]
    for name in ("s3-bottom-values", "week-values"):
        assert [row[2] for row in page.parts[name].rows[:2]] == ["300", "150"]
        assert "in the hours studied" in page.parts[name].rows[0][0]


def test_the_imputed_streets_are_those_that_no_trip_drives():
    """Closing streets that no path takes changes no path."""
    city = generate_city(intersections=100, trips_per_day=400, hour=8, bad_share=0)
    pooling, graph = pool(city, paper=True, fit="paper"), city.graph
    rows = pooling["paper_street_times"].query("hour == 8").sort_values(["source", "target"])
    streets = csr_array((rows.seconds.mask(rows.imputed, 1e6), (graph.source, graph.target)))
    before = csgraph.dijkstra(streets, return_predecessors=True)[1]
    trips = pooling.trips.assign(seconds=lambda rows: (rows.dropoff_time - rows.pickup_time).dt.seconds)
    trips = trips.groupby(["origin", "destination"], as_index=False).seconds.mean().query("seconds >= 120")
    driven = set()
    for origin, node in zip(graph.positions(trips.origin), graph.positions(trips.destination), strict=True):
        while node != origin:
            driven.add((before[origin, node], node))
            node = before[origin, node]
    is_driven = np.array([street in driven for street in zip(graph.source, graph.target, strict=True)])
    assert 0 < rows.imputed.sum() < len(rows)
    assert (is_driven != rows.imputed).all()


@pytest.mark.spark
def test_a_run_gives_the_page_of_pool(spark, tmp_path):
    generate_city(intersections=100, trips_per_day=300, hour=8).write(tmp_path)
    files = {"trips": tmp_path / "trips.csv", "streets": tmp_path / "streets"}
    options = {"timezone": "UTC", "paper": True, "model": "online,oracle", "max_delay": "30,60,300"}
    shareability.run(out=tmp_path / "out", spark=spark, table_format="parquet", **files, **options)
    stored, held = (
        Page(OutputFolder.open(tmp_path / "out")),
        Page(shareability.pool(**files, **options)._output),
    )
    assert stored.lacking == held.lacking
    for name in ("1-values", "2-values", "3d-values", "s2-values", "fit-values"):
        assert stored.parts[name].rows == held.parts[name].rows
    assert 'id="paper-table-s1-values"' in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
