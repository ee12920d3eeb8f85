"""The compiled pair test: two branch-free filters, then the unbeaten routes of the few pairs left.

An anchor needs only the times from and to its two ends, four table rows that stay in the cache. Lookups
and arithmetic are in separate loops, so that the arithmetic is vectorised. Indexes are unsigned, so that
Numba emits no wrap-around checks, which would stop that.
"""

from typing import Any

from numpy import int32, uint16, uint32, uint64

from shareability.plumbing.jit import helper, kernel
from shareability.sharing.routes import Four, pair_delays, pair_savings
from shareability.vocabulary.arrays import Array

ROW_WIDTH = 6
SCRATCH_ROWS = 12
ROUNDING_S = 1
"""How far two rounded travel times can fall short of the direct one."""

_NO_GAP = 0xFFFF


@kernel
def scan_anchors(
    done: int,
    anchors: Array,
    row_of: Array,
    column_of: Array,
    start: Array,
    due: Array,
    solo: Array,
    outward: Array,
    inward: Array,
    limits: Array,
    scratch: Array,
    out: Array,
) -> tuple[int, int]:
    """Write the links of `anchors[done:]` to `out` until it may fill. Returns anchors done and rows.

    `limits` holds (Δ, δ) by rising δ and falling Δ, so each governs one run of candidates.
    """
    count = 0
    origin, destination = column_of[0], column_of[1]
    gaps_at, kept, passed = scratch[0], scratch[1], scratch[2]
    ab, b_a2, ba, a_b2, a2_b2, b2_a2 = scratch[3], scratch[4], scratch[5], scratch[6], scratch[7], scratch[8]
    gap, solo_b, due_b = scratch[9], scratch[10], scratch[11]
    while done < len(anchors) and count + 4 * len(start) <= out.shape[1]:
        a = anchors[done]
        from_a, to_a = outward[row_of[0, done]], inward[row_of[0, done]]
        from_a2, to_a2 = outward[row_of[1, done]], inward[row_of[1, done]]
        start_a, solo_a, due_a = start[a], solo[a], due[a] - start[a]
        first = a + 1
        for limit in range(len(limits)):
            delay, max_gap = limits[limit, 0], limits[limit, 1]
            end = _first_after(start, first, start_a + min(max(due_a, 0) + delay, max_gap))
            _boarding_gaps(from_a, to_a, to_a2, solo_a, due_a, delay, gaps_at)
            survivors = uint32(_boarding_in_time(gaps_at, origin, start, first, end, start_a, kept))

            i: Any
            for i in range(survivors):
                b = uint32(kept[i])
                o, d = origin[b], destination[b]
                ab[i], ba[i], b_a2[i] = from_a[o], to_a[o], to_a2[o]
                a_b2[i], a2_b2[i], b2_a2[i] = from_a[d], from_a2[d], to_a2[d]
                gap[i], solo_b[i], due_b[i] = start[b] - start_a, solo[b], due[b] - start_a
            _mark_linked(
                ab, ba, b_a2, a_b2, a2_b2, b2_a2, gap, solo_b, due_b, solo_a, due_a, delay, survivors, passed
            )

            for index in range(_compact(passed, survivors)):
                i = uint32(passed[index])
                legs = ab[i], ba[i], b_a2[i], a_b2[i], a2_b2[i], b2_a2[i]
                delays = pair_delays(gap[i], solo_a, solo_b[i], due_a, due_b[i], legs)
                savings = pair_savings(solo_a, solo_b[i], legs)
                route = _next_unbeaten(delays, savings, delay, 0)
                while route >= 0:
                    row = uint32(count)
                    out[0, row], out[1, row], out[2, row] = a, kept[i], route
                    out[3, row], out[4, row], out[5, row] = delays[route], gap[i], savings[route]
                    count += 1
                    route = _next_unbeaten(delays, savings, delay, savings[route])
            first = end
        done += 1
    return done, count


