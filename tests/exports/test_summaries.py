"""Workbooks, CSV files and maps of the sums, read back by programs that did not write them."""

import csv
import json
import sqlite3
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pytest
import shapely

import shareability
from shareability.exports.sheets import write_workbook
from shareability.generated import generate_city

BASE = '=Base, "as is"'


def sheets_of(path):
    return pd.read_excel(path, None, engine="calamine", dtype={"zone": str})


def test_a_workbook_has_every_scenarios_sums_and_says_what_was_run(night, tmp_path):
    book = sheets_of(night.export(tmp_path / "board.xlsx"))
    assert list(book)[:5] == ["about", "totals", "by_zone", "by_corridor", "by_length"]
    saved_s = night.totals.set_index("name").saved_s.to_dict()
    assert set(saved_s) == {BASE, "half", "fours"}
    for name in ("totals", "by_zone", "by_corridor", "by_length", "results", "hourly_results"):
        assert book[name].groupby("name").saved_s.sum().to_dict() == pytest.approx(saved_s)
    assert set(book["by_zone"].zone_name[book["by_zone"].zone == "2"]) == {"=1+1\ufffd"}
    about = book["about"].set_index(["topic", "item"]).value.to_dict()
    assert about["period", "days"] == "3, from 2024-03-05 to 2024-03-07"
    assert about["scenario", "online_d300_w60_min-time_k2"] == BASE
    pickups = night.trips.pickup_time.agg(["min", "max"]).dt.strftime("%Y-%m-%d %H:%M")
    assert about["period", "first and last pickup"] == ", ".join(pickups)
    assert ["50% of trips" in value for (topic, _), value in about.items() if topic == "base"] == [True]
    assert night.by_zone.groupby("name").saved_s.sum().to_dict() == pytest.approx(saved_s)
    assert about["records", "trips"] == str(len(night.trips))
    assert about["option", "zones"].endswith("zones.geojson")
    assert {item for topic, item in about if topic == "sheet"} == set(book) - {"about"}


def test_a_workbook_keeps_to_one_scenario_and_day(night, tmp_path):
    book = sheets_of(night.export(tmp_path / "board.xlsx", "half", day="2024-03-06"))
    (trips,) = night.results.trips[
        (night.results.name == "half") & (night.results.day.map(str) == "2024-03-06")
    ]
    for name in ("totals", "by_zone", "by_length", "results", "hourly_results"):
        assert book[name].trips.sum() == trips


def test_a_dispatch_run_has_a_workbook_but_no_map(tmp_path):
    city = generate_city(intersections=100, trips_per_day=100, hour=8)
    service = shareability.pool(city.records, city.graph, timezone="UTC", model="dispatch", serve=0.5)
    book = sheets_of(service.export(tmp_path / "service.xlsx"))
    assert list(book) == ["about", "dispatch_results", "sizing", "record_counts"]
    assert sorted(book["dispatch_results"].served) == sorted(service.dispatch_results.served)
    with pytest.raises(shareability.InputError, match="no pooled rides"):
        service.export(tmp_path / "service.gpkg")


def test_no_text_of_a_csv_file_is_a_formula(night, tmp_path):
    with night.export(tmp_path / "zones.csv", BASE, table="by_zone").open(newline="") as file:
        rows = {row["zone"]: row for row in csv.DictReader(file)}
    assert (rows["2"]["name"], rows["2"]["zone_name"], rows["3"]["zone_name"]) == (
        f"'{BASE}",
        "'=1+1\a",
        "A3",
    )


def test_a_ride_too_long_for_a_cell_is_cut_visibly(tmp_path):
    rides = pa.table({"stops": [[10**15 + stop for stop in range(count)] for count in (1_900, 2_000)]})
    write_workbook({"rides": [rides]}, tmp_path / "rides.xlsx", "UTC")
    whole, cut = sheets_of(tmp_path / "rides.xlsx")["rides"].stops
    assert list(map(int, whole.split())) == rides["stops"][0].as_py()
    assert cut.endswith("too long for a cell]")


