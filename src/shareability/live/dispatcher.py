"""The dispatcher: requests in, committed rides out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shareability.live import network, policy, prices
from shareability.live.intake import Intake, whole_number
from shareability.live.legs import Legs
from shareability.live.policy import ALONE, RIDE_COLUMNS
from shareability.live.prices import HISTORY, PAST
from shareability.routing import router_for
from shareability.sharing.pool import LINK, REAL_GAP, REQUEST, scan_pool
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_DELAY_S, UNLIMITED
from shareability.vocabulary.scenarios import OBJECTIVES

__all__ = ["ALONE", "Dispatcher", "Rides"]

_LATEST = 2**62
_PAIRS_AT_ONCE = 2**18


class Rides(NamedTuple):
    """Committed rides, as int64 arrays, in order of decision."""

    a: Array  # the id of the earlier request
    b: Array  # the id of its partner, or ALONE
    route: Array  # an index into PAIR_ROUTES, or ALONE
    saved_s: Array
    start_time: Array  # of the first pickup
    answered_at: Array


class Dispatcher:
    """Pairs requests as they come, and answers each within `request_window_s`.

    A request made at time t starts at t + `request_window_s`. Times are whole seconds on any one clock,
    which never goes back. Places are positions in `graph` (see `StreetGraph.positions`). Adding or
    removing a request takes time linear in the open requests.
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
    ) -> None:
        if objective not in OBJECTIVES:
            raise InputError(f"objective is {objective!r}. Choose {' or '.join(OBJECTIVES)}.")
        self._max_delay_s = whole_number("max_delay_s", max_delay_s, 0, MAX_DELAY_S)
        self._window_s = whole_number("request_window_s", request_window_s, 0, UNLIMITED)
        self._seats = UNLIMITED if seats is None else whole_number("seats", seats, 1, UNLIMITED)
        self._by_saving = objective == "min-time"
        self._router, self._times = router_for(graph), times
        self._intake = Intake(graph.node_count, len(times.seconds))
        self._now = -_LATEST
        self._network = network.Network()
        self._past_requests, self._past = np.zeros(HISTORY, REQUEST), np.zeros(HISTORY, PAST)
        self._past_slots = np.arange(HISTORY, dtype=np.uint32)
        self._legs: dict[int, Legs] = {}
        self._timed_in: int | None = None  # the slice of every stored `solo_s`
        self._links = np.empty(_PAIRS_AT_ONCE, LINK)
        self._committed: list[Array] = []

    def __len__(self) -> int:
        """The number of open requests."""
        return len(self._network)

    def add(
        self,
        now: int,
        request_id: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        time_slice: ArrayLike,
        passengers: ArrayLike = 1,
        arrival: ArrayLike | None = None,
    ) -> None:
        """Take the request, or the arrays of requests, made at `now`. A refused call changes nothing.

        `time_slice` is that of the start. `arrival` is the time from which a drop-off counts as delayed,
        by default the start plus the direct time. Requests that fell due before `now` are answered first,
        without knowing of these, and the next `advance` returns their rides.
        """
        now = whole_number("now", now, self._now, _LATEST)
        start = now + self._window_s
        columns = self._intake.columns(
            start, request_id, origin, destination, passengers, time_slice, arrival
        )
        net = self._network
        self._intake.check(columns, net)
        self._answer(now - 1)
        self._now = now
        if count := columns.shape[1]:
            net.reserve_requests(count)
            network.admit(net.requests, net.nodes, net.queue, net.counts, start, columns)
            self._link(count)

    def cancel(self, request_id: int) -> bool:
        """Withdraw an open request. False if there is none with that id, as when it has been answered."""
        net = self._network
        slot = network.find(
            net.nodes, net.queue, net.counts, whole_number("request_id", request_id, 0, 2**63 - 1)
        )
        if slot != network.NONE:
            network.remove(net.nodes, net.arcs, net.queue, net.counts, slot)
        return slot != network.NONE

    def advance(self, now: int) -> Rides:
        """Answer every request that starts by `now`, and return the rides committed since the last call.

        Each decision is that of the moment at which the request fell due, however far the clock jumps.
        """
        self._now = whole_number("now", now, self._now, _LATEST)
        self._answer(self._now)
        committed, self._committed = self._committed, []
        return Rides(*np.concatenate(committed or [np.empty((RIDE_COLUMNS, 0), np.int64)], axis=1))

    def _answer(self, until: int) -> None:
        net = self._network
        rides = np.empty((RIDE_COLUMNS, len(net)), np.int64)
        arrays = net.requests, net.nodes, net.arcs, net.queue, net.counts, self._past_requests, self._past
        if count := policy.answer_due(*arrays, self._by_saving, until, rides):
            self._committed.append(rides[:, :count].copy())

    def _link(self, count: int) -> None:
        """Find the links and prospects of the last `count` requests. A link has its earlier trip's slice."""
        net = self._network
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

    def _scan(self, newcomers: Array, queue: Array, past: Array, time_slice: int) -> None:
        net, links = self._network, self._links
        tables = self._legs[time_slice].tables(
            net.requests, newcomers, queue, self._past_requests[: len(past)]
        )
        rest = time_slice, self._max_delay_s, self._seats, *tables, links

        found = scan_pool(net.requests, newcomers, net.requests, queue, REAL_GAP, *rest)
        net.reserve_links(found)
        network.connect(net.nodes, net.arcs, net.counts, links[:found], self._by_saving)

        if len(past):
            # Partners that are still unknown start, on average, two thirds of a window later.
            found = scan_pool(
                net.requests, newcomers, self._past_requests, past, 2 * self._window_s // 3, *rest
            )
            oldest = self._past["answered_at"][net.counts["answered"] % len(past)]
            history_s = max(self._now - int(oldest), self._window_s, 1)
            prices.note_prospects(net.nodes, self._past, links[:found], self._by_saving, history_s)
