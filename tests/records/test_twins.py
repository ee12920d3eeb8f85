"""Reversed fares, the same trips in two exports, and records that are added to a stored day."""

import random

import pyarrow as pa
import pytest
from support.records import GRAPH, counts, read, record, records, trips_of, write

from shareability.records import number_trips, plan_inputs
from shareability.records.layouts import COORDINATES
from shareability.records.schema import SNAPPED
from shareability.records.snapping import snap_batches
from shareability.records.tasks import Piece, read_pieces
from shareability.vocabulary.schemas import TRIPS


def refund(row):
    return row | {"fare": -row["fare"], "note": "disputed"}


def scattered(rows, seed=0):
    """The ends lie a few metres from their intersections, with many decimals."""
    draw = random.Random(seed)
    return [row | {name: row[name] + draw.uniform(-2e-4, 2e-4) for name in COORDINATES} for row in rows]


def test_a_reversal_is_rejected_and_a_lone_negative_fare_is_not(tmp_path):
    paid, lone = records(2)
    rows = [refund(paid), paid, refund(lone), refund(paid) | {"vehicle_id": "another"}]
    table = read(path := write(tmp_path / "trips.csv", rows))
    assert table["reason"].to_pylist() == ["reversal", None, None, None]
    assert table["detail"][0].as_py() == f"reverses record 3 of {path}"
    assert counts(read(path, keep_reversals=True)) == {None: 4}


@pytest.mark.parametrize(
    ("decimals", "dropped"), [(3, ()), (5, ()), (9, ()), (4, ("fare", "passengers")), (20, ("note",))]
)
def test_a_poorer_export_of_the_same_trips(decimals, dropped, tmp_path):
    rows = scattered([*records(), record(note="one"), record(note="two")])
    expected = trips_of(read(write(tmp_path / "b.csv", rows)))
    poorer = [row | {name: round(row[name], decimals) for name in COORDINATES} for row in rows]
    write(tmp_path / "a.csv", [{k: v for k, v in row.items() if k not in dropped} for row in poorer])
    table = read(tmp_path)
    assert counts(table) == {None: 32, "near duplicate": 32}
    assert trips_of(table) == expected


def test_a_poorer_export_does_not_bring_back_a_rejected_record(tmp_path):
    write(tmp_path / "a.csv", [record(pickup_lat=40.74094)])
    write(tmp_path / "b.csv", [record(pickup_lat=40.74)])
    assert read(tmp_path)["reason"].to_pylist() == ["off the map", "near duplicate"]


def test_trips_that_only_look_alike_are_kept(tmp_path):
    write(tmp_path / "a.csv", [record()])
    write(tmp_path / "b.csv", [record(note="another id"), record(vehicle_id="another"), record(fare=13.0)])
    write(tmp_path / "c.csv", [record(destination=8, extra=1), record(passengers=3, extra=1)])
    assert counts(read(tmp_path)) == {None: 6}


def appended(path, earlier):
    plan = plan_inputs(path)
    batches = snap_batches(plan, GRAPH, None, read_pieces([Piece(0, plan.files[0])], plan.period))
    trips = earlier.filter(earlier["reason"].is_null())
    stored = trips.select([name for name in TRIPS.file_schema.names if name in trips.column_names])
    return number_trips(pa.Table.from_batches(batches, SNAPPED), plan.file_names, stored=stored)


@pytest.mark.parametrize("seed", range(8))
def test_appending_gives_the_trips_of_one_reading(seed, tmp_path):
    draw = random.Random(seed)
    rows = [
        record(f"2015-12-13 19:00:0{second}", 601, 0, end, fare=fare, vehicle_id=f"cab {cab}")
        for second in (1, 2)
        for end in (7, 8)
        for cab, fare in enumerate((5.0, 9.0))
    ]
    rows += [*map(refund, draw.sample(rows, 4)), *draw.sample(rows, 3)]
    draw.shuffle(rows)
    table = appended(write(tmp_path / "b.csv", rows[7:]), read(write(tmp_path / "a.csv", rows[:7])))
    assert trips_of(table) == trips_of(read(write(tmp_path / "all.csv", rows)))
    assert table["record"].to_pylist()[:9] == [*range(2, 10), None]


def test_records_that_repeat_or_reverse_a_stored_trip_say_so(tmp_path):
    table = appended(
        write(tmp_path / "b.csv", [record(), refund(record())]), read(write(tmp_path / "a.csv", [record()]))
    )
    assert table["reason"].to_pylist() == ["exact duplicate", "reversal", None]
    assert table["detail"].to_pylist() == ["repeats a stored trip", "reverses a stored trip", None]
