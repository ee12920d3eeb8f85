"""The command line as a user meets it."""

import csv
import gzip
import io
import json
import shutil

import pytest
from support.folders import assert_same, contents, flags

from shareability.cli import main
from shareability.store.folder import OutputFolder


@pytest.fixture
def sql(spark, night_run, capsys):
    def query(text, *options, out=night_run):
        code = main(["sql", "--out", str(out), *options, text])
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return query


def test_the_demo_says_that_it_is_generated_and_recovers_the_trip_times(spark, tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path), "--max-delay", "300"]) == 0
    printed = capsys.readouterr()
    assert "generated" in printed.out
    assert "proved" in printed.out
    assert all(stage in printed.err for stage in ("trips", "fit", "network", "match"))
    assert (tmp_path / "report.html").exists()
    trips = OutputFolder.open(tmp_path).read("trips").to_pandas()
    recorded_s = (trips["dropoff_time"] - trips["pickup_time"]).dt.total_seconds()
    assert (trips["solo_s"] / recorded_s - 1).abs().mean() < 0.13  # The generator's own noise is 0.096.


def test_bad_input_gets_one_clear_error_and_changes_nothing(spark, night_run, night_files, tmp_path, capsys):
    out, text = shutil.copytree(night_run, tmp_path / "out"), night_files["trips"].read_text()
    (tmp_path / "columns.csv").write_text(text.replace("pickup_time", "when", 1))
    (tmp_path / "elsewhere.csv").write_text(text.replace(",38.", ",48."))
    (tmp_path / "cut.csv.gz").write_bytes(
        gzip.compress((text + text.partition("\n")[2] * 200).encode())[:-5_000]
    )
    cases = [
        ({"trips": tmp_path / "missing.csv"}, "missing.csv"),
        ({"trips": tmp_path / "columns.csv"}, "columns.csv"),
        ({"trips": tmp_path / "elsewhere.csv"}, "became a trip"),
        ({"trips": tmp_path / "cut.csv.gz"}, "cut.csv.gz"),
        ({"streets": tmp_path / "missing.pbf"}, "missing.pbf"),
        ({"from": "2030-01-01"}, "No pickup lies between"),
        ({"max_delay": "-5"}, "--max-delay cannot be"),
        ({"model": "psychic"}, "oracle or online or live"),
        ({"speed": "9"}, "--speed"),
        ({"out": tmp_path / "columns.csv"}, "columns.csv"),
    ]
    for change, cause in cases:
        assert main(["run", *flags(night_files | {"out": out} | change)]) == 2, change
        error = capsys.readouterr().err
        assert cause in error[error.index("error: ") :]
        assert "Traceback" not in error
        assert "\tat " not in error
    assert_same(contents(out), contents(night_run))


def test_sql_prints_a_table_csv_and_json(sql, night_run):
    query = "SELECT scenario, sum(saved_s) AS saved FROM rides GROUP BY scenario ORDER BY scenario"
    results = OutputFolder.open(night_run).read("results").to_pandas()
    expected = results.groupby("scenario")["saved_s"].sum().to_dict()
    assert {row["scenario"]: row["saved"] for row in json.loads(sql(query, "--format", "json"))} == expected
    rows = csv.DictReader(io.StringIO(sql(query, "--format", "csv")))
    assert {row["scenario"]: int(row["saved"]) for row in rows} == expected
    assert {name: int(saved) for name, saved in map(str.split, sql(query).splitlines()[2:])} == expected


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM totals ORDER BY scenario",
        "select scenario,proved from totals where model='oracle' and max_delay_s > 60 order by scenario desc",
        "SELECT * FROM results WHERE day = '2024-03-06' AND participation >= 0.4 ORDER BY scenario LIMIT 3;",
        "SELECT count(*) FROM results WHERE seats <> 2",
        "SELECT days FROM totals LIMIT 0",
    ],
)
def test_a_plain_look_up_needs_no_spark_and_gives_what_spark_gives(sql, city_run, monkeypatch, query):
    expected = sql(f"/* for Spark */ {query}", "--format", "csv", out=city_run)
    monkeypatch.setattr("shareability.cli.sql._ask_spark", None)
    assert sql(query, "--format", "csv", out=city_run) == expected


def test_sql_keeps_text_as_text_and_times_on_the_citys_clock(sql):
    assert sql("SELECT '=1+1' AS a, -1 AS b", "--format", "csv") == "a,b\n'=1+1,-1\n"
    assert "\\x1b[2J" in sql("SELECT concat(chr(27), '[2J') AS a")
    first = json.loads(sql("SELECT min(pickup_time) AS first FROM trips", "--format", "json"))[0]["first"]
    assert first.startswith("2024-03-05T23:3")
    assert first.endswith("+00:00")


@pytest.mark.parametrize(
    "query", ["SELECT * FROM nowhere", "SELEKT 1", "SELECT trips div (trips - trips) FROM results"]
)
@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_bad_query_gets_a_short_error(sql, query, form):
    error = sql(query, "--format", form)
    assert error.startswith("error: The query failed")
    assert len(error.splitlines()) == 2


def test_a_folder_with_an_awkward_name_works(spark, sql, night_files, tmp_path, capsys):
    out = tmp_path / "my out [1] {a,b} 100% %25 a%20b é'`=*"
    assert main(["run", *flags(night_files | {"out": out})]) == 0
    assert str(out) in capsys.readouterr().out
    counted = json.loads(
        sql("SELECT count(*) AS n FROM rides JOIN trips ON ride_id = trip_id", "--format", "json", out=out)
    )
    assert counted[0]["n"] == sum(OutputFolder.open(out).read("results")["rides"].to_pylist()) > 0
    assert main(["verify", "--out", str(out)]) == 0
