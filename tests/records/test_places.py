"""Points, lines, projections and node ids give the trips that four coordinates give."""

import json
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from support.records import GRAPH, Zones, counts, durations, read, record, records, trips_of, write

from shareability.records import parse_columns, plan_inputs
from shareability.records.layouts import COORDINATES, ENDS
from shareability.records.values import node_ids
from shareability.vocabulary.errors import InputError

ROWS = records(12)
FEET = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:2263", always_xy=True).transform
POINTS = {
    "WKT": lambda x, y: f"POINT ({x} {y})",
    "EWKT": lambda x, y: f"SRID=4326;point z({x} {y} 7)",
    "WKB": lambda x, y: shapely.Point(x, y).wkb,
    "hexadecimal WKB": lambda x, y: shapely.to_wkb(shapely.Point(x, y), hex=True, byte_order=0),
    "GeoJSON": lambda x, y: shapely.to_geojson(shapely.Point(x, y)),
    "GeoArrow": lambda x, y: {"x": x, "y": y},
    "list": lambda x, y: [x, y],
    "latitude first": lambda x, y: f"({y}, {x})",
}


def ends_of(row):
    return [(row[f"{end}_lon"], row[f"{end}_lat"]) for end in ENDS]


def placed(places, rows=ROWS):
    """The rows with the columns that `places` makes of both ends, in place of their coordinates."""
    return [{k: v for k, v in row.items() if k not in COORDINATES} | places(*ends_of(row)) for row in rows]


def as_points(spell):
    return placed(lambda start, end: {"start_point": spell(*start), "end_point": spell(*end)})


@pytest.fixture(scope="module")
def clean():
    return trips_of(read(pa.Table.from_pylist(ROWS)))


@pytest.mark.parametrize("kind", POINTS)
def test_one_point_for_each_end(kind, clean, tmp_path):
    pq.write_table(pa.Table.from_pylist(as_points(POINTS[kind])), path := tmp_path / "trips.parquet")
    assert trips_of(read(path)) == clean


def test_points_that_are_missing_or_unreadable(tmp_path):
    rows = as_points(POINTS["WKT"])[:5]
    for row, point in zip(rows, ("", "POINT EMPTY", "POINT (1", "LINESTRING (1 2, 3 4)"), strict=False):
        row["end_point"] = point
    reasons = read(write(tmp_path / "trips.csv", rows))["reason"].to_pylist()
    assert reasons == ["no position", "no position", "unparsable", "unparsable", None]


def test_addresses_are_not_taken_for_points(tmp_path):
    named = {"pickup_location": "5 Main St", "dropoff_location": "Airport"}
    rows = placed(lambda *_: named | {"pickup_zone": 0, "dropoff_zone": 7})
    assert counts(read(write(tmp_path / "trips.csv", rows), zones=Zones())) == {None: 12}
    with pytest.raises(InputError, match="no column for pickup_lat"):
        plan_inputs(write(tmp_path / "trips.csv", placed(lambda *_: named)))


def test_projected_coordinates_go_by_the_files_own_system_or_else_the_option(clean, tmp_path):
    names = ("start_x", "start_y", "end_x", "end_y")
    rows = placed(lambda start, end: dict(zip(names, (*FEET(*start), *FEET(*end)), strict=True)))
    assert trips_of(read(write(tmp_path / "trips.csv", rows), crs="EPSG:2263")) == clean
    assert trips_of(read(pa.Table.from_pylist(ROWS), crs="EPSG:2263")) == clean  # Meant for the map.

    table = pa.Table.from_pylist(as_points(lambda x, y: shapely.Point(FEET(x, y)).wkb))
    about = {"encoding": "WKB", "crs": pyproj.CRS("EPSG:2263").to_json_dict()}
    geo = json.dumps({"columns": {"start_point": about, "end_point": about}})
    pq.write_table(table.replace_schema_metadata({"geo": geo}), path := tmp_path / "trips.parquet")
    assert trips_of(read(path)) == trips_of(read(path, crs="EPSG:32618")) == clean


def test_a_shift_moves_every_position(clean, tmp_path):
    rows = [
        row | {name: row[name] + (0.002 if "lat" in name else -0.003) for name in COORDINATES} for row in ROWS
    ]
    assert trips_of(read(write(tmp_path / "trips.csv", rows), shift=(-0.002, 0.003))) == clean


