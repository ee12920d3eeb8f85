"""An output folder may have any name."""

import pytest
from support.stores import DAYS, commit, marks, s3_server

import shareability
from shareability.plumbing.files import Location

PLAIN, ESCAPED = "a b #?[x]*{y}+:'é東 100% day=1", "a%20b%25 #?[x]*\\é"


@pytest.mark.parametrize("name", [PLAIN, ESCAPED, "two\nlines", "_hidden"])
def test_on_a_local_disk(tmp_path, name):
    commit(tmp_path / "a b% #?[x]*/é", 7)  # Where a reader that decodes the name would look.
    for mark in (1, 2):
        commit(tmp_path / name, mark)
    (tmp_path / "link").symlink_to(tmp_path / name)
    assert marks(tmp_path / name) == marks(tmp_path / "link") == [1, 2]


@pytest.mark.parametrize("name", [PLAIN, ESCAPED, "_hidden"])
@pytest.mark.parametrize("table_format", ["delta", "parquet"])
def test_in_spark(spark, tmp_path, name, table_format):
    commit(tmp_path / name, 1, table_format)
    rows = shareability.open_tables(tmp_path / name, spark).sql("SELECT string(day), trip_id FROM trips")
    assert sorted(map(tuple, rows.collect())) == sorted((day, 1) for day in DAYS * 2)


def test_on_s3(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with s3_server() as settings:
        for name in (PLAIN, ESCAPED):
            out = Location.parse(f"s3a://taxi/{name}", settings)
            for mark in (1, 2):
                commit(out, mark)
            assert marks(out) == [1, 2]
