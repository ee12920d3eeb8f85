"""What rows and columns mean: rides and others, units, waits, requests, and guesses by name."""

import random
import re
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.dataset as ds
import pytest
from support.records import GRAPH, NEW_YORK, as_text, counts, durations, read, records, trips_of, write

from shareability.method.inputs import check_scenarios
from shareability.method.tally import Tally
from shareability.method.trips import split_records
from shareability.records import ReadOptions, parse_columns, plan_inputs
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario

ROWS = records(24)
MIDNIGHT = datetime(2015, 12, 13)
DAY = {"date": MIDNIGHT.date(), "timezone": NEW_YORK}
RIDE_S = [(row["dropoff_time"] - row["pickup_time"]).seconds for row in ROWS]
WAIT_S = random.Random(1).choices(range(30, 900), k=len(ROWS))


@pytest.fixture(scope="module")
def clean():
    return trips_of(read(pa.Table.from_pylist(ROWS)))


def table_of(*dropped, **columns):
    table = pa.Table.from_pylist(ROWS).drop_columns(list(dropped))
    for name, items in columns.items():
        table = table.append_column(name, [items * (len(ROWS) // len(items))])
    return table


def notes_on(records, **options):
    return " ".join(plan_inputs(records, ReadOptions(**options)).notes)


def cure_in(said):
    return parse_columns(re.findall(r"--columns (\w+=[\w=,]+)", said)[-1])


@pytest.mark.parametrize(
    ("name", "labels", "rides"),
    [
        ("main_mode", ["taxi", "Walk", "pt", "drt", "bike", "transit_walk"], ["taxi", "drt"]),
        ("Travel Mode", ["car", "BUS", None], ["car", None]),
        ("mode", ["bike", "e-bike"], ["bike", "e-bike"]),
        ("trip_type", ["private", "reservation", "empty", "shared"], ["private", "shared"]),
        ("trip_type", ["reservation", "street hail", "deadhead"], ["reservation", "street hail"]),
    ],
)
def test_what_is_plainly_no_ride_is_rejected(name, labels, rides):
    found = read(table := table_of(**{name: labels}))
    assert found["reason"].to_pylist() == [
        None if label in rides else "not a ride" for label in table[name].to_pylist()
    ]
    assert f"--where {name}=" in notes_on(table)
    assert Tally.of(found).judge(plan_inputs(table), GRAPH) == []


def test_where_decides_alone_in_its_column():
    table = table_of(mode=["taxi", "bus", "walk"], fleet=[1.0, 2.0], vehicle_type=["van", "a.b"])
    assert "Column vehicle_type" in notes_on(table)
    assert counts(read(table, where=(("Mode", ("BUS", "taxi")),))) == {None: 16, "not a ride": 8}
    assert counts(read(table, where=(("fleet", ("2",)),))) == {None: 4, "not a ride": 20}
    assert counts(read(table, where=(("fleet", ("1",)), ("mode", ("bus",)))))[None] == 4
    assert counts(read(table, columns={"mode": "none"})) == {None: 24}
    assert counts(read(table, where=(("vehicle_type", ("v.n",)),))) == {"not a ride": 24}
    assert "mode=cab, which no sampled record" in notes_on(table, where=(("mode", ("cab", "bus")),))
    with pytest.raises(InputError, match=r"(?s)--where names 'firm'.*fleet, vehicle_type"):
        read(table, where=(("firm", ("a",)),))


@pytest.mark.parametrize(("unit", "unit_s"), [("min", 60), ("h", 3600)])
def test_minutes_and_hours_after_midnight_are_doubted_and_the_cure_works(unit, unit_s, clean, tmp_path):
    text = as_text(ROWS, time=lambda time: f"{(time - MIDNIGHT).seconds / unit_s:,.4f}")
    assert f"pass --time-unit {unit}." in notes_on(path := write(tmp_path / "a.csv", text), **DAY)
    assert trips_of(read(path, time_unit=unit, **DAY)) == clean
    assert notes_on(path, time_unit="s", **DAY) == ""
    assert "--time-unit does not apply" in notes_on(table_of(), time_unit=unit)


def test_clock_times_past_24_belong_to_the_next_day(tmp_path):
    rows = records(24, first="2015-12-13 20:00:00")

    def spelled(time):
        return f"{(time - MIDNIGHT) // timedelta(hours=1)}:{time:%M:%S}"

    found = read(write(tmp_path / "a.csv", as_text(rows, time=spelled)), **DAY)
    assert trips_of(found) == trips_of(read(pa.Table.from_pylist(rows)))
    assert len(set(found["day"].to_pylist())) == 2


def test_times_rounded_to_the_nearest_step_are_drawn_around_it():
    rows = records(400)
    true = [row.pop("pickup_time") for row in rows]
    hours = [(time + timedelta(minutes=30)).replace(minute=0, second=0) for time in true]
    table = pa.Table.from_pylist(rows).drop_columns("dropoff_time")
    table = table.append_column("pickup_time", [hours]).append_column("duration", [[600] * 400])
    for rule, first_s in (("draw", 0), ("nearest", -1800)):
        drawn = read(table, timezone="UTC", rounded=rule)["pickup_time"].to_pylist()
        offsets = [
            (time.replace(tzinfo=None) - hour).total_seconds()
            for time, hour in zip(drawn, hours, strict=True)
        ]
        assert first_s <= min(offsets) < first_s + 100 < first_s + 3500 < max(offsets) < first_s + 3600


CALLED = [row["pickup_time"] - timedelta(seconds=wait) for row, wait in zip(ROWS, WAIT_S, strict=True)]
TOTAL_S = [ride + wait for ride, wait in zip(RIDE_S, WAIT_S, strict=True)]


@pytest.mark.parametrize(
    "table",
    [
        table_of("pickup_time", departureTime=CALLED, waitTime=WAIT_S, inVehicleTravelTime=RIDE_S),
        table_of("pickup_time", start_time=CALLED, in_vehicle_time=RIDE_S),
        table_of("pickup_time", start_time=CALLED, waiting_time=WAIT_S, duration=RIDE_S),
        table_of(
            "pickup_time",
            start_time=CALLED,
            wait=[s / 60 for s in WAIT_S],
            ride_time=[s / 60 for s in RIDE_S],
        ),
        table_of("pickup_time", "dropoff_time", dep_time=CALLED, trav_time=TOTAL_S, wait_time=WAIT_S),
        table_of("pickup_time", "dropoff_time", request_time=CALLED, wait_s=WAIT_S, ride_time_s=RIDE_S),
        table_of(wait_time=[20]),
        table_of(wait_time=WAIT_S, ride_time=RIDE_S),
        table_of("pickup_time", departure_time=[row["pickup_time"] for row in ROWS], wait_time=[3000, 10]),
    ],
    ids=lambda table: ",".join(table.column_names[8:]),
)
def test_a_trip_lasts_the_time_in_the_vehicle(table, clean):
    assert trips_of(read(table)) == clean


def test_a_wait_in_doubt_gets_a_note_and_either_reading_can_be_had(clean):
    table = table_of("pickup_time", start_time=CALLED, wait_time=WAIT_S)
    assert durations(read(table)) == TOTAL_S
    assert trips_of(read(table, columns=cure_in(notes_on(table)))) == clean
    table = table.rename_columns({"start_time": "departure_time"})
    assert durations(read(table, columns=cure_in(notes_on(table)))) == TOTAL_S


@pytest.mark.parametrize(
    "table",
    [
        table_of("dropoff_time"),
        table_of("dropoff_time", duration=[0]),
        table_of("dropoff_time", dropoff_time=[None]),
        table_of("dropoff_time", dropoff_time=[row["pickup_time"] for row in ROWS]),
        table_of("dropoff_time", latest_arrival=[row["dropoff_time"] for row in ROWS], trips=[1]),
        table_of("dropoff_time").rename_columns({"pickup_time": "request_time"}),
    ],
)
def test_requests_get_modelled_durations_that_pass_for_no_recorded_ones(table):
    found = read(table)
    ends = zip(found["origin"].to_pylist(), found["destination"].to_pylist(), strict=True)
    assert durations(found) == [round((to - start) // 10 % 36 * 400 / 6) for start, to in ends]
    assert (counts(found), set(found["duration_modelled"].to_pylist())) == ({None: 24}, {True})
    assert Tally.of(found).counts()["duration_modelled"] == 24
    assert "requests with no durations" in notes_on(table)
    with pytest.raises(InputError, match="--arrival recorded"):
        check_scenarios([Scenario(arrival="recorded")], GRAPH, ds.dataset(split_records(found)[0]))


def test_ends_that_are_faulty_or_unknown_make_no_requests(clean):
    assert counts(read(table_of("dropoff_time", duration=[0, 0, 600]))) == {None: 8, "too short": 16}
    assert counts(read(table_of("dropoff_time", duration=["a while"]))) == {"unparsable": 24}
    table = table_of().rename_columns({"dropoff_time": "Ankunft"})
    with pytest.raises(InputError, match="dropoff_time=none") as caught:
        read(table)
    assert trips_of(read(table, columns=cure_in(str(caught.value)))) == clean
    assert all(read(table, columns={"dropoff_time": "none"})["duration_modelled"].to_pylist())


@pytest.mark.parametrize(
    "table",
    [
        table_of("dropoff_time", trips=[1], duration=RIDE_S),
        table_of("dropoff_time", trip_duration=["long", "short"], travel_time=RIDE_S),
        table_of("dropoff_time", end_time=["yes"], duration=RIDE_S),
        table_of("pickup_time", pickup_on=["street"], start_time=[row["pickup_time"] for row in ROWS]),
        table_of(passenger_count=[70_001, 70_002], start_location=["1 Main St"], end_location=["2 High St"]),
    ],
    ids=lambda table: ",".join(table.column_names[9:]),
)
def test_a_guess_by_name_must_be_borne_out(table, clean):
    assert trips_of(read(table)) == clean


def test_a_duration_that_belies_the_times_stands_in_for_no_drop_off():
    ends = [None, *(row["dropoff_time"] for row in ROWS[1:])]
    table = table_of("dropoff_time", dropoff_time=ends, duration=[100 * seconds for seconds in RIDE_S])
    assert counts(read(table)) == {None: 23, "unparsable": 1}
    assert "Column duration is not read as duration_s" in notes_on(table)


@pytest.mark.parametrize(
    "names",
    [
        "Starting Station Latitude,Starting Station Longitude,Ending Station Latitude,Ending Station Lng",
        "ORIGIN_BLOCK_LATITUDE,ORIGIN_BLOCK_LONGITUDE,DESTINATION_BLOCK_LAT,DESTINATION_BLOCK_LONG",
        "pickUpStopLat,pickUpStopLng,Drop-off stop (lat),Drop-off stop (lng)",
        "Latitude of origin,Longitude of origin,Latitude of destination,Longitude of destination",
    ],
)
def test_coordinates_with_other_words_in_their_names(names, clean):
    renamed = dict(zip(list(ROWS[0])[2:6], names.split(","), strict=True))
    assert trips_of(read(table_of().rename_columns(renamed))) == clean


def test_a_shared_flag_above_one_means_pooled():
    assert read(table_of(SR_Flag=[None, 0, 1, 3]))["already_pooled"].to_pylist()[:4] == [
        False,
        False,
        True,
        True,
    ]
