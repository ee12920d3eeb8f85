"""The reasons for rejection and their likely causes, and the ids of trips."""

import random
from datetime import datetime

import pytest
from support.records import GRAPH, as_text, counts, grid, read, record, records, trips_of, write

from shareability.generated import generate_city
from shareability.records import ReadOptions, diagnose, plan_inputs

METRE = 1 / 111_195.08  # Of latitude.


@pytest.mark.parametrize(
    ("row", "reason", "detail"),
    [
        (record(seconds=60), None, None),
        (record(seconds=10_800), None, None),
        (record(pickup_lat=40.74 - 99.9 * METRE), None, None),
        (record(seconds=59), "too short", "lasted 59 s"),
        (record(seconds=-5), "too short", "lasted -5 s"),
        (record(seconds=10_801), "too long", "lasted 10801 s"),
        (record(pickup_lat=40.74 - 100.1 * METRE), "off the map", "pickup"),
        (record(dropoff_lat=400.0), "off the map", "drop-off"),
        (record(destination=0), "same intersection", "both ends at 100"),
        (record(dropoff_lat=0, dropoff_lon=0), "no position", "drop-off"),
        (record(pickup_lon=""), "no position", "pickup"),
        (record(pickup_lon="N/A"), "no position", "pickup"),
        (record(pickup_lon="#REF!\x1b"), "unparsable", "column pickup_lon is '#REF!?'"),
        (record(pickup_time="2015-02-30 10:00"), "unparsable", "column pickup_time is '2015-02-30 10:00'"),
        (record(pickup_time="2015-12-13"), "unparsable", "column pickup_time is '2015-12-13'"),
        (record(dropoff_time=""), "unparsable", "column dropoff_time is ''"),
    ],
)
def test_reason_and_place_in_the_file(row, reason, detail, tmp_path):
    header, *lines = as_text([*records(3), row]).splitlines()
    path = write(tmp_path / "trips.csv", "\n".join(["Title", header, "", *lines]))
    last = read(path).to_pylist()[-1]
    assert (last["reason"], last["detail"], last["file"], last["record"]) == (reason, detail, str(path), 7)
    assert (last["trip_id"] is None) == (reason is not None)


def test_a_line_cut_within_its_last_coordinate_is_not_believed(tmp_path):
    text = as_text([*records(), record(destination=6)])
    table = read(write(tmp_path / "trips.csv", text[: text.rindex(",2,12.5")]))
    assert table.select(["reason", "detail"]).to_pylist()[-1] == {
        "reason": "unparsable",
        "detail": "ends at field 6",
    }


def test_missing_passengers_count_as_one_and_are_marked(tmp_path):
    table = read(
        write(tmp_path / "trips.csv", [record(passengers=n) for n in (3, "2.0", 0, "", "many", 1e30)])
    )
    assert table["passengers"].to_pylist() == [3, 2, 1, 1, 1, 1]
    assert table["passengers_assumed"].to_pylist() == [False, False, True, True, True, True]


def test_orders_that_were_never_driven(tmp_path):
    driven = ["COMPLETED", "drop off", "", "not cancelled", "payment failed"]
    never = ["Rider Cancel", "CANCELED_BY_DRIVER", "not found", "No Cars Available", "no-show", "UNFULFILLED"]
    rows = [record(order_status=status) for status in driven + never]
    table = read(write(tmp_path / "a.csv", [*rows, record(dropoff_time="", order_status="expired")]))
    assert table["reason"].to_pylist() == [None] * 5 + ["cancelled"] * 7
    assert table["detail"][5].as_py() == "column order_status is 'Rider Cancel'"
    flagged = write(tmp_path / "b.csv", [record(is_cancelled=flag) for flag in (0, 1, False, True)])
    assert read(flagged)["reason"].is_null().to_pylist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("name", "flags"), [("shared_match_flag", ("N", "Y")), ("SR_Flag", ("", 1.0)), ("Trips Pooled", (1, 2))]
)
def test_rides_that_were_already_pooled_are_marked(name, flags, tmp_path):
    table = read(
        write(tmp_path / "a.csv", [record(shared_request_flag="Y") | {name: flag} for flag in flags])
    )
    assert (table["already_pooled"].to_pylist(), counts(table)) == ([False, True], {None: 2})


