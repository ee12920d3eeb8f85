import json
from datetime import date, datetime
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from support import operations
from support.outputs import result, write_folder

from shareability.cli import main
from shareability.exports import choose, layers, sheets
from shareability.studies.output import graph_tables
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import STREET_TIMES

TOWN = operations.town()
GRAPH = TOWN.graph
TRIPS, RIDES = operations.outcome_rows(
    TOWN, *operations.random_trips(TOWN, np.random.default_rng(0), 120, 600)
)


def write(path, scenarios):
    source, target = GRAPH.node_id[GRAPH.source], GRAPH.node_id[GRAPH.target]
    hour, street = np.divmod(np.arange(TOWN.times.seconds.size), GRAPH.street_count)
    times = [source[street], target[street], hour, TOWN.times.seconds.ravel(), ["all"] * len(hour)]
    write_folder(
        path,
        scenarios,
        results=[result(scenario) for scenario in scenarios],
        **graph_tables(GRAPH),
        street_times=pa.table(times, schema=STREET_TIMES.schema),
        rides=RIDES,
    )
    return str(path)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return write(tmp_path_factory.mktemp("export") / "out", [Scenario()])


def export(capsys, out, *options):
    assert main(["export", "--out", out, *map(str, options)]) == 0
    return json.loads(capsys.readouterr().out)["features"]


def ride_ids(features):
    return [
        feature["properties"]["ride_id"] for feature in features if feature["properties"]["kind"] == "ride"
    ]


def test_each_line_follows_the_streets_through_its_stops_on_time(capsys, out, monkeypatch):
    monkeypatch.setattr(layers, "_RIDES_AT_ONCE", 7)
    node_at = {
        (round(lon, 7), round(lat, 7)): i
        for i, (lon, lat) in enumerate(zip(GRAPH.lon, GRAPH.lat, strict=True))
    }
    street = {ends: i for i, ends in enumerate(zip(GRAPH.source, GRAPH.target, strict=True))}
    features = export(capsys, out)
    assert len(features) == 5 * len(RIDES) > 100
    for number, ride in enumerate(RIDES):
        line, *stops = features[5 * number : 5 * number + 5]
        assert (line["geometry"]["type"], line["properties"]["stops"]) == ("LineString", ride["stops"])
        nodes = [node_at[tuple(place)] for place in line["geometry"]["coordinates"]]
        clock = np.cumsum([0, *(TOWN.times.seconds[ride["hour"], street[leg]] for leg in pairwise(nodes))])
        assert clock[-1] == line["properties"]["duration_s"] == ride["duration_s"]
        assert [stop["properties"]["kind"] for stop in stops] == ["pickup"] * 2 + ["dropoff"] * 2
        assert [stop["properties"]["trip_id"] for stop in stops] == ride["stops"]
        for stop, node_id in zip(stops, ride["stop_nodes"], strict=True):
            node = node_at[tuple(stop["geometry"]["coordinates"])]
            after_s = (
                datetime.fromisoformat(stop["properties"]["time"]) - ride["start_time"]
            ).total_seconds()
            assert GRAPH.node_id[node] == node_id
            assert (node, after_s) in zip(nodes, clock, strict=True)


def test_conditions_combine(capsys, out):
    of_nine = [ride for ride in RIDES if ride["hour"] == 9]
    best = [ride["ride_id"] for ride in sorted(of_nine, key=lambda ride: -ride["saved_s"])]
    assert ride_ids(export(capsys, out, "--hour", 9)) == [ride["ride_id"] for ride in of_nine]
    assert ride_ids(export(capsys, out, "--hour", 9, "--day", "2024-01-01", "--top", 3)) == best[:3]
    chosen = export(capsys, out, "--trip", *RIDES[4]["stops"], "--ride", RIDES[1]["ride_id"])
    assert ride_ids(chosen) == [RIDES[1]["ride_id"], RIDES[4]["ride_id"]]
    assert ride_ids(export(capsys, out, "--trip", *best[1:4], "--top", 1)) == best[1:2]


def test_a_file_is_replaced_only_by_a_whole_one(capsys, out, tmp_path, monkeypatch):
    file = tmp_path / "rides.geojson"
    assert main(["export", "--out", out, "--top", "2", "--file", str(file)]) == 0
    written = file.read_text()
    assert json.loads(written)["features"] == export(capsys, out, "--top", 2)

    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(layers, "stop_rows", fill_the_disk)
    assert main(["export", "--out", out, "--file", str(file)]) != 0
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], written)


def by_layer(features):
    kinds = {"rides": "LineString", "stops": "Point"}
    return {
        name: [each for each in features if each["geometry"]["type"] == kind] for name, kind in kinds.items()
    }


def as_a_row(feature):
    """With its ids as text, and a stop with its place."""
    row = dict(feature["properties"])
    row |= {name: str(row[name]) for name in ("ride_id", "trip_id") if name in row}
    if row["kind"] == "ride":
        del row["kind"]
        return row | {"stops": " ".join(map(str, row["stops"]))}
    return row | dict(zip(("lon", "lat"), feature["geometry"]["coordinates"], strict=True))