@helper
def _first_after(start: Array, low: int, time: int) -> int:
    high = len(start)
    while low < high:
        middle = (low + high) >> 1
        if start[uint32(middle)] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _boarding_gaps(
    from_a: Array, to_a: Array, to_a2: Array, solo_a: int, due_a: int, delay: int, gaps_at: Array
) -> None:
    """For each intersection B, an interval that holds every start gap at which a partner can board there.

    If a boards first, both waits are within Δ, a must still arrive in time from B, and nothing is saved
    unless B is as near as a's destination. If the partner boards first, a's wait is within Δ. The
    interval's start is in the low 16 bits, and its length in the high.
    """
    deadline = int32(due_a + delay + ROUNDING_S)
    for node in range(uint32(len(from_a))):
        ab, latest = int32(from_a[node]), int32(deadline - to_a2[node])
        a_first = (ab <= latest) & (ab <= int32(solo_a))
        last_if_a = min(int32(ab + delay), latest) if a_first else int32(-1)
        last_if_b = int32(delay - to_a[node])
        low = max(int32(ab - delay), int32(0)) if last_if_b < 0 else int32(0)
        length = int32(max(last_if_a, last_if_b) - low)
        gaps_at[node] = int32(low | (length << 16)) if length >= 0 else int32(_NO_GAP)


@helper
def _boarding_in_time(
    gaps_at: Array, origin: Array, start: Array, first: int, end: int, start_a: int, kept: Array
) -> int32:
    count = uint64(0)
    for b in range(uint64(first), uint64(end)):
        gaps = uint32(gaps_at[origin[b]])
        kept[count] = b
        count += uint64(uint16(start[b] - start_a - gaps) <= uint16(gaps >> 16))
    return int32(count)


@helper
def _mark_linked(
    ab: Array,
    ba: Array,
    b_a2: Array,
    a_b2: Array,
    a2_b2: Array,
    b2_a2: Array,
    gap: Array,
    solo_b: Array,
    due_b: Array,
    solo_a: int,
    due_a: int,
    delay: int,
    count: Any,
    passed: Array,
) -> None:
    for i in range(count):
        legs = ab[i], ba[i], b_a2[i], a_b2[i], a2_b2[i], b2_a2[i]
        delays = pair_delays(gap[i], solo_a, solo_b[i], due_a, due_b[i], legs)
        passed[i] = _any_feasible(delays, pair_savings(solo_a, solo_b[i], legs), delay)


@helper
def _compact(passed: Array, end: Any) -> uint64:
    """Overwrite the start of `passed` with the positions at which it is 1."""
    count = uint64(0)
    for i in range(uint64(end)):
        flag = uint64(passed[i])
        passed[count] = i
        count += flag
    return count


@helper
def _any_feasible(delays: Four, savings: Four, delay: int) -> bool:
    return (
        (delays[0] <= delay) & (savings[0] > 0)
        | (delays[1] <= delay) & (savings[1] > 0)
        | (delays[2] <= delay) & (savings[2] > 0)
        | (delays[3] <= delay) & (savings[3] > 0)
    )


@helper
def _next_unbeaten(delays: Four, savings: Four, delay: int, to_beat: int) -> int:
    """The feasible route of least delay, then most saving, that saves more than `to_beat`; or -1."""
    never = (delay + 1) << 24
    best = min(
        _rank(delays[0], savings[0], 0) if savings[0] > to_beat else never,
        _rank(delays[1], savings[1], 1) if savings[1] > to_beat else never,
        _rank(delays[2], savings[2], 2) if savings[2] > to_beat else never,
        _rank(delays[3], savings[3], 3) if savings[3] > to_beat else never,
    )
    return best & 3 if best < never else -1


@helper
def _rank(delay: int, saving: int, route: int) -> int:
    return (delay << 24) + (((1 << 21) - saving) << 2) + route
