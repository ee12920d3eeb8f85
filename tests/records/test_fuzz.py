"""Seeded damage. The outcome is always a result that accounts for every record, or a clear error.

SHAREABILITY_FUZZ multiplies the number of cases.
"""

import csv
import gzip
import io
import os
import random
import zipfile
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.records import GRAPH, as_text, counts, read, records, write

from shareability.plumbing.delimited.fields import parts_of
from shareability.plumbing.delimited.lines import line_blocks
from shareability.records import REASONS, diagnose, inspection, plan_inputs
from shareability.records.times import parse_times
from shareability.vocabulary.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

SCALE = int(os.environ.get("SHAREABILITY_FUZZ", "1"))
ROWS = records(8)
ODD = [
    *(
        "",
        " ",
        '"',
        '""',
        "'",
        ",",
        ";",
        "\t",
        "\x00",
        "\ufeff",
        "é",
        "٣",
        "²",
        "-",
        "()",
        "%",
        "\\",
        "[",
        "=1+1",
    ),
    *("nan", "inf", "-0", "1e999", "1e308", "9" * 25, "1,2,3", "0x10", "1449000000", "24:00", "12:00 pm"),
    *("9999-12-31 23:59:59", "0001-01-01 00:00:00", "1970-01-01 00:00:00", "2199-12-31 23:59:59+14:00"),
    *("01/02/2015 10:00", "13/13/13 13:13", "2015-12-01T10:00:00+99:99", "2015-12-01 10:00-0:00", "x" * 5000),
]


def outcome(path):
    try:
        plan, table = plan_inputs(path), read(path)
        diagnose(plan, GRAPH, counts(table))
        list(inspection.describe(plan))
    except InputError as error:
        message = str(error)
    else:
        table.validate(full=True)
        assert set(counts(table)) <= {None, *REASONS}
        assert table["trip_id"].is_valid().equals(table["reason"].is_null())
        return table
    assert path.name in message
    assert "\n" in message  # The cure.
    return None


def damaged(content, draw):
    content = bytearray(content)
    for _ in range(draw.choice([1, 1, 3, 20])):
        at = draw.randrange(len(content) + 1)
        insert = draw.choice([draw.randbytes(1), draw.choice([*ODD[:20], "\n", "\r"]).encode(), b""])
        content[at : at + draw.choice([0, len(insert), len(insert), len(insert), 40])] = insert
    return bytes(content[: draw.choice([None, None, None, draw.randrange(len(content) + 1)])])


def sound_files():
    text, packed, table = as_text(ROWS), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("trips.csv"), text)
    pq.write_table(pa.Table.from_pylist(ROWS), table, compression="none")
    american = as_text(ROWS, ";", "{:%m/%d/%Y %I:%M:%S %p}".format, quoting=csv.QUOTE_ALL)
    texts = text.encode(), american.encode(), text.encode("utf-16")
    return *texts, gzip.compress(text.encode(), mtime=0), packed.getvalue(), table.getvalue()


@pytest.mark.parametrize("kind", range(6), ids=["plain", "quoted", "UTF-16", "gzip", "zip", "Parquet"])
def test_damaged_bytes(kind, tmp_path):
    content = sound_files()[kind]
    for seed in range(15 * SCALE):
        outcome(write(tmp_path / f"seed-{seed}", damaged(content, random.Random(seed))))


def test_odd_values_lose_no_record(tmp_path):
    results = 0
    for seed in range(40 * SCALE):
        draw = random.Random(seed)
        names = {"note": draw.choice(["note", "duration", "date", "trip_miles"])}
        rate = draw.choice([0.03, 0.3])
        rows = [
            {names.get(k, k): draw.choice(ODD) if draw.random() < rate else v for k, v in row.items()}
            for row in ROWS
        ]
        if (
            table := outcome(write(tmp_path / f"seed-{seed}", as_text(rows, draw.choice(",;\t"))))
        ) is not None:
            assert table["record"].to_pylist() == list(range(2, 10)), seed
            results += 1
    assert results >= 25 * SCALE


