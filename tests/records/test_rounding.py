"""Rounded times and coordinates are seen, and drawn within their intervals by seed."""

import random
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.records import GRAPH, NEW_YORK, counts, durations, read, record, records, trips_of, write

from shareability.records import ReadOptions, plan_inputs
from shareability.records.layouts import COORDINATES
from shareability.records.rows import Share
from shareability.records.tasks import Piece, read_pieces
from shareability.streets.graph import StreetGraph

ROWS = [  # They last from 2 to 14 minutes, as trips of a kilometre or two do.
    row | {"dropoff_time": row["pickup_time"] + timedelta(seconds=120 + 7 * number % 720)}
    for number, row in enumerate(records(300))
]
TIMES = ("pickup_time", "dropoff_time")


def floor(time, step_s):
    return time - (time - datetime(2015, 1, 1)) % timedelta(seconds=step_s)


def floored(rows, step_s, names=TIMES):
    return [row | {name: floor(row[name], step_s) for name in names} for row in rows]


def lasted(row):
    return (row["dropoff_time"] - row["pickup_time"]).total_seconds()


def local(table, name):
    return [time.replace(tzinfo=None) for time in table[name].cast(pa.timestamp("s", NEW_YORK)).to_pylist()]


@pytest.mark.parametrize("step_s", [10, 60, 900, 3600])
@pytest.mark.parametrize("has_duration", [False, True])
def test_each_time_is_drawn_within_its_interval(step_s, has_duration, tmp_path):
    rows = floored([row | ({"trip_seconds": lasted(row)} if has_duration else {}) for row in ROWS], step_s)
    table = read(path := write(tmp_path / "trips.csv", rows))
    for name in TIMES:
        assert [floor(time, step_s) for time in local(table, name)] == [row[name] for row in rows]
    into = [
        (time - row["pickup_time"]).total_seconds()
        for time, row in zip(local(table, TIMES[0]), rows, strict=True)
    ]
    assert 0.4 < np.mean(into) / step_s < 0.6
    assert counts(table)[None] >= (300 if has_duration or step_s > 60 else 295)
    assert not has_duration or durations(table) == list(map(lasted, ROWS))
    assert all(table["times_drawn"].to_pylist())
    notes = plan_inputs(path).warnings(300)
    assert "drawn within their intervals" in notes[0]
    assert ("no exact durations" in notes[-1]) == (step_s > 60 and not has_duration)


def test_a_duration_that_does_not_fit_the_rounding_is_not_believed(tmp_path):
    rows = floored([row | {"trip_seconds": lasted(row) + 1800} for row in ROWS], 900)
    table = read(write(tmp_path / "trips.csv", rows))
    assert [floor(time, 900) for time in local(table, "dropoff_time")] == [
        row["dropoff_time"] for row in rows
    ]


def test_keep_takes_the_times_as_written_and_says_so(tmp_path):
    path = write(tmp_path / "trips.csv", rows := floored(ROWS, 60))
    table, plan = read(path, rounded="keep"), plan_inputs(path, ReadOptions(rounded="keep"))
    assert local(table, "pickup_time") == [row["pickup_time"] for row in rows]
    assert not any(table["times_drawn"].to_pylist())
    assert "too coarse for a maximum delay of 60 s" in plan.warnings(60)[0]
    assert "taken as written" in plan.warnings(300)[0]


def test_draws_depend_on_the_seed_and_on_nothing_else(tmp_path, monkeypatch):
    rows = floored(ROWS, 900)
    expected = trips_of(read(path := write(tmp_path / "all.csv", rows)))
    assert trips_of(read(path, seed=1)) != expected
    random.Random(0).shuffle(rows)
    for part in range(3):
        write(tmp_path / "parts" / f"{part}.csv", [row | {"remark": part} for row in rows[part::3]])
    pq.write_table(table := pa.Table.from_pylist(rows), tmp_path / "a.parquet", row_group_size=7)
    for same in (tmp_path / "parts", table, tmp_path / "a.parquet"):
        assert trips_of(read(same)) == expected

    monkeypatch.setattr("shareability.records.shape.BLOCK_BYTES", 3000)
    plan = plan_inputs(path)
    shares = [read_pieces([Piece(0, plan.files[0], Share(at, 3))], plan.period) for at in range(3)]
    starts = pa.Table.from_batches(batch for share in shares for batch in share)["pickup_time"]
    assert sorted(starts.to_pylist()) == [trip["pickup_time"] for trip in expected]


def test_the_period_goes_by_the_drawn_times(tmp_path):
    path, noon = write(tmp_path / "trips.csv", floored(ROWS, 3600)), datetime(2015, 12, 13, 12, 30)
    table = read(path, start=noon)
    later = [time for time in local(read(path), "pickup_time") if time >= noon]
    assert counts(table) == {"outside period": 300 - len(later), None: len(later)}
    assert local(table[1:], "pickup_time") == later


