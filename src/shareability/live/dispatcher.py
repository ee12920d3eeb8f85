"""The dispatcher: requests in, committed rides out."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shareability.live import policy, prices, waiting
from shareability.live.intake import Intake, markets_given, require_new, whole_number
from shareability.live.legs import Legs
from shareability.live.policy import ALONE, RIDE_COLUMNS
from shareability.live.prices import HISTORY, PAST
from shareability.live.scan import LINK, REAL_GAP, scan_requests
from shareability.routing import router_for
from shareability.sharing.riders import OPTIONAL_COLUMNS
from shareability.sharing.rule import RIDER
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, Structs, UInt32s
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_DELAY_S, UNLIMITED, Rules
from shareability.vocabulary.scenarios import OBJECTIVES, Scenario
from shareability.vocabulary.trips import Trips

__all__ = ["ALONE", "Dispatcher", "Rides", "replay", "warm_up"]

_LATEST = 2**62
_PAIRS_AT_ONCE = 2**18


class Rides(NamedTuple):
    """Committed rides, as int64 arrays, in order of decision.

    Attributes:
        a: The id of the earlier request.
        b: The id of its partner, or `ALONE`.
        route: 0 to 3 for the stop orders `abab`, `abba`, `baab` and `baba`, or `ALONE`.
        saved_s: The route's saving.
        start_time: The time of the first pickup, never before `answered_at`.
        answered_at: When the ride was committed: the start of `a`.
    """

    a: Int64s
    b: Int64s
    route: Int64s
    saved_s: Int64s
    start_time: Int64s
    answered_at: Int64s


class Dispatcher:
    """Pairs requests as they come, and answers each within `request_window_s`.

    A request made at time t starts at t + `request_window_s`. Times are whole seconds on any one clock,
    which never goes back. Places are positions in `graph` (see `StreetGraph.positions`). Adding or
    removing a request takes time linear in the open requests. A committed ride never changes.

    Memory follows the busiest moment. A city of up to 6,000 intersections also holds a table of at most
    144 MB for each slice in use, which stalls one `add` a slice. A larger one is several times slower.

    `rules` gives all the riders' limits at once, in place of `max_delay_s`, `request_window_s` and `seats`.
    """

    def __init__(
        self,
        graph: StreetGraph,
        times: StreetTimes,
        *,
        max_delay_s: int = 300,
        request_window_s: int = 60,
        objective: str = "min-time",
        seats: int | None = None,
        rules: Rules | None = None,
    ) -> None:
        if objective not in OBJECTIVES:
            raise InputError(f"objective is {objective!r}. Choose {' or '.join(OBJECTIVES)}.")
        named = Rules(max_delay_s=max_delay_s, request_window_s=request_window_s, seats=seats)
        if rules is not None and named != Rules():
            raise InputError(
                "With rules, give max_delay_s, request_window_s and seats in them, and not beside them."
            )
        rules = rules or named
        rules.refuse_walking("The live model")
        self._max_delay_s = whole_number("max_delay_s", rules.max_delay_s, 0, MAX_DELAY_S)
        self._window_s = whole_number("request_window_s", rules.request_window_s, 0, UNLIMITED)
        self._seats = UNLIMITED if rules.seats is None else whole_number("seats", rules.seats, 1, UNLIMITED)
        self._by_saving = objective == "min-time"
        self._router, self._times = router_for(graph), times
        self._intake = Intake(graph.node_count, len(times.seconds), rules)
        self._now = -_LATEST
        self._waiting = waiting.Waiting()
        self._past_requests, self._past = np.zeros(HISTORY, RIDER), np.zeros(HISTORY, PAST)
        self._past_slots = np.arange(HISTORY, dtype=np.uint32)
        self._legs: dict[int, Legs] = {}
        self._timed_in: int | None = None  # the slice of every stored direct time
        self._links = np.empty(_PAIRS_AT_ONCE, LINK)
        self._committed: list[Int64s] = []

    def __len__(self) -> int:
        """The number of open requests."""
        return len(self._waiting)

    def add(
        self,
        now: int,
        request_id: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        time_slice: ArrayLike,
        passengers: ArrayLike = 1,
        arrival: ArrayLike | None = None,
        *,
        fare: ArrayLike | None = None,
        solo_m: ArrayLike | None = None,
        max_wait_s: ArrayLike | None = None,
        max_delay_s: ArrayLike | None = None,
        value_of_time: ArrayLike | None = None,
        discomfort: ArrayLike | None = None,
        within: ArrayLike | None = None,
    ) -> None:
        """Take the request, or the arrays of requests, made at `now`. A refused call changes nothing.

        `time_slice` is that of the start. `arrival` is the time from which a drop-off counts as delayed,
        by default the start plus the direct time. Requests that fell due before `now` are answered first,
        without knowing of these, and the next `advance` returns their rides.

        A discount needs the `fare`, or with a fare a kilometre the length `solo_m`. The rest are the rider's
        own limits, NaN for none. `within` is the value in which riders must agree, if the rules have a
        `share_within`: text or a number, and "" for none.
        """
        now = whole_number("now", now, self._now, _LATEST)
        given = request_id, origin, destination, passengers, time_slice, arrival
        optional = {
            "fare": fare,
            "solo_m": solo_m,
            "max_wait_s": max_wait_s,
            "max_delay_s": max_delay_s,
            "value_of_time": value_of_time,
            "discomfort": discomfort,
        }
        ids, riders = self._intake.riders(now + self._window_s, given, optional, markets_given(within))
        require_new(ids, self._waiting)
        self._take(now, ids, riders)

    def _take(self, now: int, ids: Int64s, riders: Structs) -> None:
        self._answer(now - 1)
        self._now, net = now, self._waiting
        if len(ids):
            net.reserve_requests(len(ids))
            waiting.admit(net.requests, net.nodes, net.queue, net.counts, ids, riders)
            self._link(len(ids))

    def cancel(self, request_id: int) -> bool:
        """Withdraw an open request. False if there is none with that id, as when it has been answered."""
        net = self._waiting
        slot = waiting.find(
            net.nodes, net.queue, net.counts, whole_number("request_id", request_id, 0, 2**63 - 1)
        )
        if slot != waiting.NONE:
            waiting.remove(net.nodes, net.arcs, net.queue, net.counts, slot)
        return slot != waiting.NONE

    def advance(self, now: int) -> Rides:
        """Answer every request that starts by `now`, and return the rides committed since the last call.

        Each decision is that of the moment at which the request fell due, however far the clock jumps.
        Add the requests of a second before advancing to it.
        """
        self._now = whole_number("now", now, self._now, _LATEST)
        self._answer(self._now)
        committed, self._committed = self._committed, []
        return Rides(*np.concatenate(committed or [np.empty((RIDE_COLUMNS, 0), np.int64)], axis=1))

    def _answer(self, until: int) -> None:
        net = self._waiting
        rides = np.empty((RIDE_COLUMNS, len(net)), np.int64)
        arrays = net.requests, net.nodes, net.arcs, net.queue, net.counts, self._past_requests, self._past
        if count := policy.answer_due(*arrays, self._by_saving, until, rides):
            self._committed.append(rides[:, :count].copy())

    def _link(self, count: int) -> None:
        """Find the links and prospects of the last `count` requests. A link has its earlier trip's slice."""
        net = self._waiting
        queue, past = net.queue[: len(net)], self._past_slots[: net.counts["answered"]]
        slices = net.requests["time_slice"][queue]
        in_use = [int(slices[0])] if (slices == slices[0]).all() else np.unique(slices).tolist()
        for stale in self._legs.keys() - in_use:
            del self._legs[stale]
        step = max(_PAIRS_AT_ONCE // max(len(queue), HISTORY), 1)
        if len(queue) > len(self._links):
            self._links = np.empty(2 * len(queue), LINK)
        for time_slice in in_use:
            if time_slice not in self._legs:
                self._legs[time_slice] = Legs(self._router.with_times(self._times.seconds[time_slice]))
            legs = self._legs[time_slice]
            if time_slice == self._timed_in:
                legs.time_directly(net.requests, queue[-count:])
            else:
                legs.time_directly(net.requests, queue)
                legs.time_directly(self._past_requests, past)
                self._timed_in = time_slice
            for first in range(len(queue) - count, len(queue), step):
                self._scan(queue[first : first + step], queue, past, time_slice)

    def _scan(self, newcomers: UInt32s, queue: UInt32s, past: UInt32s, time_slice: int) -> None:
        net, links = self._waiting, self._links
        tables = self._legs[time_slice].tables(
            net.requests, newcomers, queue, self._past_requests[: len(past)]
        )
        rest = time_slice, self._max_delay_s, self._seats, *tables, links

        found = scan_requests(net.requests, newcomers, net.requests, queue, REAL_GAP, *rest)
        net.reserve_links(found)
        waiting.connect(net.nodes, net.arcs, net.counts, links[:found], self._by_saving)

        if len(past):
            # Partners that are still unknown start, on average, two thirds of a window later.
            found = scan_requests(
                net.requests, newcomers, self._past_requests, past, 2 * self._window_s // 3, *rest
            )
            oldest = self._past["answered_at"][net.counts["answered"] % len(past)]
            history_s = max(self._now - int(oldest), self._window_s, 1)
            prices.note_prospects(net.nodes, self._past, links[:found], self._by_saving, history_s)


def replay(
    trips: Trips, slices: Ints, graph: StreetGraph, times: StreetTimes, scenario: Scenario
) -> tuple[Int32s, Int32s, Int32s, Int32s]:
    """The pairs that a dispatcher commits when each trip is requested δ before its start.

    Returns int32 `a`, `b`, `route` and `saved_s`, by rising `a`: positions in `trips` with a < b, and the
    pair's best feasible route as an index into `PAIR_ROUTES`.
    """
    if scenario.request_window_s is None or scenario.ride_size != 2:
        raise InputError("The live model needs a request window, and rides of two. Use --ride-size 2.")
    if np.any(np.diff(trips.start) < 0):
        raise InputError("The trips to replay are out of order. Sort them by start.")
    dispatcher = Dispatcher(graph, times, objective=scenario.objective, rules=scenario.rules)
    arrival = trips.dropoff if scenario.arrival == "recorded" else None
    given = np.arange(len(trips)), trips.origin, trips.destination, trips.passengers, slices, arrival
    optional = {name: getattr(trips, name) for name in OPTIONAL_COLUMNS}
    ids, riders = dispatcher._intake.riders(trips.start, given, optional, trips.market)
    _, firsts = np.unique(trips.start, return_index=True)
    for first, end in pairwise([*firsts.tolist(), len(trips)]):  # the requests of one second
        dispatcher._take(
            int(trips.start[first]) - scenario.request_window_s, ids[first:end], riders[first:end]
        )
    rides = dispatcher.advance(int(trips.start.max(initial=0)))
    a, b, route, saved_s = (column[rides.b != ALONE].astype(np.int32) for column in rides[:4])
    return a, b, route, saved_s


def warm_up() -> None:
    """Compile the kernels that a dispatcher uses."""
    ends = np.array([0, 1], np.int32)
    graph = StreetGraph(np.arange(2), np.zeros(2), np.arange(2) / 1000, ends, 1 - ends, np.ones(2))
    dispatcher = Dispatcher(graph, StreetTimes(np.ones((1, 2))), request_window_s=0)
    for now in range(2):
        dispatcher.add(now, now, 0, 1, 0)
    dispatcher.cancel(1)