def test_odd_values_among_rounded_records_and_points_lose_none(tmp_path):
    odd = [*ODD, "POINT (1e999 nan)", "POINT (1e300 -1e300)", "[[", "{}", "01ff", "[1]", "(1, 2)"]
    results = 0
    for seed in range(5 * SCALE):
        draw, rows = random.Random(seed), []
        for row in records(60, seed):
            times = {name: row[name].replace(minute=0, second=0) for name in ("pickup_time", "dropoff_time")}
            points = {
                f"{end}_point": f"POINT ({row[f'{end}_lon']:.2f} {row[f'{end}_lat']:.2f})"
                for end in ("pickup", "dropoff")
            }
            whole = times | points | {"duration": 700, "trip_km": 2, "status": "done", "max_wait_s": 60}
            rows.append({k: draw.choice(odd) if draw.random() < 0.02 else v for k, v in whole.items()})
        if (table := outcome(write(tmp_path / f"seed-{seed}", rows))) is not None:
            assert table["record"].to_pylist() == list(range(2, 62)), seed
            results += 1
    assert results >= 3 * SCALE


ODD_COLUMNS = [
    pa.nulls(8),
    pa.array([True, None] * 4),
    pa.array([2**64 - 1, 0] * 4, pa.uint64()),
    pa.array([-(2**63), 2**63 - 1] * 4),
    pa.array([float("nan"), float("inf"), 1e300, -0.0] * 2),
    pa.array([1.5] * 8, pa.float32()).cast(pa.float16()),
    pa.array([b"\xff", None] * 4),
    pa.array([[1], None] * 4),
    pa.array([{"a": 1}] * 8),
    pa.array([2**31 - 1, 16_000] * 4, pa.date32()),
    pa.array([60, None] * 4, pa.time32("ms")),
    pa.array([2**62, -(2**62)] * 4, pa.timestamp("ms")),
    pa.array([1_449_000_000_000, None] * 4, pa.timestamp("ms", "Not/AZone")),
    pa.array([2**62, 600] * 4, pa.duration("s")),
]


@pytest.mark.parametrize("column", ODD_COLUMNS, ids=lambda column: str(column.type))
def test_any_parquet_type_in_any_role(column, tmp_path):
    for name in (
        ("pickup_time", "dropoff_time", "pickup_lat"),
        ("passengers", "vehicle_id", "duration", "date", "note"),
    ):
        for changed in name if name[0] == "pickup_time" else [" ".join(name)]:
            columns = pa.Table.from_pylist(ROWS).to_pydict() | dict.fromkeys(changed.split(), column)
            pq.write_table(pa.table(columns), path := tmp_path / f"{changed}.parquet")
            table = outcome(path)
            assert table is None or len(table) == 8


def test_splitting_equals_the_csv_module_at_any_block_size():
    for seed in range(100 * SCALE):
        draw = random.Random(seed)
        rows = [
            ["id", *("".join(draw.choices('ab ,"é', k=draw.randrange(5))) for _ in range(3))]
            for _ in range(draw.randint(1, 9))
        ]
        csv.writer(text := io.StringIO(), lineterminator=draw.choice(["\n", "\r\n", "\r"])).writerows(rows)
        content, size = text.getvalue().encode(), draw.randint(1, 80)
        chunks = (content[at : at + size] for at in range(0, len(content), size))
        found = [
            [field or "" for field in row]
            for part in parts_of(line_blocks(chunks, "utf-8", "x"), ",", 4, "x", 0)
            for batch in part.split()
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        ]
        assert found == rows, seed


@pytest.mark.parametrize(
    ("pattern", "time_format"),
    [
        ("%Y/%m/%d %H:%M:%S", None),
        ("%m/%d/%Y %I:%M:%S %p", "month-first"),
        ("%d.%m.%Y, %H:%M:%S", "day-first"),
        ("%a, %d %B %Y %H:%M:%S", None),
        ("%b %d, %Y %I:%M:%S%p", None),
        ("%S|%M|%H|%d|%m|%Y", "%S|%M|%H|%d|%m|%Y"),
    ],
)
def test_times_come_back_as_strftime_wrote_them(pattern, time_format):
    seconds = random.Random(0).sample(range(4 * 10**9), 1000 * SCALE)
    written = pa.array([(datetime(1970, 1, 1) + timedelta(seconds=n)).strftime(pattern) for n in seconds])
    assert (parse_times(written, time_format).micros // 10**6).tolist() == seconds