def test_only_the_rounded_records_and_files_are_drawn(tmp_path):
    mixed = write(tmp_path / "mixed.csv", floored(ROWS[:100], 60) + ROWS[100:])
    assert read(mixed)["times_drawn"].to_pylist() == [True] * 100 + [False] * 200
    write(tmp_path / "two" / "a.csv", ROWS[:280])
    write(tmp_path / "two" / "b.csv", floored(ROWS[280:], 900))
    assert [file.form.rounding_s for file in plan_inputs(tmp_path / "two").files] == [0, 900]


def test_rounded_pickups_with_exact_drop_offs_keep_their_durations(tmp_path):
    table = read(write(tmp_path / "trips.csv", rows := floored(ROWS, 900, TIMES[:1])))
    assert durations(table) == list(map(lasted, rows))
    assert len(set(local(table, "pickup_time"))) > 290


def test_a_sorted_file_is_not_judged_by_its_first_moment(tmp_path, monkeypatch):
    monkeypatch.setattr("shareability.records.shape._SAMPLE_BYTES", 4000)
    monkeypatch.setattr("shareability.records.sampling._PLAIN_PARTS", 1)
    rows = [record("2015-12-13 00:00", 0, note=n) for n in range(100)] + floored(ROWS, 900)
    assert plan_inputs(write(tmp_path / "trips.csv", rows)).files[0].form.rounding_s == 900


def test_a_reversal_of_a_rounded_record_is_found(tmp_path):
    rows = floored(ROWS, 900)
    table = read(write(tmp_path / "trips.csv", [*rows, rows[0] | {"fare": -rows[0]["fare"]}]))
    assert counts(table) == {None: 300, "reversal": 1}


def dense_city(side=20):
    """A ring through a grid that has about 16 intersections in each cell of 0.01°."""
    nodes = np.arange(side * side, dtype=np.int32)
    places = 40.7203 + nodes // side * 0.0025, -73.9997 + nodes % side * 0.0025
    return StreetGraph(nodes.astype(np.int64), *places, nodes, np.roll(nodes, -1), np.full(len(nodes), 280.0))


CITY = dense_city()


def rounded(decimals, count=300):
    draw = random.Random(0)
    rows = [
        record(row["pickup_time"], 601, *draw.sample(range(400), 2), CITY, note=row["note"])
        for row in ROWS[:count]
    ]
    return [row | {name: round(row[name], decimals) for name in COORDINATES} for row in rows]


def test_coordinates_are_drawn_within_their_cells(tmp_path):
    path = write(tmp_path / "trips.csv", rows := rounded(2))
    table = read(path, CITY)
    assert counts(table) == {None: 300}
    for name, end in (("origin", "pickup"), ("destination", "dropoff")):
        assert CITY.lat[table[name]].round(2).tolist() == [row[f"{end}_lat"] for row in rows]
        assert CITY.lon[table[name]].round(2).tolist() == [row[f"{end}_lon"] for row in rows]
    assert len(set(table["origin"].to_pylist())) > 100
    assert all(table["positions_drawn"].to_pylist())
    assert table["origin"] != read(path, CITY, seed=1)["origin"]
    assert "2 decimals" in plan_inputs(path).warnings(300)[0]
    assert len(set(read(path, CITY, rounded="keep")["origin"].to_pylist())) <= 36


def test_an_exact_end_stays_where_it_is(tmp_path):
    exact = rounded(9)
    rows = [row | {name: round(row[name], 2) for name in COORDINATES[2:]} for row in exact[:60]] + exact[60:]
    table = read(write(tmp_path / "trips.csv", rows), CITY)
    assert table["positions_drawn"].to_pylist() == [True] * 60 + [False] * 240
    assert table["origin"] == read(write(tmp_path / "exact.csv", exact), CITY)["origin"]


def test_points_on_a_regular_grid_of_streets_are_not_rounded(tmp_path):
    path = write(tmp_path / "trips.csv", ROWS)
    assert plan_inputs(path).warnings(1) == []
    assert not any(read(path, GRAPH)["positions_drawn"].to_pylist())


def test_coarse_records_with_nothing_to_tell_them_apart_are_all_trips(tmp_path):
    rows = floored(rounded(2, 40), 900)
    bare = [{name: row[name] for name in (*TIMES, *COORDINATES)} for row in rows]
    path = write(tmp_path / "bare.csv", bare + bare[:5])
    assert counts(read(path, CITY)) == {None: 45}
    assert "count as separate trips" in plan_inputs(path).warnings(300)[-1]
    assert counts(read(write(tmp_path / "ids.csv", rows + rows[:5]), CITY)) == {
        None: 40,
        "exact duplicate": 5,
    }
