"""Known layouts, ordinary names and the user's own mapping."""

from datetime import UTC, datetime

import pytest
from support.records import (
    GRAPH,
    NEW_YORK,
    Zones,
    as_text,
    counts,
    durations,
    grid,
    read,
    record,
    records,
    write,
)

from shareability.records import ReadOptions, parse_columns, plan_inputs
from shareability.vocabulary.errors import InputError

ENDS = "40.74,-73.99,40.744,-73.986"
TIMES = "2015-12-01 19:00:07,2015-12-01 19:10:07"
ORDINARY = {
    "Lyft bikes": (
        "ride_id,rideable_type,started_at,ended_at,start_lat,start_lng,end_lat,end_lng,member_casual",
        f"A1,classic_bike,{TIMES},{ENDS},member",
    ),
    "Motivate bikes": (
        "tripduration,starttime,stoptime,start station latitude,start station longitude,"
        "end station latitude,end station longitude,bikeid,birth year",
        f"600,{TIMES},{ENDS},17,1980",
    ),
    "BCycle bikes": (
        "duration,start_time,start_lat,start_lon,end_lat,end_lon,trip_route_category",
        f"10,2015-12-01 19:00:07,{ENDS},One Way",
    ),
    "origin and destination": (
        "departure_time,arrival_time,origin_y,origin_x,dest_y,dest_x",
        f"{TIMES},{ENDS}",
    ),
    "seconds": ("started_at,duration,lat_from,lon_from,lat_to,lon_to", f"2015-12-01 19:00:07,600,{ENDS}"),
    "minutes": ("pickup_at,duration_min,pu_lat,pu_lng,do_lat,do_lng", f"2015-12-01 19:00:07,10,{ENDS}"),
    "Austin": (
        "started_on,completed_on,start_location_lat,start_location_long,end_location_lat,end_location_long",
        f"{TIMES},{ENDS}",
    ),
    "Uber": (
        "Begin Trip Time,Dropoff Time,Begin Trip Lat,Begin Trip Lng,Dropoff Lat,Dropoff Lng",
        f"{TIMES},{ENDS}",
    ),
    "span": ("start_time,duration,o_lat,o_lon,d_lat,d_lon", f"2015-12-01 19:00:07,0:10:00,{ENDS}"),
    "date apart": (
        "date,start_time,end_time,start_lat,start_lon,end_lat,end_lon",
        f"2015-12-01,7:00:07 PM,7:10:07 PM,{ENDS}",
    ),
    "named as UTC": (
        "start_time_utc,end_time_utc,start_lat,start_lon,end_lat,end_lon",
        f"2015-12-02 00:00:07,2015-12-02 00:10:07,{ENDS}",
    ),
}


def assert_is_the_trip(table):
    assert table.select(["reason", "pickup_time", "hour", "origin", "destination"]).to_pylist() == [
        {
            "reason": None,
            "pickup_time": datetime(2015, 12, 2, 0, 0, 7, tzinfo=UTC),
            "hour": 19,
            "origin": 100,
            "destination": 170,
        }
    ]
    assert durations(table) == [600]


@pytest.mark.parametrize("layout", ORDINARY)
def test_recognised_with_no_options(layout, tmp_path):
    assert_is_the_trip(read(write(tmp_path / "trips.csv", "\n".join(ORDINARY[layout]))))


def test_a_trip_with_one_date_can_pass_midnight(tmp_path):
    text = f"{ORDINARY['date apart'][0]}\n2015-12-01,23:55,00:05,{ENDS}\n2015-12-01,12:10,12:05,{ENDS}"
    assert durations(read(write(tmp_path / "trips.csv", text))) == [600, -300]


def test_unknown_names_are_listed_and_can_be_mapped(tmp_path):
    path = write(tmp_path / "trips.csv", f"Fahrten\nAbfahrt,Ankunft,B1,L1,B2,L2\n{TIMES},{ENDS}")
    with pytest.raises(
        InputError, match=r"(?s)are: Abfahrt, Ankunft, B1, L1, B2, L2.*--columns pickup_time=NAME"
    ):
        plan_inputs(path)
    mapping = (
        "pickup_time=abfahrt,dropoff_time=Ankunft,pickup_lat=B1,pickup_lon=L1,dropoff_lat=B2,dropoff_lon=L2"
    )
    assert_is_the_trip(read(path, columns=parse_columns(mapping)))


def test_columns_by_number_lose_no_first_record(tmp_path):
    roles = ("pickup_time", "dropoff_time", "pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon", "fare")
    columns = {role: str(number) for number, role in enumerate(roles, 1)}
    assert_is_the_trip(read(write(tmp_path / "a.csv", f"{TIMES},{ENDS},"), columns=columns))
    damaged = write(tmp_path / "b.csv", f"?,?,{ENDS},\n{TIMES},{ENDS},")
    assert counts(read(damaged, columns=columns)) == {"unparsable": 1, None: 1}


def test_the_debs_form_loses_no_first_record(tmp_path):
    rest = f"{'B' * 32},{TIMES},600,1.0,-73.99,40.74,-73.986,40.744,CSH,5,0,0,0,0,5\n"
    table = read(write(tmp_path / "trips.csv", f"damaged,{rest}{'A' * 32},{rest}"))
    assert table["vehicle_id"].to_pylist() == ["damaged", "A" * 32]
    assert_is_the_trip(table[1:])


