"""Each fault raises one doubt, whose advice cures it. Sound records raise none."""

import re
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.maps import lattice_graph
from support.records import counts, durations, grid, read, record, write

from shareability.generated import generate_city
from shareability.method.tally import Tally
from shareability.records import ReadOptions, parse_columns, plan_inputs
from shareability.records.plausibility import doubts
from shareability.records.traces import plan_records
from shareability.streets import read_streets

TIMES = ["pickup_time", "dropoff_time"]
LATS, LONS = ([f"{end}_{axis}" for end in ("pickup", "dropoff")] for axis in ("latitude", "longitude"))


@pytest.fixture(scope="module")
def city():
    return generate_city(intersections=400, trips_per_day=900, days=2, seed=3, bad_share=0)


@pytest.fixture
def trips(city):
    return city.records.to_pandas()


@pytest.fixture(scope="module")
def manhattan(data):
    return read_streets(data / "manhattan")[0]


def as_input(source):
    return pa.Table.from_pandas(source, preserve_index=False) if isinstance(source, pd.DataFrame) else source


def doubted(source, graph=None, **options):
    return doubts(plan_inputs(as_input(source), ReadOptions(**options)), graph)


def advice(notes, pattern):
    (note,) = notes
    return re.search(pattern, note)[1]


def moved(trips, lat, lon):
    return trips.assign(**trips[LATS] + lat, **trips[LONS] + lon)


def later(trips, hours):
    return trips.assign(**trips[TIMES] + timedelta(hours=hours))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [{"trips_per_day": 30}, {"trips_per_day": 600, "days": 3}, {"hour": 3}])
def test_a_generated_city_raises_no_doubt(seed, size):
    city = generate_city(intersections=100, seed=seed, **{"trips_per_day": 300} | size)
    assert doubted(city.records, city.graph, timezone=city.timezone) == []


def test_no_real_file_raises_a_doubt(data, manhattan):
    files = [*(data / "nyc").glob("*.csv.gz"), *(data / "layouts").iterdir()]
    assert len(files) > 20
    for file in files:
        assert doubted(file, None if "chicago" in file.name else manhattan) == [], file.name


def test_real_traces_raise_no_doubt(data):
    graph, _ = read_streets(data / "san_francisco/network.xml.gz", crs="EPSG:26743")
    assert doubts(plan_records(data / "san_francisco/traces_2008-05-22.zip"), graph) == []


def test_no_records_raise_no_doubt(trips, city):
    assert doubted(trips[:0], city.graph) == []


@pytest.mark.parametrize(
    ("lat", "lon", "given", "local"),
    [
        (19.43, -99.13, "America/New_York", "America/Mexico_City"),
        (41.88, -87.63, "America/New_York", "America/Chicago"),
        (41.15, -8.61, "Europe/Madrid", "Europe/Lisbon"),
    ],
)
def test_another_places_clock(tmp_path, lat, lon, given, local):
    path = write(tmp_path / "trips.csv", [record(graph=grid(lat, lon))])
    assert advice(doubted(path, timezone=given), r"--timezone (\S+)\.") == local
    assert doubted(path, timezone=local) == []


@pytest.mark.parametrize(
    ("lat", "lon", "timezone"),
    [
        (39.47, 75.99, "Asia/Shanghai"),  # Kashgar, three hours of sun from its clock
        (42.23, -8.72, "Europe/Madrid"),  # Vigo
        (48.86, 2.35, "Europe/Berlin"),  # Another name for the same clock
        (19.43, -99.13, "UTC"),
        (38.0, -40.0, "Asia/Tokyo"),  # The open sea
    ],
)
def test_a_clock_that_may_be_meant(tmp_path, lat, lon, timezone):
    assert doubted(write(tmp_path / "trips.csv", [record(graph=grid(lat, lon))]), timezone=timezone) == []