def test_a_record_may_carry_its_own_limits(tmp_path):
    own = {"max_wait_s": 120, "max_delay_s": 240, "value_of_time": 12.6, "discomfort": 1.25}
    rows = [record(**own), record(**dict.fromkeys(own, "")), record(**own | {"max_wait_s": -1})]
    table = read(write(tmp_path / "a.csv", rows))
    assert table.select(list(own)).to_pylist()[:2] == [own, dict.fromkeys(own)]
    assert table["detail"].to_pylist() == [None, None, "column max_wait_s is '-1'"]


def test_only_records_equal_in_every_field_are_duplicates(tmp_path):
    first = write(tmp_path / "a.csv", [record(note="x"), record(), record(fare=12.6), record()])
    write(tmp_path / "b.csv", as_text([record()], ";", "{:%d %b %Y %H:%M:%S}".format, "{:.4f}".format))
    table = read(tmp_path)
    assert table["reason"].to_pylist() == [None, None, None, "exact duplicate", "exact duplicate"]
    assert table["detail"].drop_null().to_pylist() == [f"repeats record 3 of {first}"] * 2
    assert sorted(trip["trip_id"] % 10**6 for trip in trips_of(table)) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(3))
def test_ids_do_not_depend_on_order_or_files(seed, tmp_path):
    draw = random.Random(seed)
    rows = [
        record(f"2015-12-13 19:00:0{draw.randrange(3)}", passengers=draw.randint(1, 9)) for _ in range(60)
    ]
    expected = trips_of(read(write(tmp_path / "all.csv", rows)))
    draw.shuffle(rows)
    for part in range(4):
        write(tmp_path / "parts" / f"{draw.random()}.csv", rows[part::4])
    assert trips_of(read(tmp_path / "parts")) == expected
    assert len({trip["trip_id"] for trip in expected}) == len({str(row) for row in rows})


def moved(change):
    def move(row):
        ends = ((end, *change(row[f"{end}_lat"], row[f"{end}_lon"])) for end in ("pickup", "dropoff"))
        return row | {
            key: v for end, *point in ends for key, v in zip((f"{end}_lat", f"{end}_lon"), point, strict=True)
        }

    return [move(row) for row in records()]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (moved(lambda lat, lon: (lon, lat)), "look swapped"),
        (moved(lambda lat, lon: (lat * 5000, lon * -13_000)), "look projected"),
        (moved(lambda lat, lon: (lat, -lon)), "wrong sign"),
        (moved(lambda lat, lon: (lat + 0.1, lon)), "only a part of the area"),
        (records(graph=grid(41.88, -87.63)), "another city's map"),
        (moved(lambda lat, lon: (0, 0)), "empty or zero"),
        ([record(seconds=n) for n in range(20)], "duration_min"),
        (records(3) * 3, "more than once"),
        ([record(pickup_lat="north")], "column pickup_lat is 'north'"),
    ],
)
def test_the_likely_cause_of_mass_rejection(rows, cause, tmp_path):
    path = write(tmp_path / "trips.csv", rows)
    assert cause in diagnose(plan_inputs(path), GRAPH, counts(read(path)))


def test_an_empty_period_is_explained_and_a_sound_file_is_not(tmp_path):
    path, start = write(tmp_path / "trips.csv", [record()]), datetime(2020, 1, 1)
    plan = plan_inputs(path, ReadOptions(start=start))
    assert "from 2015-12-13 19:00:07" in diagnose(plan, GRAPH, counts(read(path, start=start)))
    assert diagnose(plan, GRAPH, {None: 5, "off the map": 5, "outside period": 99}) is None


def test_a_generated_city_loads(tmp_path):
    city = generate_city(intersections=36, trips_per_day=400, bad_share=0)
    city.write(tmp_path)
    table = read(tmp_path / "trips.csv", city.graph)
    assert counts(table) == {None: 400}
    assert table["pickup_time"].cast("timestamp[s]").equals(city.records["pickup_time"])
