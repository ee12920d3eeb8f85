import datetime as dt
import random

import h5py
import numpy as np
import pyarrow as pa
import pytest
from support.records import NEW_YORK, Zones, counts, read, records, write

from shareability.records import ReadOptions, plan_inputs
from shareability.vocabulary.errors import InputError

DAY = dt.date(2015, 12, 1)
MORNING = {"start": dt.datetime(2015, 12, 1, 7), "end": dt.datetime(2015, 12, 1, 9)}


def expand(path, count="trips", columns=None, **options):
    return read(
        path, zones=Zones(), timezone=NEW_YORK, columns={"count": count, **(columns or {})}, **options
    )


def trips_in(found):
    trips = found.filter(found["reason"].is_null()).to_pandas()
    wall = trips.pickup_time.dt.tz_convert(NEW_YORK).dt.tz_localize(None)
    assert (wall.dt.hour == trips.hour).all()
    return trips.assign(hours=(wall - dt.datetime(2015, 12, 1)).dt.total_seconds() / 3600)


def flows(found):
    return trips_in(found).value_counts(["origin_zone", "destination_zone"]).to_dict()


@pytest.mark.parametrize(
    ("header", "period", "options", "hours"),
    [
        ("hour", "7", {"date": DAY}, (7, 8)),
        ("hour,today", "7,9", {"date": DAY}, (7, 8)),
        ("tod", "07:00-09:00", {"date": DAY}, (7, 9)),
        ("date,hour", "2015-12-01,23", {}, (23, 24)),
        ("start_hour,end_hour", "7,10", {"date": DAY}, (7, 10)),
        ("period_start,period_end", "2015-12-01 07:00,2015-12-01 09:30", {}, (7, 9.5)),
        ("start_time,end_time", "19:00,07:00", {"date": DAY}, (19, 31)),
        ("start,end", "16:00,24:00", {"date": DAY}, (16, 24)),
        ("period", "07:00-09:00", {"date": DAY}, (7, 9)),
        ("time", "2015-12-01 07:15", {}, (7.25, 7.5)),
        ("purpose", "work", MORNING, (7, 9)),
        ("period", "AM", MORNING | {"columns": {"pickup_time": "none"}}, (7, 9)),
        (
            "a,b",
            "07:03,07:33",
            {"date": DAY, "columns": {"pickup_time": "a", "period_end": "b"}},
            (7.05, 7.55),
        ),
    ],
)
def test_a_rows_trips_fill_its_period_evenly(tmp_path, header, period, options, hours):
    path = write(
        tmp_path / "od.csv", f"origin,destination,{header},trips\n1,2,{period},900\n2,5,{period},3\n"
    )
    found = expand(path, **options)
    assert flows(found) == {("1", "2"): 900, ("2", "5"): 3}
    trips = trips_in(found)
    assert np.histogram(trips.hours, 3, hours)[0] == pytest.approx([301] * 3, rel=0.2)
    assert trips.hours.between(*hours, "left").all()
    assert trips[["duration_modelled", "positions_drawn", "times_drawn"]].all(axis=None)


@pytest.mark.parametrize(
    ("header", "fields"),
    [
        ("start_time,end_time", "2015-12-01 07:13:05,2015-12-01 07:23:05"),
        ("pickup_time,dropoff_time", "2015-12-01 07:00,2015-12-01 07:10"),
        ("start_time,end_time,travel_time_min", "2015-12-01 07:00,2015-12-01 08:00,10"),
    ],
)
def test_a_rows_own_duration_is_that_of_its_trips(tmp_path, header, fields):
    trips = trips_in(expand(write(tmp_path / "od.csv", f"o,d,{header},trips\n1,2,{fields},200\n")))
    assert set((trips.dropoff_time - trips.pickup_time).dt.total_seconds()) == {600}
    assert (len(trips), round(trips.hours.min()), round(trips.hours.max())) == (200, 7, 8)


def test_fractions_are_chances_and_order_does_not_matter():
    rows = [{"o": o, "d": d, "hour": 8, "trips": 0.3 + o % 2} for o in range(30) for d in range(30) if o != d]
    found = expand(pa.Table.from_pylist(rows), date=DAY)
    assert counts(found) == pytest.approx(
        {None: 0.8 * len(rows), "count of zero": 0.35 * len(rows)}, rel=0.07
    )
    assert all(trips - int(o) % 2 in (0, 1) for (o, _), trips in flows(found).items())
    random.Random(0).shuffle(rows)
    again, other = (expand(pa.Table.from_pylist(rows), date=DAY, seed=seed) for seed in (0, 1))
    assert sorted(trips_in(again).trip_id) == sorted(trips_in(found).trip_id)
    assert flows(other) != flows(found)


def test_every_row_is_accounted_for(tmp_path):
    rows = ['1,2,7,"1,200"', "1,3,7,0", "1,4,7,", "1,5,7,-2", "1,6,7,many", "1,99,7,4", "1,7,x,5", "1,8,9,6"]
    path = write(tmp_path / "od.csv", "\n".join(["origin,destination,hour,trips", *rows, "1,8,9,0"]))
    found = expand(path, date=DAY, end=dt.datetime(2015, 12, 1, 7, 30))
    tally = counts(found)
    assert tally[None] + tally["outside period"] + tally.get("unknown zone", 0) == 1200 + 4 + 6 + 1
    assert tally[None] == pytest.approx(600, rel=0.1)
    assert (tally["count of zero"], tally["unparsable"]) == (2, 3)
    assert "column trips is 'many'" in found["detail"].to_pylist()