def test_a_day_with_no_afternoon(trips):
    hour = trips["pickup_time"].dt.hour
    fold = pd.to_timedelta(hour - hour % 12, "h")
    (note,) = doubted(trips.assign(**{name: trips[name] - fold for name in TIMES}))
    assert "12-hour clock" in note


@pytest.mark.parametrize("hours", [range(12), range(1, 13), range(7, 10), range(17, 24), [*range(6), 22, 23]])
def test_a_part_of_each_day_raises_no_doubt(trips, hours):
    assert doubted(trips[trips["pickup_time"].dt.hour.isin(hours)]) == []


def test_the_head_of_a_file_raises_no_doubt_wherever_it_ends(trips):
    for rows in range(100, len(trips), 130):
        assert doubted(trips[:rows]) == []


@pytest.mark.parametrize(("timezone", "offset_h"), [("Asia/Shanghai", 8), ("America/Los_Angeles", -8)])
def test_a_day_turned_by_its_offset(trips, city, timezone, offset_h):
    def hours(trips, timezone):
        return read(as_input(trips), city.graph, timezone=timezone)["hour"].to_pylist()

    right = trips["pickup_time"].dt.hour.tolist()
    marked = trips.assign(**{name: trips[name].dt.tz_localize("UTC") for name in TIMES})
    cure = advice(doubted(marked, timezone=timezone), r"pass --timezone (\w+)")
    assert hours(marked, cure) == right
    assert doubted(marked, timezone=cure) == []

    unmarked = later(trips, -offset_h)
    names = advice(doubted(unmarked, timezone=timezone), r"call their columns (\w+ and \w+)").split(" and ")
    renamed = unmarked.rename(columns=dict(zip(TIMES, names, strict=True)))
    assert hours(renamed, timezone) == right
    assert doubted(renamed, timezone=timezone) == []


def test_the_wait_taken_for_the_ride(trips, city):
    minutes = ((trips["dropoff_time"] - trips["pickup_time"]).dt.total_seconds() / 60).round()
    orders = trips.drop(columns=TIMES).assign(
        departure_time=trips["pickup_time"] - timedelta(seconds=41),
        arrive_time=trips["pickup_time"],
        usual=minutes,
    )
    notes = doubted(orders)
    assert advice(notes, "not in use: (.*)") == "usual."
    columns = parse_columns(advice(notes, r"add (\S+) to --columns") + ",duration_min=usual")
    assert doubted(orders, columns=columns) == []
    assert durations(read(as_input(orders), city.graph, columns=columns, rounded="keep")) == list(
        60 * minutes
    )


@pytest.mark.parametrize(("unit_s", "role"), [(60, "duration_min"), (0.001, "duration_ms")])
def test_durations_in_another_unit(trips, unit_s, role):
    trips["duration"] = (trips.pop("dropoff_time") - trips["pickup_time"]).dt.total_seconds() / unit_s
    columns = parse_columns(advice(doubted(trips), r"add (\S+) to --columns"))
    assert columns == {role: "duration"}
    assert doubted(trips, columns=columns) == []


def test_distances_between_zones_in_another_unit(trips):
    hours = (trips["dropoff_time"] - trips["pickup_time"]).dt.total_seconds() / 3600
    zoned = trips[TIMES].assign(pickup_zone=1, dropoff_zone=2, distance_m=18 * hours)
    columns = parse_columns(advice(doubted(zoned), r"add (\S+) to --columns"))
    assert columns == {"distance_km": "distance_m"}
    assert doubted(zoned, columns=columns) == []


def test_ends_on_two_clocks(trips):
    (note,) = doubted(trips.assign(dropoff_time=trips["dropoff_time"] + timedelta(hours=2)))
    assert "two clocks" in note


def shift_of(notes):
    return tuple(map(float, advice(notes, r"GCJ-02\. Pass --shift=(\S+)").split(",")))


