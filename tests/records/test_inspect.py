import argparse
import gzip
import subprocess
import sys

from support.records import as_text, record, records, write

from shareability.cli import inspect
from shareability.generated import generate_city


def run(capsys, *arguments):
    inspect.add_arguments(parser := argparse.ArgumentParser())
    status = inspect.run(parser.parse_args(list(map(str, arguments))))
    printed = capsys.readouterr()
    return status, " ".join(printed.out.split()), printed.err


def test_shows_the_layout_columns_span_and_problems(tmp_path, capsys):
    rows = [record(), record("2015-12-14 08:00:01"), record(pickup_lat="?\x1b[2J"), record(seconds=5)]
    status, out, _ = run(capsys, write(tmp_path / "trips.csv", "Title\n" + as_text(rows, ";")))
    assert status == 0
    assert "text with semicolons, utf-8, records after line 2" in out
    assert "layout ordinary column names clock America/New_York" in out
    assert "pickup_lat pickup_lat 40.74" in out
    assert "pickups 2015-12-13 19:00:07 to 2015-12-14 08:00:01" in out
    assert "1 unparsable, such as line 5: column pickup_lat is '??[2J' 1 too short, such as line 6" in out


def test_sees_swapped_coordinates_without_a_map(tmp_path, capsys):
    path = write(tmp_path / "trips.csv", [record(pickup_lat=-73.99, pickup_lon=40.74)])
    assert "look swapped" in run(capsys, path)[1]


def test_tries_the_sample_on_a_map_with_the_reading_options(tmp_path, capsys):
    city = generate_city(intersections=36, trips_per_day=50, bad_share=0)
    city.write(tmp_path)
    rows = city.records.to_pylist()
    path = write(tmp_path / "a.csv", [*rows, rows[0] | {"fare_amount": -rows[0]["fare_amount"]}])
    on_map = path, "--streets", tmp_path / "streets"
    assert "51 sampled records give 50 trips, 1 reversal." in run(capsys, *on_map)[1]
    assert "give 51 trips." in run(capsys, *on_map, "--keep-reversals")[1]
    assert "give 0 trips, 51 off the map. warning:" in run(capsys, *on_map, "--shift=0.1,0")[1]
    assert "--max-snap is tried only with --streets" in run(capsys, path, "--max-snap", 200)[1]


def test_a_truncated_archive_does_not_hide_the_other_files(tmp_path, capsys):
    cut = write(tmp_path / "cut.csv.gz", gzip.compress(as_text(records()).encode() * 200)[:-9])
    status, out, err = run(capsys, cut, *(write(tmp_path / name, records()) for name in ("a.csv", "b.csv")))
    assert status == 2
    assert f"error: {cut} is truncated" in err
    assert "a.csv and 1 more like it" in out


def test_needs_neither_spark_nor_numba(tmp_path):
    script = (
        "import sys; from shareability.cli import main; main(['inspect', sys.argv[1]]); "
        "print({'numba', 'pyspark', 'scipy'} & set(sys.modules))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, write(tmp_path / "a.csv", records())], text=True
    )
    assert "none in the sample" in printed
    assert printed.endswith("set()\n")
