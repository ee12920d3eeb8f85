"""Files and frames of vehicles, and the fleet that they give on a day."""

import gzip
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pytest
from support.dispatching import NINE, avenue

from shareability import InputError
from shareability.dispatch.duty import on_duty, vehicles_of
from shareability.dispatch.roster import read_roster
from shareability.dispatch.shifts import checked_shift, spells
from shareability.vocabulary.scenarios import Scenario

GRAPH = avenue().streets.graph
NODE, OTHER = GRAPH.node_id[[2, 7]].tolist()
PLACE = f"{GRAPH.lat[7] + 0.0001},{GRAPH.lon[7]}"
FILE = (
    "vehicle,seats,node,lat,lon,shift_start,shift_end,tags\n"
    f'van,6,{NODE},,,6:00,14:30,"wheelchair, child seat"\n'
    f"007,,,{PLACE},10:00 PM,06:00,\n"
    ",,,,,,,\n"
    "spare\n"
)


def read(tmp_path, content):
    (file := tmp_path / "vehicles.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_roster(str(file), GRAPH)


def test_a_file_is_read_with_blanks_for_what_it_leaves_open(tmp_path):
    roster, notes = read(tmp_path, FILE)
    assert pd.DataFrame(vehicles_of(roster), dtype=object).to_dict("list") == {
        "name": ["van", "007", "spare"],
        "seats": [6, None, None],
        "node": [NODE, OTHER, None],
        "shift_start": ["06:00:00", "22:00:00", None],
        "shift_end": ["14:30:00", "06:00:00", None],
        "tags": [["child seat", "wheelchair"], [], []],
    }
    assert not notes


def test_the_same_vehicles_have_the_same_key_in_any_form(tmp_path):
    frame = pd.DataFrame(
        {
            "Vehicle ID": ["van", "007", "spare"],
            "seats": [6, None, None],
            "node": [NODE, OTHER, None],
            "shift_start": [time(6), time(22), None],
            "shift_end": pd.to_timedelta(["14:30:00", "6:00:00", None]),
            "tags": [["wheelchair", "child seat"], [], None],
        }
    )
    frame.to_parquet(tmp_path / "vehicles.parquet")
    sources = frame, frame.set_index("Vehicle ID"), pa.table(frame), str(tmp_path / "vehicles.parquet")
    texts = (
        FILE,
        FILE.encode("utf-16"),
        gzip.compress(FILE.encode()),
        FILE.replace(",", ";").replace(".", ","),
    )
    keys = {read_roster(each, GRAPH)[0].key for each in sources} | {
        read(tmp_path, each)[0].key for each in texts
    }
    assert len(keys) == 1
    assert read(tmp_path, FILE.replace("14:30", "14:31"))[0].key not in keys


def test_a_column_that_is_not_read_is_noted(tmp_path):
    assert "not read: 'seat'" in read(tmp_path, "vehicle,seat\na,4\n")[1][0]


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("vehicle,seats\na,4\n\nb,four", "line 4: seats is 'four'.\nGive a whole number"),
        ("vehicle,seats\na,0", "line 2: seats is '0'"),
        ("vehicle,seats\na,2.5", "line 2: seats is '2.5'"),
        ("vehicle,seats\na,4\n,4", "line 3: the vehicle has no name"),
        ("vehicle\na\nb\na", "line 4: the vehicle 'a' is also on line 2"),
        ("vehicle,node\na,-9", "line 2: node '-9' is not an intersection"),
        ("vehicle,lat,lon\na,10,10", "line 2: .* is no place within 1,000 m"),
        (f"vehicle,lat\na,{GRAPH.lat[0]}", "line 2: .*\nGive both"),
        ("vehicle,shift_start\na,6", "line 2: shift_start is '6'.\nGive a local time"),
        ("vehicle,shift_end\na,12:75", "shift_end is '12:75'"),
        ("vehicle,shift_end\na,2024-01-01", "shift_end is '2024-01-01'"),
        ("vehicle,shift_start,shift_end\na,06:00,2024-01-01 14:00", "of two kinds"),
        ("vehicle,shift_start,shift_end\na,2024-01-01 14:00,2024-01-01 06:00", "line 2: .* is not after"),
        ("vehicle,tags\na,x,y", "line 2: there are 3 fields"),
        ("vehicle,seats,capacity\na,4,4", "2 columns for seats"),
        ("car,seats\na,4", "no column vehicle"),
        ("vehicle,seats\n", "has no vehicles"),
        ("", "no column vehicle"),
        (b"PK\x03\x04", "\nSave the vehicles as CSV"),
        (b"PAR1 cut short", "cannot be read as a file of vehicles"),
        pytest.param("vehicle\n" + "\n".join(map(str, range(100_001))), "over 100,000 vehicles", id="many"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_the_cure(tmp_path, content, error):
    with pytest.raises(InputError, match=f"vehicles.csv.*{error}"):
        read(tmp_path, content)


def test_a_bad_frame_or_path_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"DataFrame of vehicles, row 1 .*: seats is '-1'"):
        read_roster(pd.DataFrame({"vehicle": [7, 8], "seats": [4, -1]}), GRAPH)
    with pytest.raises(InputError, match="is no file"):
        read_roster(str(tmp_path / "absent.csv"), GRAPH)


def local(text):
    return text and int(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("America/New_York")).timestamp())


