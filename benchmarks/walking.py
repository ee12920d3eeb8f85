"""Walking, from trips to rides: the evening hour, and a map too large for one table of times."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from shareability.generated import generate_city
from shareability.matching import max_weight_matching
from shareability.method.trips import split_records, time_trips
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.links import find_groups
from shareability.sharing.rides import Rides
from shareability.sharing.timetable import timetable
from shareability.sharing.walking.stops import drives_alone
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.rules import Rules

TARGET_S = 4


def run() -> Iterator[Row]:
    day = workload.day()
    trips = split_records(workload.snapped(workload.files(), day.graph))[0]
    streets = TimedStreets(day.graph, day.times)
    trips = time_trips(trips.filter(trips["hour"].to_numpy() == workload.EVENING), streets)
    _pooled(trips[:100], streets, Rules(max_walk_m=200))
    for rules in (
        *(Rules(max_walk_m=metres) for metres in (100, 200, 400)),
        Rules("oracle", request_window_s=None, max_walk_m=200),
    ):
        fresh = TimedStreets(day.graph, day.times)  # so that the table of times is computed again
        seconds, note = cpu_time(partial(_pooled, trips, fresh, rules))
        target = ("target", TARGET_S) if rules == Rules(max_walk_m=200) else ("", None)
        yield Row(
            f"Evening hour, {rules.model}, {rules.max_walk_m} m", seconds, *target, at_most=1, note=note
        )
    seconds, note = cpu_time(partial(_pooled, *_large_city(), Rules(max_walk_m=200)))
    yield Row("Generated city of 30,000 intersections, 5,000 trips in an hour, 200 m", seconds, note=note)
    yield Row("Peak memory of all the above", peak_memory_gb(), "a task", 4, at_most=1, unit="GB")


def _pooled(trips: pa.Table, streets: TimedStreets, rules: Rules) -> str:
    batches = find_groups(trips, len(trips), streets, rules, [rules.time_limit], 2)
    members, route, _, _, saved_s = (np.concatenate(each, axis=-1) for each in zip(*batches, strict=True))
    best = max_weight_matching(len(trips), members[0], members[1], saved_s)
    rides = Rides.of_groups(members[:, best.edges], route[best.edges], saved_s[best.edges])
    timetable(rides, trips, streets, rules)
    solo_s, alone_s = trips["solo_s"].to_numpy().sum(), drives_alone(trips, streets, rules).driven_s.sum()
    walking, pooling = 1 - alone_s / solo_s, best.value / solo_s
    return f"{len(route):,} links; walking saves {walking:.1%}, and pooling {pooling:.1%}"


def _large_city() -> tuple[pa.Table, TimedStreets]:
    city = generate_city(intersections=30_000, trips_per_day=5_000, seed=0, hour=17, bad_share=0)
    count, streets = len(city.records), TimedStreets(city.graph, city.times)
    columns = {
        "trip_id": np.arange(count),
        "day": np.zeros(count, "datetime64[D]"),
        "hour": np.full(count, 17, np.int32),
        **{name: city.records[name] for name in ("pickup_time", "dropoff_time")},
        "origin": city.graph.node_id[city.origin],
        "destination": city.graph.node_id[city.destination],
        "passengers": np.ones(count, np.int32),
        **dict.fromkeys(("solo_s", "solo_m", "fare"), np.zeros(count)),
    }
    return time_trips(
        pa.table(columns).take(np.argsort(seconds_of(city.records["pickup_time"]))), streets
    ), streets
