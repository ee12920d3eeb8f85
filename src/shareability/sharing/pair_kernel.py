"""The compiled search for pairs: two branch-free bounds, then the sharing rule for the few pairs left.

An anchor needs only the times from and to its two ends, four table rows that stay in the cache. Lookups
and arithmetic are in separate loops, so that the arithmetic is vectorised. Indexes are unsigned, so that
Numba emits no wrap-around checks, which would stop that.
"""

from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import int32, uint16, uint32, uint64

from shareability.plumbing.jit import helper, lean_kernel
from shareability.sharing.bounds import first_after, last_dropoff, shortcut_s
from shareability.sharing.pair_routes import Stops, pair_figures, pair_stops
from shareability.vocabulary.arrays import Int32s, Int64s, Struct, Structs, UInt16s, UInt32s

ROW_WIDTH = 6
SCRATCH_ROWS = 12
NODES_PER_CANDIDATE = 4

Rows = tuple[UInt16s, UInt16s, UInt16s]
Word = Any  # A NumPy integer of a chosen width, which the type checker will not mix with others.

_MOST_SAVED = 1 << 21
_NEVER = 1 << 62


@lean_kernel
def scan_anchors(
    done: int,
    anchors: Int32s,
    row_of: UInt32s,
    column_of: UInt32s,
    outward: UInt16s,
    inward: UInt16s,
    riders: Structs,
    clock: Int32s,
    reaches: Int64s,
    seats: int,
    counting: UInt32s,
    few: UInt16s,
    scratch: Int32s,
    out: Int32s,
) -> tuple[int, int]:
    """Write the links of `anchors[done:]` to `out` until it may fill. Returns anchors done and rows.

    The rows of `clock` are the riders' starts, direct times and arrivals. `reaches` holds (Δ, δ) by rising
    δ and falling Δ, so each governs one run of candidates. `counting` holds 0, 1, 2 ...
    """
    count = 0
    origin, destination, start, direct, due = column_of[0], column_of[1], clock[0], clock[1], clock[2]
    starts_at, kept, passed = scratch[0], scratch[1], scratch[2]
    ab, b_a2, ba, a_b2, a2_b2, b2_a2 = scratch[3], scratch[4], scratch[5], scratch[6], scratch[7], scratch[8]
    gap, direct_b, due_b = scratch[9], scratch[10], scratch[11]
    while done < len(anchors) and count + 4 * len(start) <= out.shape[1]:
        a = anchors[done]
        rider, start_a, first = riders[a], start[a], a + 1
        from_a, to_a = outward[row_of[0, done]], inward[row_of[0, done]]
        from_a2, to_a2 = outward[row_of[1, done]], inward[row_of[1, done]]
        for reach in range(len(reaches)):
            delay, max_gap = reaches[reach, 0], reaches[reach, 1]
            last_gap = last_dropoff(rider, delay) - rider["start"] + rider["max_early_s"]
            end = first_after(start, first, len(start), start_a + min(last_gap, max_gap))
            # The bound is worked out for each intersection, or else for each candidate if they are few.
            times, bounds, place = (from_a, to_a, to_a2), starts_at, origin
            if NODES_PER_CANDIDATE * (end - first) < len(from_a):
                times, bounds, place = _gathered(times, origin[first:end], few), starts_at[first:], counting
            _boarding_starts(rider, start_a, *times, last_gap, delay, bounds)
            survivors = uint32(_boarding_in_time(starts_at, place, start, first, end, kept))

            i: Word
            for i in range(survivors):
                b = uint32(kept[i])
                o, d = origin[b], destination[b]
                ab[i], ba[i], b_a2[i] = from_a[o], to_a[o], to_a2[o]
                a_b2[i], a2_b2[i], b2_a2[i] = from_a[d], from_a2[d], to_a2[d]
                gap[i], direct_b[i], due_b[i] = start[b] - start_a, direct[b], due[b] - start_a
            _mark_promising(
                rider, ab, ba, b_a2, a_b2, a2_b2, b2_a2, gap, direct_b, due_b, delay, survivors, passed
            )

            promising = _compact(passed, survivors)
            for index in range(promising):  # On its own, this loop also fetches many riders at once.
                load = rider["passengers"] + riders[uint32(kept[uint32(passed[index] >> 4)])]["passengers"]
                passed[index] &= -1 if load <= seats else ~15
            for index in range(promising):
                i, routes = uint32(passed[index] >> 4), passed[index] & 15
                other = riders[uint32(kept[i])]
                legs = ab[i], ba[i], b_a2[i], a_b2[i], a2_b2[i], b2_a2[i]
                stops = pair_stops(legs, rider["direct_s"], other["direct_s"], rider["stop_time_s"])
                ranks = _NEVER, _NEVER, _NEVER, _NEVER
                while routes:
                    route: int = trailing_zeros(routes)  # type: ignore[call-arg]
                    routes &= routes - 1
                    ranks = _rank(rider, other, _pick(stops, route)) + route, ranks[0], ranks[1], ranks[2]
                best = min(ranks)
                while best >> 24 <= delay:
                    row = uint32(count)
                    out[0, row], out[1, row], out[2, row] = a, kept[i], best & 3
                    out[3, row], out[4, row], out[5, row] = (
                        best >> 24,
                        gap[i],
                        _MOST_SAVED - (_loss(best) >> 2),
                    )
                    count += 1
                    best = _next_unbeaten(ranks, best)
            first = end
        done += 1
    return done, count


