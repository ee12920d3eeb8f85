"""The fleet that the evening hour needs, with fitted street times, stops that take time, and a warm-up."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

import shareability
from benchmarks import workload
from benchmarks.harness import Row, cpu_time
from benchmarks.workload import EVENING
from shareability import dispatch

LIMITS = {"max_wait": 300, "max_delay": 600, "seats": 4, "stop_time": 30}
SEARCH = {"serve": 0.95, "vehicles": 1_500, "warm_up": 3_600, "cost_per_hour": 28, "cost_per_km": 0.3}


def run() -> Iterator[Row]:
    dispatch.warm_up()
    files = workload.files()
    records = pd.read_csv(files.trips)
    day = records.filter(like="pickup").filter(like="time").iloc[len(records) // 2, 0][:10]
    period = {"from_": f"{day}T{EVENING - 1}:00", "to": f"{day}T{EVENING + 1}:00", "timezone": files.timezone}
    options: dict[str, Any] = {"model": "dispatch", **LIMITS, **SEARCH, **period}
    for work, trips, parties in (
        ("Pooled, one seat a request", records.assign(passenger_count=1), "any"),
        ("Pooled", records, "any"),
        ("Unpooled", records, 1),
    ):
        seconds, pooling = cpu_time(
            partial(shareability.pool, trips, files.streets, max_parties=parties, **options)
        )
        results = pooling.dispatch_results.set_index("vehicles")
        shown = (results.loc[size] for size in (SEARCH["vehicles"], pooling.sizing.vehicles[0]))
        yield Row(f"{work}: {len(results)} sizes tried", seconds, note="; ".join(map(_said, shown)))


def _said(fleet: pd.Series) -> str:
    fitting = fleet.requests - fleet.too_large
    return (
        f"{fleet.name:,} vehicles serve {fleet.served / fitting:.1%} of {fitting:,}, in "
        f"{fleet.driven_m / 1_000:,.0f} km, at {fleet.cost_per_trip:.2f} a trip, "
        f"mean wait {fleet.wait_s / fleet.served:.0f} s, mean delay {fleet.delay_s / fleet.served:.0f} s"
    )
