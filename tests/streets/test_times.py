import re

import numpy as np
import pandas as pd
import pytest
from support.maps import NODES_CSV, STREETS_CSV, lattice_graph

from shareability.streets import read_street_times, read_streets
from shareability.vocabulary.errors import InputError

GRAPH = lattice_graph(2, 1)  # Two streets: 10 -> 20 and 20 -> 10.
ROWS = [f"{a},{b},{hour},{a + hour}.5" for hour in range(24) for a, b in ((10, 20), (20, 10))]
SECONDS = np.arange(24)[:, None] + [10.5, 20.5]


@pytest.fixture
def read(tmp_path):
    def run(rows, header="source,target,hour,seconds", graph=GRAPH):
        (tmp_path / "times.csv").write_text("\n".join([header, *rows]))
        return read_street_times(tmp_path / "times.csv", graph)

    return run


def test_rows_may_come_in_any_order_and_repeat(read):
    times = read(ROWS[::-1] + ROWS[:3])
    assert not times.by_day_type
    assert np.array_equal(times.seconds, SECONDS)


def test_parquet(read, tmp_path):
    read(ROWS)
    table = pd.read_csv(tmp_path / "times.csv").astype(
        {"source": float, "hour": "int8", "seconds": "float32"}
    )
    table.assign(day_type=pd.Categorical(["all"] * 48)).to_parquet(tmp_path / "times.parquet")
    assert np.array_equal(read_street_times(tmp_path / "times.parquet", GRAPH).seconds, SECONDS)


def test_day_types_give_72_slices_and_all_fills_in(read):
    rows = [f"{row},all" for row in ROWS] + ["10,20,8,99, Saturday", "20,10,23,77,sunday"]
    times = read(rows, "source,target,hour,seconds,day_type")
    expected = np.tile(SECONDS, (3, 1))
    expected[24 + 8, 0], expected[48 + 23, 1] = 99, 77
    assert np.array_equal(times.seconds, expected)
    assert times.seconds[times.slice_of(np.datetime64("2015-12-05"), 8), 0] == 99


def test_a_missing_day_type_is_a_gap(read):
    header = "source,target,hour,seconds,day_type"
    with pytest.raises(InputError, match=r"every street lacks all hours \(sunday\)"):
        read([f"{row},{day}" for row in ROWS for day in ("weekday", "saturday")], header)
    with pytest.raises(InputError, match="line 2: day_type 'monday' is not a day type"):
        read([f"{row},monday" for row in ROWS], header)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:3] + ROWS[4:-1], "2 of 48 times are missing, on 1 of 2 streets.\n  20 -> 10 lacks hour 1, 23"),
        (ROWS[:-2], "every street lacks hour 23"),
        ([*ROWS, "10,30,0,5", "10,30,1,5"], "2 row(s) for 1 street(s) that the map lacks"),
        ([*ROWS, "10,30,0,5"], "The first is 10 -> 30, in line 50"),
        (["10,20,0,0", "20,10,0,-4", *ROWS[2:]], "line 2: seconds '0' is not above 0. 2 rows"),
        (["10,20,0,", *ROWS[1:]], "line 2: seconds is empty"),
        (["10,20,0,inf", *ROWS[1:]], "line 2: seconds 'inf' is over a day"),
        ([*ROWS, "10,20,24,5"], "line 50: hour '24' is not from 0 to 23"),
        ([*ROWS, "10,20,3,5"], "line 50: seconds '5' differs from an earlier row's"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_fault_is_reported_precisely(read, rows, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(rows)


def test_times_for_streets_that_the_graph_dropped_are_no_fault(read, tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES_CSV + "4,41,-74\n")
    (tmp_path / "streets.csv").write_text(STREETS_CSV + "1,4,\n1,1,\n")
    streets = [line.rpartition(",")[0] for line in (tmp_path / "streets.csv").read_text().split()[1:]]
    rows = [f"{ends},{hour},{7 if ends != '1,1' else 0}" for ends in streets for hour in range(24)]
    assert np.array_equal(read(rows, graph=read_streets(tmp_path)[0]).seconds, np.full((24, 4), 7))


def test_the_papers_times_are_read_as_pandas_reads_them(data):
    graph, _ = read_streets(data / "manhattan")
    path = data / "manhattan/weekday_times.csv.gz"
    expected = pd.read_csv(path).pivot(index="hour", columns=["source", "target"], values="seconds")
    assert np.array_equal(read_street_times(path, graph).seconds, expected.sort_index(axis=1))