def test_a_needed_column_named_twice_is_refused(tmp_path):
    with pytest.raises(InputError, match="two columns named pickup_lat"):
        plan_inputs(write(tmp_path / "trips.csv", as_text(records()).replace("note", "Pickup Lat")))


ZONED = "tpep_pickup_datetime,tpep_dropoff_datetime,PULocationID,DOLocationID,trip_distance"


def test_zone_ids_need_zones_and_each_fault_has_its_reason(tmp_path):
    lines = [f"{TIMES},{zones},2" for zones in ("0,7.0", "264,7", "0,50", ",7", "3,3")]
    path = write(tmp_path / "trips.csv", "\n".join([ZONED, *lines]))
    with pytest.raises(InputError, match=r"(?s)has zone ids \(PULocationID\) but no coordinates.*--zones"):
        read(path)
    table = read(path, zones=(zones := Zones()))
    assert_is_the_trip(table[:1])
    assert [
        tuple(row.values()) for row in table.select(["reason", "detail", "positions_drawn"]).to_pylist()
    ] == [
        (None, None, True),
        ("unknown zone", "pickup zone 264", False),
        ("zone off the map", "drop-off zone 50", False),
        ("no position", "pickup", False),
        ("same intersection", "both ends at 130", True),
    ]
    assert zones.given[:2] == ([2 * 1609.344] * 4, [19] * 4)
    assert len(set(zones.given[2])) == 4


def test_an_extra_column_does_not_change_the_draws(tmp_path):
    first, second = Zones(), Zones()
    read(write(tmp_path / "a.csv", f"{ZONED}\n{TIMES},0,7,2"), zones=first)
    read(write(tmp_path / "b.csv", f"{ZONED},note\n{TIMES},0,7,2.0,wet"), zones=second)
    assert first.given == second.given


CHICAGO = """Trip ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Trip Miles,Pickup Community Area,\
Dropoff Community Area,Fare,Shared Trip Authorized,Pickup Centroid Latitude,Pickup Centroid Longitude,\
Dropoff Centroid Latitude,Dropoff Centroid Longitude
a,07/01/2019 01:00:00 PM,07/01/2019 01:15:00 PM,"1,080",2.5,3,4,$7.50,false,41.88,-87.63,41.884,-87.626
b,07/01/2019 01:00:00 PM,07/01/2019 01:15:00 PM,"1,080",2.5,3,4,$7.50,false,41.88,-87.63,41.884,-87.626
"""


def test_chicago_takes_its_recorded_seconds_and_warns_of_rounding_and_centres(tmp_path):
    path, graph = write(tmp_path / "trips.csv", CHICAGO), grid(41.88, -87.63)
    kept, drawn = read(path, graph, rounded="keep"), read(path, graph)
    recorded = datetime(2019, 7, 1, 18, tzinfo=UTC)
    assert kept["pickup_time"].to_pylist() == [recorded] * 2
    # It rounds to the nearest quarter, and 1,080 s later it must still round to 13:15.
    assert all(-450 <= (time - recorded).total_seconds() < 270 for time in drawn["pickup_time"].to_pylist())
    assert (durations(kept), durations(drawn), kept["fare"].to_pylist()) == (
        [1080] * 2,
        [1080] * 2,
        [7.5] * 2,
    )
    rounding, centres = plan_inputs(path).warnings([300, 3600])
    assert "rounded to 15 minutes" in rounding
    assert "centres of zones" in centres
    assert plan_inputs(path).warnings(1800, has_zones=True) == [rounding]


def test_chicago_draws_from_zones_and_look_alike_records_draw_apart(tmp_path):
    table = read(write(tmp_path / "trips.csv", CHICAGO), GRAPH, zones := Zones())
    assert table["origin"].to_pylist() == [130, 130]
    assert len(set(zones.given[2])) == 2


def test_two_cities_cannot_share_a_run(tmp_path):
    write(tmp_path / "a.csv", CHICAGO)
    write(tmp_path / "b.csv", f"{ZONED}\n{TIMES},0,7,2")
    with pytest.raises(InputError, match="Run each city on its own"):
        plan_inputs(tmp_path)


@pytest.mark.parametrize(
    ("suffix", "timezone", "warning"),
    [("", "UTC", "taken as written"), ("Z", "UTC", "those of UTC,"), ("+01:00", "Etc/GMT-1", "UTC+1")],
)
def test_an_unknown_city_gets_a_stand_in_clock_and_a_warning(suffix, timezone, warning, tmp_path):
    berlin = grid(52.5, 13.4)
    path = write(tmp_path / "trips.csv", as_text([record(graph=berlin)], time=lambda time: f"{time}{suffix}"))
    assert plan_inputs(path).timezone == timezone
    assert warning in plan_inputs(path).warnings(300)[0]
    assert read(path, berlin)["hour"].to_pylist() == [19]
    assert plan_inputs(path, ReadOptions(timezone=NEW_YORK)).warnings(300) == []