def layers_of(path):
    """By SQLite alone. A geometry is WKB after a header of 8 bytes and any envelope."""
    with closing(sqlite3.connect(path)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        layers = {name: pd.read_sql(f"SELECT * FROM {name}", database) for name in names}
    for rows in layers.values():
        rows["geom"] = [blob and shapely.from_wkb(blob[8 + 32 * bool(blob[3] & 14) :]) for blob in rows.geom]
    return layers


def test_a_geopackage_has_zones_corridors_and_rides(night, tmp_path):
    layers = layers_of(night.export(tmp_path / "map.gpkg", "fours"))
    assert set(layers) == {"zones", "corridors", "rides", "stops"}
    (saved_s,) = night.totals.saved_s[night.totals.name == "fours"]
    for name in ("zones", "corridors", "rides"):
        assert layers[name].saved_s.sum() == pytest.approx(saved_s)
    zones = layers["zones"]
    assert zones.geom.isna().tolist() == zones.zone.isna().tolist()
    area = zones.dropna(subset="zone").set_index("zone").geom
    for row in layers["corridors"].dropna(subset=["origin_zone", "destination_zone"]).itertuples():
        start, end = shapely.points(row.geom.coords)
        assert area[row.origin_zone].contains(start)
        assert area[row.destination_zone].contains(end)
    zone_of = night.trips.dropna(subset="origin_zone").astype({"trip_id": str})[["trip_id", "origin_zone"]]
    pickups = layers["stops"].query("kind == 'pickup'").merge(zone_of)
    assert len(pickups) > 100
    assert shapely.intersects(area[pickups.origin_zone].to_numpy(), pickups.geom.to_numpy()).all()


def test_rides_of_any_length_come_out_whole(tmp_path):
    city = generate_city(intersections=100, trips_per_day=150, hour=8)
    found = shareability.pool(
        city.records, city.graph, timezone="UTC", model="oracle", ride_size="any", effort=5
    )
    rides = [list(map(str, stops)) for stops in found.rides.sort_values("ride_id").stops]
    assert max(map(len, rides)) > 12
    layers = layers_of(found.export(tmp_path / "map.gpkg"))
    assert layers["rides"].stops.str.split().tolist() == rides
    assert layers["stops"].groupby("ride_id").trip_id.agg(list).tolist() == rides
    lines = layers["rides"].set_index("ride_id").geom[layers["stops"].ride_id]
    assert shapely.intersects(lines.to_numpy(), layers["stops"].geom.to_numpy()).all()
    (total,) = sheets_of(found.export(tmp_path / "board.xlsx"))["totals"].itertuples()
    assert (total.proved, total.effort, pd.isna(total.ride_size)) == (False, 5, True)
    ride_of = {int(trip): number for number, stops in enumerate(rides) for trip in stops}
    edges = found.to_networkx().edges(data="chosen")
    assert len(edges) == total.links
    assert all(chosen == (ride_of.get(a, a) == ride_of.get(b, b)) for a, b, chosen in edges)
    with pytest.raises(shareability.InputError, match="lists no group"):
        found.linked_groups()


def test_zones_as_geojson(night, tmp_path):
    features = json.loads(night.export(tmp_path / "zones.json", "half", table="by_zone").read_text())[
        "features"
    ]
    assert sum(each["properties"]["trips"] for each in features) == night.totals.trips.min()
    assert [each["geometry"] and each["geometry"]["type"] for each in features] == ["MultiPolygon"] * 15 + [
        None
    ]


@pytest.mark.parametrize("wrong", [{"day": "Monday"}, {"hour": 8.5}, {"top": -1}, {"trips": ["x"]}])
def test_a_wrong_value_is_explained(night, tmp_path, wrong):
    with pytest.raises(shareability.InputError, match="Give a"):
        night.export(tmp_path / "rides.csv", "half", **wrong)
