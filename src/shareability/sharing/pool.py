"""The pair test of live dispatch: new requests against a pool of earlier ones."""

from typing import Any

import numpy as np

from shareability.plumbing.jit import helper, lean_kernel
from shareability.sharing.routes import Four, pair_delays, pair_savings
from shareability.vocabulary.arrays import Array

REQUEST = np.dtype(
    [
        ("start", np.int64),
        ("origin", np.uint32),
        ("destination", np.uint32),
        ("solo_s", np.int32),  # in the slice being scanned
        ("due_s", np.int32),  # from start to arrival, or MODELLED
        ("passengers", np.int32),
        ("time_slice", np.int32),
    ]
)
MODELLED = -1

LINK = np.dtype([(name, np.int32) for name in ("new", "other", "route", "saved_s", "begin_s")])
"""`begin_s` runs from the earlier trip's start to the first pickup."""

_wide: Any = np.int64  # Tables are unsigned, and differences of their times are not.

REAL_GAP = -1
SATURATED_S = 65_535
"""Where travel-time tables stop. Past it, a leg that reads too short could pass for a saving."""


@lean_kernel
def scan_pool(
    requests: Array,
    newcomers: Array,
    pool: Array,
    members: Array,
    gap_s: int,
    time_slice: int,
    max_delay_s: int,
    seats: int,
    outward: Array,
    inward: Array,
    row_of: Array,
    column_of: Array,
    links: Array,
) -> int:
    """Write each link between `requests[newcomers]` and `pool[members]` that belongs to `time_slice`, with
    its best route, and return how many there are. `links` must have room for every pair.

    With `REAL_GAP`, `members` is a queue that holds the newcomers too, and each meets those ahead of it.
    Otherwise every member is imagined to start `gap_s` after the newcomer.
    """
    count = 0
    for new in newcomers:
        mine = requests[new]
        if gap_s != REAL_GAP and mine.time_slice != time_slice:
            continue
        here, there = row_of[mine.origin], row_of[mine.destination]
        for other in members:
            theirs, gap = pool[other], gap_s
            near = column_of[theirs.origin]
            ab, ba = _wide(outward[here, near]), _wide(inward[here, near])
            if gap_s == REAL_GAP:
                if other == new:
                    break
                if theirs.time_slice != time_slice:
                    continue
                gap, ab, ba = mine.start - theirs.start, ba, ab
            if min(abs(ab - gap), gap + ba) > max_delay_s or mine.passengers + theirs.passengers > seats:
                continue
            far = column_of[theirs.destination]
            to_my_end, to_their_end = _wide(inward[there, near]), _wide(outward[here, far])
            onward, back = _wide(outward[there, far]), _wide(inward[there, far])
            if gap_s == REAL_GAP:
                a, b, legs = theirs, mine, (ab, ba, to_their_end, to_my_end, back, onward)
            else:
                a, b, legs = mine, theirs, (ab, ba, to_my_end, to_their_end, onward, back)
            solo_a, solo_b = _wide(a.solo_s), _wide(b.solo_s)
            due_a = solo_a if a.due_s == MODELLED else a.due_s
            due_b = solo_b if b.due_s == MODELLED else b.due_s
            delays = pair_delays(gap, solo_a, solo_b, due_a, gap + due_b, legs)
            route, saved_s = _best_route(delays, pair_savings(solo_a, solo_b, legs), max_delay_s)
            if saved_s > 0 and solo_a + solo_b <= SATURATED_S:
                link = links[count]
                link.new, link.other, link.route, link.saved_s = new, other, route, saved_s
                link.begin_s = max(gap - ab, 0) if route < 2 else gap
                count += 1
    return count


@helper
def _best_route(delays: Four, savings: Four, max_delay_s: int) -> tuple[int, int]:
    """The feasible route of most saving, then least delay, and that saving, which is 0 if there is none."""
    best = 0
    for route in range(4):
        rank = (savings[route] << 32) + ((max_delay_s - delays[route]) << 2) + 3 - route
        best = max(best, rank if delays[route] <= max_delay_s else 0)
    return 3 - (best & 3), best >> 32