@pytest.mark.parametrize("datum", [(0.0013, 0.0061), (-0.0077, -0.0125), (0.0005, 0.0006)])
def test_a_shifted_datum(trips, city, datum):
    shifted = moved(trips, *datum)
    shift = shift_of(doubted(shifted, city.graph))
    assert shift == pytest.approx(np.negative(datum), abs=1.1e-4)
    assert doubted(shifted, city.graph, shift=shift) == []
    origin = read(as_input(shifted), city.graph, shift=shift)["origin"].to_numpy()
    assert np.mean(origin == city.graph.node_id[city.origin]) > 0.99


def test_the_advised_shift_includes_the_given_one(trips, city):
    notes = doubted(moved(trips, 0.003, 0.003), city.graph, shift=(-0.001, 0.002))
    assert shift_of(notes) == pytest.approx((-0.003, -0.003), abs=1.1e-4)


def test_real_trips_in_a_shifted_datum(data, manhattan):
    trips = pd.read_csv(data / "nyc/yellow_2015-12-01.csv.gz", nrows=1_000)
    notes = doubted(moved(trips[trips["pickup_latitude"] > 0], 0.0013, 0.0061), manhattan)
    assert shift_of(notes) == pytest.approx((-0.0013, -0.0061), abs=1.1e-4)


@pytest.mark.parametrize("count", [3, 12, 40, 300])
def test_scattered_ends_fit_no_shift(trips, city, count):
    trips = trips[:count].copy()
    trips[LATS + LONS] += np.random.default_rng(count).normal(0, 0.0007, (count, 4))
    assert not [note for note in doubted(trips, city.graph) if "--shift" in note]


@pytest.mark.parametrize("rounded", ["draw", "keep"])
def test_rounded_coordinates_are_not_held_against_the_streets(trips, city, rounded):
    assert doubted(trips.round(dict.fromkeys(LATS + LONS, 2)), city.graph, rounded=rounded) == []


def test_trips_beside_the_map_fit_no_shift(trips, city):
    assert doubted(moved(trips, 0.1, 0), city.graph) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda trips: moved(trips, 5, 5), "another city's map"),
        (lambda trips: trips.assign(**-trips[LONS]), "sign"),
    ],
)
def test_trips_far_from_the_map(trips, city, change, cause):
    (note,) = doubted(change(trips), city.graph)
    assert cause in note


def test_ends_in_the_middle_of_long_blocks(tmp_path):
    small = lattice_graph(2, 2)
    graph = replace(small, lat=40 + 5 * (small.lat - 40), lon=-74 + 5 * (small.lon + 74))
    first = datetime(2024, 3, 5, 18, 0, 7)
    rows = [
        record(first + timedelta(seconds=61 * number), 200, 0, 3, graph, pickup_lat=lat)
        for number, lat in enumerate([40.000011, 40.000523, 40.001234, 40.002112])  # The last is 235 m along.
    ]
    path = write(tmp_path / "trips.csv", rows)
    assert counts(read(path, graph)) == {None: 2, "off the map": 2}

    def judged(path, **options):
        return Tally.of(read(path, graph, **options)).judge(plan_inputs(path, ReadOptions(**options)), graph)

    gains = re.findall(r"--max-snap (\d+) would keep about (\d+)", judged(path)[0])
    assert gains == [("150", "1"), ("300", "2")]
    for metres, gain in gains:
        assert counts(read(path, graph, max_snap_m=int(metres)))[None] == 2 + int(gain)
    assert judged(path, max_snap_m=300) == []

    sound = [row | {"note": number} for number in range(10) for row in rows[:2]]
    far = rows[0] | {"pickup_lon": -73.9}
    assert judged(write(tmp_path / "b.csv", [*sound[:19], far])) == []
    assert "beyond the map" in judged(write(tmp_path / "c.csv", [*sound[:18], far]))[0]


def test_doubts_without_a_map_load_no_compiler(tmp_path):
    script = (
        "import sys; from shareability.records import plan_inputs, plausibility;"
        "plausibility.doubts(plan_inputs(sys.argv[1])); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, write(tmp_path / "trips.csv", [record()])], check=True)
