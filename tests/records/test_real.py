"""The published samples and the reference day."""

import csv
import re
from datetime import datetime

import pyarrow.parquet as pq
import pytest
from support.records import NEW_YORK, counts, read

from shareability.method.tally import Tally
from shareability.records import plan_inputs
from shareability.streets import read_streets
from shareability.vocabulary.errors import InputError
from shareability.zones import read_zones


@pytest.fixture(scope="module")
def manhattan(data):
    return read_streets(str(data / "manhattan"))[0]


def test_the_reference_day_and_its_evening(data, manhattan):
    path = data / "nyc" / "yellow_2015-12-01.csv.gz"
    day = counts(read(path, manhattan, keep_reversals=True))
    hour = {"start": datetime(2015, 12, 1, 19), "end": datetime(2015, 12, 1, 20)}
    evening = counts(read(path, manhattan, keep_reversals=True, **hour))
    assert (day[None], evening[None]) == (283_426, 18_475)
    assert sum(day.values()) == sum(evening.values()) == 370_999


def test_the_note_on_max_snap_foretells_the_whole_day(data, manhattan):
    path = data / "nyc" / "yellow_2015-12-01.csv.gz"
    (note,) = (tally := Tally.of(read(path, manhattan))).judge(plan_inputs(path), manhattan)
    foretold = int(re.search(r"--max-snap 150 would keep about ([\d,]+)", note)[1].replace(",", ""))
    gained = Tally.of(read(path, manhattan, max_snap_m=150)).reasons[None] - tally.reasons[None]
    assert foretold == pytest.approx(gained, rel=0.15)


def first_time_and_count(path):
    """The first record's first time and the number of records, by other means than the reader's."""
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        return table.column(1)[0].as_py(), len(table)
    with path.open(newline="") as file:
        rows = [row for row in csv.reader(file) if row][0 if "headerless" in path.name else 1 :]
    return datetime.fromisoformat(next(field for field in rows[0] if ":" in field)), len(rows)


def test_every_tlc_layout_in_one_run(data, manhattan):
    paths = [
        path
        for path in (data / "layouts").iterdir()
        if not path.name.startswith(("chicago", "yellow_2014_t"))
    ]
    table = read(paths, manhattan, read_zones(str(data / "zones" / "taxi_zones.zip"), manhattan))
    assert len(paths) == 19
    assert "unparsable" not in counts(table)
    rows = table.select(["file", "day", "hour", "reason"]).to_pylist()
    for path in paths:
        plan, (first, count) = plan_inputs(path), first_time_and_count(path)
        own = [row for row in rows if row["file"] == str(path)]
        assert (plan.timezone, plan.files[0].form.shape.layout.name[:3]) == (NEW_YORK, "TLC")
        assert (len(own), own[0]["day"], own[0]["hour"]) == (count, first.date(), first.hour), path
        assert any(row["reason"] is None for row in own), path


def test_chicago(data):
    plan = plan_inputs(data / "layouts" / "chicago_taxi.csv")
    assert (plan.timezone, plan.sample["reason"].null_count) == ("America/Chicago", 100)
    assert "rounded to 15 minutes" in plan.warnings(300)[0]


def test_the_truncated_archive(data, manhattan):
    with pytest.raises(InputError, match=r"yellow_2014_truncated\.csv\.gz is truncated"):
        read(data / "layouts" / "yellow_2014_truncated.csv.gz", manhattan)
