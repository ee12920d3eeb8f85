"""How far the time saved strays when the real day's coordinates are replaced by zones.

The records are written again with zone ids, and read as a run reads them. Weights for the even hours come
from the trips of the odd hours and the other way round, so that no record helps to place itself.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from benchmarks import workload
from benchmarks.harness import Row
from shareability.matching import max_weight_matching
from shareability.plumbing.files import Location
from shareability.records import read_trips
from shareability.routing import router_for
from shareability.streets.polygons import read_polygons
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import Reach
from shareability.vocabulary.trips import Trips
from shareability.zones import ZoneSampler, read_zones

DELAYS_S = (300, 120, 60)
TLC_UNKNOWN_ZONE = 264


def run() -> Iterator[Row]:
    if not os.environ.get("SHAREABILITY_DATA"):
        raise SystemExit("This benchmark needs the real day and the TLC's zones: set SHAREABILITY_DATA.")
    polygons = Path(os.environ["SHAREABILITY_DATA"]) / "zones" / "taxi_zones.zip"
    day = workload.day()
    zones, records = read_zones(polygons, day.graph), _with_zones(workload.files().trips, polygons)
    were_trips = records[read_trips([str(workload.files().trips)], day.graph)["reason"].is_null().to_numpy()]
    plain, weighted = (zones, zones), (_weighted(zones, day, 1), _weighted(zones, day, 0))
    even = replace(zones, prior=np.ones(len(zones.prior)))
    truth = {delay_s: _time_saved(day, delay_s) for delay_s in DELAYS_S}
    for delay_s, saved in truth.items():
        yield Row(f"true positions, Δ = {delay_s} s", saved, unit="%", note=f"{len(day.trips):,} trips")
    cases = [
        (
            "the same trips, even draws, no distance",
            were_trips.drop(columns="trip_distance"),
            (even, even),
            None,
        ),
        ("the same trips, no distance", were_trips.drop(columns="trip_distance"), plain, 3),
        ("the same trips", were_trips, plain, 3),
        ("the same trips, weighted", were_trips, weighted, 1),
        ("all records", records, plain, 3),
        ("all records, weighted", records, weighted, 1),
    ]
    for name, rows, samplers, within in cases:
        drawn = _drawn(day, rows, samplers)
        for delay_s in DELAYS_S:
            saved = _time_saved(drawn, delay_s)
            note = f"{len(drawn.trips):,} trips, {saved - truth[delay_s]:+.2f} points"
            if within and delay_s == 300:
                note += f"; within {within}: {'met' if abs(saved - truth[delay_s]) <= within else 'MISSED'}"
            yield Row(f"{name}, Δ = {delay_s} s", saved, unit="%", note=note)


def _with_zones(trips: Path, polygons: Path) -> pd.DataFrame:
    """The records as the TLC would publish them today."""
    records = pd.read_csv(trips, engine="pyarrow")
    features = read_polygons(Location.parse(polygons), "the zones")
    for end, column in (("pickup", "PULocationID"), ("dropoff", "DOLocationID")):
        lon, lat = (records.pop(f"{end}_{axis}").to_numpy() for axis in ("longitude", "latitude"))
        zone = np.full(len(records), TLC_UNKNOWN_ZONE)
        for feature in features:
            west, south, east, north = feature.area.bounds
            near = np.flatnonzero((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
            zone[near[shapely.contains_xy(feature.area, lon[near], lat[near])]] = feature.properties[
                "OBJECTID"
            ]
        records[column] = zone
    return records


def _weighted(zones: ZoneSampler, day: workload.Day, parity: int) -> ZoneSampler:
    rows = np.flatnonzero(day.slices % 2 == parity)
    trips = day.trips[rows]
    return zones.with_boardings(zones.count_boardings(trips.origin, trips.destination, day.slices[rows]))


def _drawn(day: workload.Day, records: pd.DataFrame, samplers: tuple[ZoneSampler, ...]) -> workload.Day:
    """The day, with the even hours placed by the first sampler and the odd hours by the second."""
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        for parity, sampler in enumerate(samplers):
            path = f"{folder}/{parity}.parquet"
            records[records["tpep_pickup_datetime"].dt.hour % 2 == parity].to_parquet(path, index=False)
            parts.append(read_trips([path], day.graph, zones=sampler))
    table = pa.concat_tables(parts)
    table = table.filter(table["reason"].is_null()).sort_by("trip_id")
    start = table["pickup_time"].cast(pa.int64()).to_numpy() // 10**6
    ends = (day.graph.positions(table[end]) for end in ("origin", "destination"))
    trips = Trips(start, start, *ends, np.ones(len(start), np.int32))
    return replace(day, trips=trips, slices=table["hour"].to_numpy())


def _time_saved(day: workload.Day, delay_s: int) -> float:
    """Per cent, online, with a request window of 60 s."""
    saved_s = max_weight_matching(*day.network(Reach(delay_s, 60))).value
    return 100 * saved_s / int(_solo_s(day).sum())


def _solo_s(day: workload.Day) -> Array:
    router, solo_s = router_for(day.graph), np.empty(len(day.trips), np.int64)
    for time_slice in np.unique(day.slices):
        rows = day.slices == time_slice
        times = router.with_times(day.times.seconds[time_slice])
        solo_s[rows] = times.between(day.trips.origin[rows], day.trips.destination[rows])
    return solo_s