@pytest.mark.parametrize(
    ("shift", "requests", "expected"),
    [
        (("06:00", "14:00"), ("00:00", "23:59"), [("10 06:00", "10 14:00")]),
        (("06:00", "14:00"), ("19:00", "20:00"), [("10 06:00", "10 14:00")]),
        (("16:00", "24:00"), ("00:00", "23:59"), [("10 16:00", "11 00:00")]),
        (("22:00", "06:00"), ("00:00", "23:59"), [("09 22:00", "10 06:00"), ("10 22:00", "11 06:00")]),
        (("22:00", "30:00"), ("04:00", "05:00"), [("09 22:00", "10 06:00")]),
        (("22:00", "06:00"), ("21:00", "23:00"), [("10 22:00", "11 06:00")]),
        (("12:00 am", "12:00 pm"), ("00:00", "23:59"), [("10 00:00", "10 12:00")]),
        (("", "00:00"), ("00:00", "23:59"), [(None, "11 00:00")]),
        (("00:00", ""), ("00:00", "23:59"), [("10 00:00", None)]),
        (("2024-03-08 06:00", "2024-03-08 14:00"), ("00:00", "23:59"), [("08 06:00", "08 14:00")]),
        (("2024-03-10T12:00Z", ""), ("00:00", "23:59"), [("10 08:00", None)]),
    ],
)
def test_shifts_follow_the_local_clock_on_the_day_that_it_changes(shift, requests, expected):
    span = [local(f"2024-03-10 {each}") for each in requests]
    found = spells(*checked_shift(*shift), date(2024, 3, 10), ZoneInfo("America/New_York"), span)
    assert found == [tuple(each and local(f"2024-03-{each}") for each in spell) for spell in expected]


def test_a_night_shift_has_a_second_row_under_the_same_name(tmp_path):
    trips = avenue().trips([-8 * 3600, 0, 14 * 3600], [3, 4, 5], [0, 0, 0])
    fleet = on_duty(Scenario(seats=4, vehicles=3, roster=read(tmp_path, FILE)[0]), trips).to_pydict()
    assert fleet["name"] == ["van", "007", "spare", "007"]
    assert fleet["seats"] == [6, 4, 4, 4]
    assert fleet["node"] == [NODE, OTHER, GRAPH.node_id[5], OTHER]
    assert fleet["shift_start"][3] == datetime.fromtimestamp(NINE + 13 * 3600, UTC)


@pytest.mark.parametrize(("count", "vans"), [(1, 1), (4, 2), (8, 4), (40, 20)])
def test_a_fleet_of_another_size_keeps_the_mix(count, vans):
    names = ["a", "a (2)", *"cdefgh"]
    roster, _ = read_roster(pd.DataFrame({"vehicle": names, "seats": [4, 8] * 4}), GRAPH)
    fleet = on_duty(Scenario(vehicles=count, roster=roster), avenue().trips([0], [0], [1])).to_pydict()
    assert fleet["seats"].count(8) == vans
    assert len(set(fleet["name"])) == count
    assert count != 8 or fleet["name"] == names
