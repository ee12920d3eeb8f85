"""However a file spells its records, the trips are those of the clean file."""

import csv
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from support.records import NEW_YORK, as_text, counts, read, record, records, trips_of, write

from shareability.records import ReadOptions, plan_inputs
from shareability.vocabulary.errors import InputError

ROWS = records()
CLEAN = as_text(ROWS)
HEADER, *LINES = CLEAN.splitlines()


def local(time):
    return time.replace(tzinfo=ZoneInfo(NEW_YORK))


def timed(spell):
    return as_text(ROWS, time=(lambda time: time.strftime(spell)) if isinstance(spell, str) else spell)


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ë", "e\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": as_text(ROWS, "\t"),
    "bars": as_text(ROWS, "|"),
    "decimal commas": as_text(ROWS, ";", number=german),
    "quoted decimal commas": as_text(ROWS, number=german),
    "thousands": as_text(ROWS, number="{:,}".format),
    "exponents": as_text(ROWS, number="{:.12E}".format),
    "brackets for minus": as_text(ROWS, number=lambda x: f"({-x})" if x < 0 else f"${x}"),
    "full-width digits": CLEAN.replace("40.7", "４０．７"),
    "all quoted": as_text(ROWS, quoting=csv.QUOTE_ALL),
    "quoted and padded": as_text(ROWS, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "padded fields": CLEAN.replace(",", " , "),
    "header in words": as_text(ROWS, header=lambda name: f" {name.replace('_', ' ').upper()} "),
    "title": "Trips, December 2015\nExported by: dispatch\n\n" + CLEAN,
    "separator line": "sep=;\n" + as_text(ROWS, ";"),
    "empty rows": "\n".join([HEADER, "", *LINES[:5], ",,,,,,,,,", "  ", *LINES[5:], "", ""]),
    "extra trailing fields": "\n".join([HEADER, *(line + ",,x" for line in LINES)]),
    "last field left out": "\n".join([HEADER, *(line.rpartition(",")[0] for line in LINES)]),
    "columns reversed": as_text([dict(reversed(row.items())) for row in ROWS]),
    "line breaks in a field": as_text([row | {"note": 'a "b",\nc'} for row in ROWS]),
    "stray quotes": CLEAN.replace("café 3\n", '"café\n').replace("café 9\n", '5" tyre\n'),
    "ISO with T and fraction": timed("%Y-%m-%dT%H:%M:%S.250"),
    "ISO with offset": timed(lambda time: local(time).isoformat()),
    "ISO in UTC": timed(lambda time: f"{local(time).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
    "BigQuery": timed(lambda time: f"{local(time).astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"),
    "offset and zone name": timed(lambda time: f"{local(time):%F %T %z %Z}"),
    "US with AM and PM": timed("%m/%d/%Y %I:%M:%S %p"),
    "day first": timed("%d/%m/%Y %H:%M:%S"),
    "day first with dots": timed("%d.%m.%Y %H:%M:%S"),
    "named month": timed("%d %b %Y %H:%M:%S"),
    "compact": timed("%Y%m%d%H%M%S"),
    "epoch seconds": timed(lambda time: int(local(time).timestamp())),
    "epoch milliseconds": timed(lambda time: int(local(time).timestamp()) * 1000),
    "epoch nanoseconds": timed(lambda time: int(local(time).timestamp()) * 10**9),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return trips_of(read(write(tmp_path_factory.mktemp("clean") / "trips.csv", CLEAN)))


def test_the_clean_file_gives_its_own_values(clean):
    rows = sorted(ROWS, key=lambda row: row["pickup_time"])
    for trip, row in zip(clean, rows, strict=True):
        assert trip["trip_id"] == local(row["pickup_time"]).timestamp() * 10**6
        assert (trip["pickup_time"], trip["dropoff_time"]) == (
            local(row["pickup_time"]),
            local(row["dropoff_time"]),
        )
        assert (trip["day"], trip["hour"]) == (row["pickup_time"].date(), row["pickup_time"].hour)
        assert all(trip[name] == row[name] for name in ("passengers", "fare", "vehicle_id"))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_same_trips_as_the_clean_file(spelling, clean, tmp_path):
    table = read(write(tmp_path / "trips.csv", SPELLINGS[spelling]))
    assert counts(table) == {None: len(ROWS)}
    assert trips_of(table) == clean


@pytest.mark.parametrize(
    ("text", "time_format"),
    [
        (timed("%H.%M.%S on %d-%m-%y"), "%H.%M.%S on %d-%m-%y"),
        (timed(lambda time: f"{local(time).astimezone(UTC):%T, %F} +0000 UTC"), "%T, %F +0000 UTC"),
        (timed("%y/%m/%d %H:%M:%S"), "year-first"),
        (timed(lambda time: (time - datetime(1899, 12, 30)).total_seconds() / 86_400), "excel"),
    ],
    ids=["pattern", "spelled zone", "year first", "excel"],
)
def test_a_time_format_is_asked_for_and_then_used(text, time_format, clean, tmp_path):
    path = write(tmp_path / "trips.csv", text)
    with pytest.raises(InputError, match=r"(?s)trips\.csv.*--time-format"):
        plan_inputs(path)
    assert trips_of(read(path, time_format=time_format)) == clean


def test_quotes_within_a_field_are_kept(tmp_path):
    names = ['say "hi"', '"Star" cab', 'a "b" c', "O'Neil's"]
    path = write(tmp_path / "trips.csv", [record(vehicle_id=name) for name in names])
    assert read(path)["vehicle_id"].to_pylist() == names


def test_a_chosen_code_page(tmp_path):
    path = write(tmp_path / "trips.csv", as_text([record(vehicle_id="Волга")]).encode("cp1251"))
    assert read(path, encoding="cp1251")["vehicle_id"].to_pylist() == ["Волга"]


def dated(path, *dates):
    rows = [record(pickup_time=f"{date} 19:00:07", dropoff_time=f"{date} 19:10:07") for date in dates]
    return write(path, rows)


def days(table):
    return [str(day) for day in table["day"].to_pylist()]


def test_day_and_month_are_never_guessed(tmp_path):
    path = dated(tmp_path / "trips.csv", "01/01/2024", "01/02/2024")
    with pytest.raises(InputError, match="01/02/2024, whose day and month cannot be told apart"):
        plan_inputs(path)
    assert days(read(path, time_format="day-first")) == ["2024-01-01", "2024-02-01"]
    assert days(read(path, time_format="month-first")) == ["2024-01-01", "2024-01-02"]


def test_dates_that_read_alike_need_no_format(tmp_path):
    assert days(read(dated(tmp_path / "trips.csv", "03/03/2024"))) == ["2024-03-03"]


def test_a_drop_off_after_midnight_is_not_guessed_either(tmp_path):
    row = record(pickup_time="03/03/2024 23:55", dropoff_time="03/04/2024 00:05")
    with pytest.raises(InputError, match="03/04/2024, whose day and month"):
        plan_inputs(write(tmp_path / "trips.csv", [row]))


def test_a_late_date_settles_the_order_unless_the_search_stops_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr("shareability.records.shape.BLOCK_BYTES", 20_000)
    path = dated(tmp_path / "trips.csv", *["02/02/2024"] * 3000, "02/03/2024", "02/13/2024")
    assert days(read(path))[-2:] == ["2024-02-03", "2024-02-13"]
    with pytest.raises(InputError, match="--time-format"):
        plan_inputs(path, most_records=500)


def test_a_file_follows_its_neighbours_only_if_they_agree(tmp_path):
    dated(tmp_path / "a.csv", "01/02/2024")
    dated(tmp_path / "b.csv", "13/02/2024")
    assert days(read(tmp_path)) == ["2024-02-01", "2024-02-13"]
    dated(tmp_path / "c.csv", "02/14/2024")
    with pytest.raises(InputError, match=r"a\.csv has dates such as 01/02/2024"):
        plan_inputs(tmp_path)
    assert days(read([tmp_path / "b.csv", tmp_path / "c.csv"])) == ["2024-02-13", "2024-02-14"]


def test_two_orders_in_one_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="more than one order: 13/02/2024 and 02/14/2024"):
        plan_inputs(dated(tmp_path / "trips.csv", "13/02/2024", "02/14/2024"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "not a known time zone"),
        ({"timezone": "../etc"}, "not a known time zone"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"time_format": "%d/%m"}, "does not spell a date"),
        ({"columns": {"pickup": "x"}}, "unknown role 'pickup'"),
        ({"columns": {"fare": "price"}}, "no file has such a column"),
        ({"start": datetime(2016, 1, 1), "end": datetime(2016, 1, 1)}, "is not before --to"),
    ],
)
def test_nonsensical_options(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plan_inputs(write(tmp_path / "trips.csv", CLEAN), ReadOptions(**options))
