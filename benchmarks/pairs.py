"""The pair kernel against the same self-join in DuckDB, on the evening hour's oracle network."""

from collections.abc import Iterator

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks import workload
from benchmarks.harness import Row, cpu_time
from shareability.routing import router_for
from shareability.routing.timed_streets import WholeTables
from shareability.sharing.pairs import find_pairs

# The later trip must start before the earlier one is due plus the delay: the kernel's own candidates.
# A leg is named for its ends, with `a2` and `b2` for the destinations.
QUERY = """
WITH legs AS (
    SELECT b.start - a.start AS gap, a.solo AS solo_a, b.solo AS solo_b,
           ab.s AS ab, ba.s AS ba, b_a2.s AS b_a2, a_b2.s AS a_b2, a2_b2.s AS a2_b2, b2_a2.s AS b2_a2
    FROM trips a
    JOIN trips b ON b.id > a.id AND b.start <= a.start + a.solo + $delay
    JOIN times ab ON ab.x = a.o AND ab.y = b.o
    JOIN times ba ON ba.x = b.o AND ba.y = a.o
    JOIN times b_a2 ON b_a2.x = b.o AND b_a2.y = a.d
    JOIN times a_b2 ON a_b2.x = a.o AND a_b2.y = b.d
    JOIN times a2_b2 ON a2_b2.x = a.d AND a2_b2.y = b.d
    JOIN times b2_a2 ON b2_a2.x = b.d AND b2_a2.y = a.d
), timed AS (
    SELECT *, greatest(ab, gap) AS a_first, abs(ab - gap) AS wait, gap + ba AS b_first,
           solo_a AS due_a, gap + solo_b AS due_b
    FROM legs
), best AS (
    SELECT greatest(
        if(greatest(wait, a_first + b_a2 - due_a, a_first + b_a2 + a2_b2 - due_b) <= $delay,
           solo_a + solo_b - ab - b_a2 - a2_b2, 0),
        if(greatest(wait, a_first + solo_b - due_b, a_first + solo_b + b2_a2 - due_a) <= $delay,
           solo_a - ab - b2_a2, 0),
        if(greatest(b_first, b_first + solo_a + a2_b2 - due_b) <= $delay, solo_b - ba - a2_b2, 0),
        if(greatest(b_first, b_first + a_b2 - due_b, b_first + a_b2 + b2_a2 - due_a) <= $delay,
           solo_a + solo_b - ba - a_b2 - b2_a2, 0)
    ) AS saved
    FROM timed
)
SELECT count(*), sum(saved) FROM best WHERE saved > 0
"""


def run() -> Iterator[Row]:
    hour = workload.day().hour()
    trips, anchors = hour.trips, np.arange(len(hour.trips))
    times = router_for(hour.graph).with_times(hour.times.seconds[hour.slices[0]])
    whole = WholeTables.of(times)
    ours, batches = cpu_time(
        lambda: list(find_pairs(trips, anchors, times, [workload.ORACLE], False, whole)), 5
    )
    a, b, *_, saved = np.concatenate([np.array(batch) for batch in batches], axis=1)
    best = saved[(np.diff(a, append=-1) != 0) | (np.diff(b, append=-1) != 0)]

    x, y = np.indices(whole.outward.shape, np.int32).reshape(2, -1)
    ends, start = (trips.origin, trips.destination), (trips.start - trips.start[0]).astype(np.int32)
    # The joins run as written. DuckDB's own order begins with the table of times, and exhausts the memory.
    database = duckdb.connect(config={"threads": 1, "memory_limit": "8GB", "temp_directory": ""})
    database.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    tables = {
        "times": {"x": x, "y": y, "s": whole.outward.ravel().astype(np.int32)},
        "trips": {"id": anchors, "start": start, "o": ends[0], "d": ends[1], "solo": times.between(*ends)},
    }
    for name, columns in tables.items():
        database.from_arrow(pa.table(columns)).create(name)
    theirs, answer = cpu_time(
        lambda: database.execute(QUERY, {"delay": workload.ORACLE.max_delay_s}).fetchall()[0]
    )
    assert answer == (len(best), best.sum()), answer
    yield Row(
        "pair kernel, oracle, evening hour", ours, "DuckDB", theirs, at_least=600, note=f"{len(best):,} links"
    )