def test_rows_that_differ_in_any_column_add_up(tmp_path):
    path = write(tmp_path / "od.csv", "o,d,hour,why,trips\n1,2,7,work,3\n1,2,7,shop,3\n1,2,7,shop,3\n")
    assert counts(found := expand(path, date=DAY)) == {None: 6, "exact duplicate": 3}
    assert trips_in(found).hours.is_unique


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("o,d,hour,trips\n1,2,7,1e15", "and the limit is 20,000,000"),
        ("o,d,hour,trips\n1,2,7,15000000\n1,2,8,15000000", "counts 30,000,000 trips on one day"),
        ("o,d,hour,flow\n1,2,7,3", "--count names 'trips', but"),
        ("o;d;hour;trips\n1;2;7;1.200\n1;3;7;30", "1.200 in column trips, which may be thousands"),
        ("o\td\thour\ttrips\n1\t2\t7\t30\n1\t3\t7\t1,200", "1,200 in column trips, which may be"),
        ("o,d,hour,trips\n1,2,0700,5\n1,3,0730,3", "write 0700 as 07:00"),
        ("o,d,trips\n1,2,3", "does not say when its trips start"),
        ("o,d,period,trips\n1,2,AM,3\n1,3,AM,3\n1,2,PM,3", "no readable period in column period"),
    ],
)
def test_refusals(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        expand(write(tmp_path / "od.csv", content), date=DAY)


@pytest.mark.parametrize(("other", "trips"), [("30,5", 1230.5), ("0.125", 1.325), ("30.25", 31.45)])
def test_other_counts_settle_what_a_mark_means(tmp_path, other, trips):
    path = write(tmp_path / "od.csv", f"o;d;hour;trips\n1;2;7;1.200\n1;3;7;{other}")
    assert counts(expand(path, date=DAY))[None] == pytest.approx(trips, abs=2)


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("weekday", {"date": DAY}),
        ("period", MORNING | {"columns": {"count": "trips", "pickup_time": "none"}}),
    ],
)
def test_rows_of_several_days_that_fall_into_one_get_a_doubt(tmp_path, column, options):
    path = write(tmp_path / "od.csv", f"o,d,hour,{column},trips\n1,2,7,A,3\n1,2,7,B,4")

    def notes(**more):
        given = {"columns": {"count": "trips"}} | options | more
        return " ".join(plan_inputs(path, ReadOptions(NEW_YORK, **given)).notes)

    assert f"Take one with --where {column}=A" in notes()
    assert "Take one" not in notes(where=((column, ("A",)),))


def test_a_count_that_is_not_named_gets_a_doubt(tmp_path):
    def notes(count):
        table = pa.Table.from_pylist([row | {"trip_count": count} for row in records()])
        return " ".join(plan_inputs(table, ReadOptions(NEW_YORK)).notes)

    assert "add up to 120. Each row is taken as one trip" in notes(4)
    assert "--count" not in notes(1)
    with pytest.raises(InputError, match="pass --count flow"):
        read(write(tmp_path / "od.csv", "origin,destination,hour,flow\n1,2,7,3"))


def write_omx(path, lookups, **attributes):
    with h5py.File(path, "w") as file:
        file.attrs.update(OMX_VERSION=np.bytes_("0.2"), SHAPE=np.array([3, 3], np.int32))
        taxi = [[0, 4, 0], [np.nan, 0, -1], [2, 0, 0]]
        file.create_dataset("data/taxi", data=taxi, chunks=True, compression="gzip").attrs["NA"] = -1
        file["data/car"] = np.full((3, 3), 9, np.int32)
        for name, labels in lookups.items():
            file.create_dataset(f"lookup/{name}", data=labels).attrs.update(attributes.get(name, {}))
    return path


@pytest.mark.parametrize(
    ("lookups", "attributes", "expected"),
    [
        ({}, {}, "1 2 3 1"),
        ({"NO": [11, 7, 20]}, {}, "11 7 20 11"),
        ({"zone": [b"a", b"a", b"b"], "ids": [b"11", b"7", b"20"]}, {}, "11 7 20 11"),
        ({"p": [4.0, 5, 6], "a": [7, 8, 9]}, {"p": {"DIM": "row"}, "a": {"DIM": 1}}, "4 8 6 7"),
    ],
)
def test_omx(tmp_path, lookups, attributes, expected):
    found, zones = (
        expand(write_omx(tmp_path / "od.omx", lookups, **attributes), "taxi", **MORNING),
        expected.split(),
    )
    assert flows(found) == {tuple(zones[:2]): 4, tuple(zones[2:]): 2}
    assert counts(found) == {None: 6}


def test_omx_leaves_no_choice_to_chance(tmp_path):
    path = write_omx(tmp_path / "od.omx", {"old": [4, 5, 6], "new": [7, 8, 9]})
    with pytest.raises(InputError, match="with --count: car, taxi"):
        read(path)
    with pytest.raises(InputError, match="Its columns are: origin_new, origin_old"):
        expand(path, "taxi", **MORNING)
    named = {"pickup_zone": "origin_new", "dropoff_zone": "destination_new"}
    assert flows(expand(path, "taxi", named, **MORNING)) == {("7", "8"): 4, ("9", "7"): 2}
    with pytest.raises(InputError, match="cannot be read as OMX"):
        expand(write(tmp_path / "cut.omx", path.read_bytes()[:900]), "taxi", **MORNING)


def test_omx_follows_no_link_to_another_file(tmp_path):
    with h5py.File(tmp_path / "link.omx", "w") as file:
        file["data/taxi"] = h5py.ExternalLink(write_omx(tmp_path / "od.omx", {}), "data/taxi")
    with pytest.raises(InputError, match="holds no records"):
        expand(tmp_path / "link.omx", "taxi", **MORNING)
