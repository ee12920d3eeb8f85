"""With `skip_other_days`, only the files that can hold the period are read."""

from datetime import datetime

import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from support.records import records, write

from shareability.records import ReadOptions, plan_inputs

DAY = ReadOptions("UTC", start=datetime(2015, 12, 1), end=datetime(2015, 12, 2), skip_other_days=True)
NEAR = ["2015-12-01.csv", "y_2015-11-30.csv", "20151202.csv", "yellow_2015-11.csv", "201512-bikes.csv"]
NEAR += ["2015-11-20_to_2015-12-20.csv", "2015/12/01/a.csv", "undated.csv", "cab-20159999.csv"]
FAR = [
    "2015-12-03.csv",
    "y_2015_11_29.csv.gz",
    "20141201T0400.csv",
    "yellow_2016-01.parquet",
    "2015/10/b.csv",
]
FAR += ["year=2015/month=9/c.csv", "day=2015-12-09/d.csv"]


def make(folder, name):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    return folder / name


def test_files_that_are_named_for_other_days_are_not_opened(tmp_path):
    for name in NEAR:
        write(make(tmp_path, name), records(5))
    for name in FAR:
        make(tmp_path, name).write_bytes(b"PAR1 no reader could take this")
    plan = plan_inputs(tmp_path, DAY)
    assert plan.file_names == sorted(str(tmp_path / name) for name in NEAR)
    assert any(note.startswith(f"{len(FAR)} files were not read") for note in plan.notes)


def test_parquet_goes_by_its_statistics(tmp_path):
    for name, first in (("a", "2015-12-01"), ("b", "2015-12-05"), ("c", "2015-11-25")):
        rows = pyarrow.csv.read_csv(write(tmp_path / "_text.csv", records(5, first=f"{first} 12:00:00")))
        pq.write_table(rows, tmp_path / f"{name}.parquet")
    assert plan_inputs(tmp_path, DAY).file_names == [str(tmp_path / "a.parquet")]


@pytest.mark.parametrize("name", ["exported-2016-03-01.csv", "2016-03/trips.csv"])
def test_if_no_name_fits_all_are_read(tmp_path, name):
    assert plan_inputs(write(make(tmp_path, name), records(5)).parent, DAY).file_names == [
        str(tmp_path / name)
    ]