@helper
def _gathered(rows: Rows, places: UInt32s, few: UInt16s) -> Rows:
    one, two, three = few[0][: len(places)], few[1][: len(places)], few[2][: len(places)]
    for i in range(uint64(len(places))):
        one[i], two[i], three[i] = rows[0][places[i]], rows[1][places[i]], rows[2][places[i]]
    return one, two, three


@helper
def _boarding_starts(
    a: Struct,
    start_a: int,
    from_a: UInt16s,
    to_a: UInt16s,
    to_a2: UInt16s,
    last_gap: int,
    delay: int,
    starts_at: Int32s,
) -> None:
    """The bound on boarding: for each intersection B, the starts with which a partner may board there.

    If a boards first, both pickups are within Δ of their starts, a must still arrive in time from B, and
    nothing is saved unless B is as near as a's destination. If the partner boards first, a's wait is within
    Δ. The interval's first second is in the low 16 bits, which may wrap, and its length in the high.
    """
    stop, direct, leeway = int32(a.stop_time_s), int32(a.direct_s), int32(delay + a.max_early_s)
    deadline, never = int32(last_gap - stop + shortcut_s(1)), int32((start_a - 1) & 0xFFFF)
    for node in range(uint32(len(from_a))):
        ab, latest = int32(from_a[node] + stop), int32(deadline - to_a2[node])
        a_first = (ab <= latest) & (int32(from_a[node]) <= direct)
        last_if_a = min(int32(ab + leeway), latest) if a_first else int32(-1)
        last_if_b = int32(leeway - stop - to_a[node])
        low = max(int32(ab - leeway), int32(0)) if last_if_b < 0 else int32(0)
        length = int32(max(last_if_a, last_if_b) - low)
        starts_at[node] = int32((start_a + low) & 0xFFFF | length << 16) if length >= 0 else never


@helper
def _boarding_in_time(
    starts_at: Int32s, place: UInt32s, start: Int32s, first: int, end: int, kept: Int32s
) -> int32:
    count = uint64(0)
    for b in range(uint64(first), uint64(end)):
        starts = uint32(starts_at[place[b]])
        kept[count] = b
        count += uint64(uint16(start[b] - starts) <= uint16(starts >> 16))
    return int32(count)


@helper
def _mark_promising(
    a: Struct,
    ab: Int32s,
    ba: Int32s,
    b_a2: Int32s,
    a_b2: Int32s,
    a2_b2: Int32s,
    b2_a2: Int32s,
    gap: Int32s,
    direct_b: Int32s,
    due_b: Int32s,
    delay: int,
    count: Word,
    passed: Int32s,
) -> None:
    """The bound of Δ alone: a bit for each route that saves time, and is feasible but for other limits."""
    direct_a, due_a, stop, leeway = a.direct_s, a.due_s, a.stop_time_s, int32(delay + a.max_early_s)
    for i in range(count):
        stops = pair_stops((ab[i], ba[i], b_a2[i], a_b2[i], a2_b2[i], b2_a2[i]), direct_a, direct_b[i], stop)
        terms = due_a, gap[i], due_b[i], leeway, int32(direct_a + direct_b[i] + 3 * stop)
        a_first = _promising(stops[0], terms) | _promising(stops[1], terms) << 1
        passed[i] = a_first | _promising(stops[2], terms) << 2 | _promising(stops[3], terms) << 3


@helper
def _promising(stops: Stops, terms: tuple[Word, Word, Word, Word, Word]) -> bool:
    """In 32 bits, so that twice as many fit a vector. Times count from a's start."""
    due_a, gap, due_b, leeway, alone = terms
    for_a, for_b = int32(-stops[0]), int32(gap - stops[2])
    punctual = min(for_a, for_b, int32(due_a - stops[1]), int32(due_b - stops[3]))
    saves = max(int32(stops[1]), int32(stops[3])) < alone
    return bool(saves & (max(for_a, for_b) <= int32(punctual + leeway)))


@helper
def _compact(passed: Int32s, end: Word) -> uint64:
    """Move the marks that are not 0 to the start of `passed`, each with its position above its four bits."""
    count = uint64(0)
    for i in range(uint64(end)):
        routes = uint64(passed[i])
        passed[count] = i << uint64(4) | routes
        count += uint64(routes != 0)
    return count


@helper
def _pick(stops: tuple[Stops, Stops, Stops, Stops], route: int) -> Stops:
    """`stops[route]`, with no jump to mispredict."""
    even, odd = (stops[2], stops[3]) if route & 2 else (stops[0], stops[1])
    return odd if route & 1 else even


@helper
def _rank(a: Struct, b: Struct, stops: Stops) -> int:
    """A number that orders routes by least delay, then by most saving. Two bits are left for the route."""
    delay_s, saved_s = pair_figures(a, b, stops)
    return (delay_s << 24) + ((_MOST_SAVED - saved_s) << 2)


@helper
def _loss(rank: int) -> int:
    return rank & 0xFFFFFC


@helper
def _next_unbeaten(ranks: tuple[int, int, int, int], last: int) -> int:
    """The first rank of those that save more than `last`."""
    best = _NEVER
    for rank in ranks:
        best = min(best, rank if _loss(rank) < _loss(last) else _NEVER)
    return best