def test_a_wider_reach_keeps_an_end_in_mid_block(tmp_path):
    path = write(tmp_path / "trips.csv", [record(pickup_lat=40.7415)])
    assert (counts(read(path)), counts(read(path, max_snap_m=170))) == ({"off the map": 1}, {None: 1})


def test_a_line_for_each_trip(clean, tmp_path):
    rows = placed(lambda start, end: {"geometry": shapely.LineString([start, (-74, 40), end]).wkt})
    assert trips_of(read(write(tmp_path / "lines.csv", rows))) == clean

    start, end = map(list, ends_of(record()))
    lines = [[start] * 20 + [end], [], [start], "[[-73.9"]
    path = write(tmp_path / "trips.csv", [{"TIMESTAMP": 1450051207, "POLYLINE": str(line)} for line in lines])
    table = read(path)
    assert table["reason"].to_pylist() == [None, "no position", "same intersection", "unparsable"]
    assert (durations(table)[0], table["hour"][0].as_py(), table["destination"][0].as_py()) == (300, 19, 170)
    assert "15 s apart" in plan_inputs(path).warnings(300)[0]


def test_exmas_requests(tmp_path):
    lines = [f"0,{ends},2020-10-06 10:04:14,0 days 00:08:05" for ends in ("100,170.0", "100,171", ",170")]
    table = read(write(tmp_path / "a.csv", "\n".join(["pax_id,origin,destination,treq,ttrav", *lines])))
    assert table["reason"].to_pylist() == [None, "unknown node", "no position"]
    assert (table["origin"][0].as_py(), table["destination"][0].as_py(), durations(table)[0]) == (
        100,
        170,
        485,
    )


@pytest.mark.parametrize(
    ("written", "read_as"),
    [
        (["1,910", "1,000", "958"], ["1910", "1000", "958"]),
        (["1.910", "1.000", None], ["1910", "1000", None]),
        (["1.000", "958.000"], ["1", "958"]),
        (["1.910E+03", "4.24E+07"], ["1910", "4.24E+07"]),
    ],
)
def test_node_ids_as_spreadsheets_write_them(written, read_as):
    assert node_ids(pa.array(written)).to_pylist() == read_as


def test_fleetpy_requests_need_a_date_and_last_as_their_shortest_paths(tmp_path):
    path = write(
        tmp_path / "a.csv", "rq_time,start,end,request_id\n7,100,130,0\n61,100,160,1\n86401,110,140,2"
    )
    with pytest.raises(InputError, match="--date"):
        plan_inputs(path)
    table = read(path, date=date(2024, 3, 5))
    assert [f"{time:%d %T}" for time in table["pickup_time"].to_pylist()] == [
        "05 00:00:07",
        "05 00:01:01",
        "06 00:00:01",
    ]
    assert durations(table) == [200, 400, 200]  # Streets of 400 m, at 6 m/s.
    assert all(table["times_drawn"].to_pylist())


def test_bare_ids_are_read_as_nodes_with_a_note_whose_cure_works(tmp_path):
    path = write(tmp_path / "trips.csv", placed(lambda *_: {"origin": 0, "destination": 7}))
    cure = plan_inputs(path).warnings(300)[-1].split("--columns ")[1].rstrip(".")
    assert counts(read(path, zones=Zones(), columns=parse_columns(cure))) == {None: 12}


def test_an_end_with_no_coordinates_is_drawn_in_its_zone(tmp_path):
    zoned, none = {"pickup_zone": 3, "dropoff_zone": 4}, dict.fromkeys(COORDINATES, "")
    rows = [
        record(**zoned),
        record(**none, **zoned),
        record(dropoff_lat=0, dropoff_lon=0, pickup_zone="", dropoff_zone=4),
        record(**none, pickup_zone=3, dropoff_zone=""),
    ]
    table = read(path := write(tmp_path / "trips.csv", rows), GRAPH, Zones())
    assert [
        tuple(row.values()) for row in table.select(["origin", "destination", "positions_drawn"]).to_pylist()
    ] == [
        (100, 170, False),
        (130, 140, True),
        (100, 140, True),
        (None, None, False),
    ]
    assert "3 of 4 sampled records have zone ids but no coordinates" in plan_inputs(path).warnings(300)[0]