def with_iso_times(row):
    return row | {
        name: value.isoformat()[: 25 if "time" in name else 10]
        for name, value in row.items()
        if isinstance(value, date)
    }


def test_a_geopackage_holds_what_the_geojson_does(capsys, out, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "_RIDES_AT_ONCE", 7)
    file = tmp_path / "rides.GPKG"
    assert main(["export", "--out", out, "--file", str(file)]) == 0
    for layer, features in by_layer(export(capsys, out)).items():
        about, rows = pyogrio.raw.read_arrow(file, layer)
        assert about["crs"] == "EPSG:4326"
        for row, feature in zip(rows.to_pylist(), features, strict=True):
            assert shapely.from_wkb(row.pop("geom")) == shapely.geometry.shape(feature["geometry"])
            assert with_iso_times(row) == as_a_row(feature)


def test_a_workbook_and_a_csv_file_hold_what_the_geojson_does(capsys, out, tmp_path, monkeypatch):
    command = ["export", "--out", out, "--top", "1000", "--file"]
    assert main([*command, str(tmp_path / "rides.xlsx")]) == 0
    book = openpyxl.load_workbook(tmp_path / "rides.xlsx")
    for layer, features in by_layer(export(capsys, out, "--top", 1000)).items():
        assert main([*command, str(tmp_path / "rows.csv"), "--table", layer]) == 0
        texts = dict.fromkeys(("ride_id", "trip_id"), str)
        lines = pd.read_csv(tmp_path / "rows.csv", dtype=texts).replace(np.nan, None).to_dict("records")
        names, *rows = book[layer].values
        for values, line, feature in zip(rows, lines, features, strict=True):
            assert with_iso_times(dict(zip(names, values, strict=True))) == pytest.approx(as_a_row(feature))
            assert line == pytest.approx(as_a_row(feature))
        assert f'"{lines[0]["ride_id"]}"' in (tmp_path / "rows.csv").read_text()
    monkeypatch.setattr(sheets, "MAX_SHEET_ROWS", 4 * len(RIDES) - 1)
    assert main([*command, str(tmp_path / "rides.xlsx")]) == 2
    assert "stops has more" in capsys.readouterr().err


def test_more_rides_than_memory_holds_are_refused(capsys, out, monkeypatch):
    monkeypatch.setattr(choose, "memory_bytes", lambda: 5_000)
    assert main(["export", "--out", out]) == 2
    assert f"{len(RIDES)} rides are too many" in capsys.readouterr().err
    assert len(ride_ids(export(capsys, out, "--top", 2))) == 2


@pytest.mark.parametrize("name", ["rides", "rides.json", "rides.2024-01-01", "rides.geojson.tmp"])
def test_a_name_of_no_other_format_gets_geojson(out, tmp_path, name):
    assert main(["export", "--out", out, "--top", "1", "--file", str(tmp_path / name)]) == 0
    assert len(json.loads((tmp_path / name).read_text())["features"]) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scenario", "it's"], Scenario().name),
        (["--day", "2024-01-02"], "no such ride"),
        (["--day", "Monday"], "Give a date"),
        (["--hour", "24"], "from 0 to 23"),
        (["--top", "0"], "from 1 to"),
        (["--trip", "7"], "holds trip 7"),
        (["--trip", "9" * 30], "whole number"),
        (["--file", "rides.shp"], "cannot be written as .shp"),
        (["--file", "network.edges"], "or .edgelist"),
        (["--table", "totals"], "GeoJSON takes no --table totals"),
        (["--table", "by_zone"], "has no zones"),
        (["--table", "trips", "--file", "trips.csv"], "one of: rides, stops"),
        (["--table", "rides", "--file", "rides.gpkg"], "takes no --table"),
        (["--table", "totals", "--hour", "8", "--file", "totals.csv"], "covers whole days"),
        (["--table", "dispatch_results", "--file", "fleets.csv"], "no such rows"),
        (["--table", "groups", "--file", "groups.csv"], "no group of more than two"),
        (["--top", "3", "--file", "network.graphml"], "choose rides, not links"),
        (["--day", "2024-01-02", "--file", "board.xlsx"], "between 2024-01-01 and 2024-01-01"),
        (["--scenario", "it's", "--file", "board.xlsx"], Scenario().name),
        (["--file", "rides.geojson.gz"], "cannot be written as .gz"),
        (["--file", "missing/rides.gpkg"], "cannot be written"),
        (["--file", "."], "not a regular file"),
        (["--file", "missing/rides.geojson"], "cannot be written"),
    ],
)
def test_a_bad_choice_is_explained(capsys, out, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["export", "--out", out, *options]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert not list(tmp_path.iterdir())
    assert message in printed.err


def test_one_of_several_scenarios_must_be_named(capsys, tmp_path):
    out = write(tmp_path / "out", [Scenario(), Scenario(max_delay_s=60)])
    assert main(["export", "--out", out]) == 2
    assert "Pass --scenario" in capsys.readouterr().err
    assert len(ride_ids(export(capsys, out, "--scenario", Scenario().name))) == len(RIDES)
