from datetime import timedelta

import pyarrow as pa
import pytest
from support.records import NEW_YORK, read, record, records

from shareability.vocabulary.errors import InputError


def leads(rows, **options):
    """The seconds from each request to its pickup."""
    found = read(pa.Table.from_pylist(rows), timezone=NEW_YORK, **options).to_pylist()
    return [
        row["request_time"] and (row["pickup_time"] - row["request_time"]).total_seconds() for row in found
    ]


def booked(rows, name="booked_at", lead_s=900):
    return [row | {name: row["pickup_time"] - timedelta(seconds=lead_s)} for row in rows]


def test_request_times_are_read_only_when_asked_for():
    assert leads(booked(records(3))) == [None] * 3
    assert leads(booked(records(3)), bookings=True) == [900] * 3
    assert leads(booked(records(3), "heard"), columns={"request_time": "heard"}) == [900] * 3


def test_a_late_request_is_at_its_pickup_an_empty_one_is_none_and_a_bad_one_is_rejected():
    times = ["2015-12-13 19:05:00", "", "soon", "2015-12-13 19:00:00"]
    rows = [record(origin=at, request_time=time) for at, time in enumerate(times)]
    assert leads(rows, bookings=True) == [0, None, None, 7]
    found = read(pa.Table.from_pylist(rows), timezone=NEW_YORK, bookings=True)
    assert found["detail"].to_pylist() == [None, None, "column request_time is 'soon'", None]


@pytest.mark.parametrize("lead_s", [0, 1800])
def test_a_rounded_request_moves_with_its_pickup(lead_s):
    rows = [record(f"2015-12-13 {9 + at // 4:02}:{at % 4 * 15:02}", 900) for at in range(30)]
    assert leads(booked(rows, lead_s=lead_s), bookings=True) == [lead_s] * 30


def test_a_time_of_day_may_be_of_the_evening_before():
    times = {"pickup_time": "00:10:07", "dropoff_time": "00:20:00", "request_time": "23:50:07"}
    assert leads([record(**times, date="2015-12-13")], bookings=True) == [1200]


@pytest.mark.parametrize(
    ("changes", "said"), [({}, "no such column beside"), ({"request_time": "early"}, "no readable time")]
)
def test_bookings_need_their_times(changes, said):
    with pytest.raises(InputError, match=said):
        leads([record(**changes)], bookings=True)
