"""Improve on some rides by annealing and recombining, a batch at a time. Start reading here."""

import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from shareability.long_rides.annealing import Annealing, annealed
from shareability.long_rides.better import better_of
from shareability.long_rides.recombining import recombined
from shareability.long_rides.shelf import Shelf
from shareability.long_rides.terms import BYTES_PER_CELL, Terms, terms_of
from shareability.plumbing.threads import in_threads
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.rides import Rides
from shareability.streets.graph import EARTH_RADIUS_M, StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Floats, Int32s, Int64s
from shareability.vocabulary.scenarios import ANY_SIZE, SEARCH, Scenario
from shareability.vocabulary.trips import Trips


class Spell(NamedTuple):
    """A run of steps. Its temperatures are shares of the mean direct time."""

    effort_pct: int
    hot: float
    cold: float
    recombines: bool = True


ROUNDS = (
    (Spell(10, 0.17, 0.085), *(Spell(12, hot, hot - 0.005) for hot in (0.055, 0.05, 0.045, 0.04))),
    (Spell(42, 0.035, 0.01, recombines=False),),
)
"""Each round cuts the trips into batches, and takes each batch through its spells."""
OUTRUN = 1.004
"""Once the steps do so many times as well as the last recombining, no more is tried."""
MOST_TRIPS, MOST_CELLS = 25_000, 60_000_000
"""Of a batch, and of its table of travel times."""
_METRES_A_SECOND = 10
"""Weighs time against place, where a batch is cut in two."""


class Search:
    """Among `trips`, each of which has one of the `slices`. Rides name them by position."""

    def __init__(
        self, trips: Trips, slices: Int32s, streets: TimedStreets, scenario: Scenario, memory_gb: float
    ) -> None:
        self._trips, self._slices = trips, slices
        self._streets, self._scenario = streets, scenario
        self._most_cells = min(MOST_CELLS, memory_gb * 1e9 / 4 / BYTES_PER_CELL)

    def improve(self, start: Rides) -> Rides:
        """Rides of the same trips that achieve no less. Lone trips are among both."""
        if len(start.stops) < 6:
            return start
        random, rides, best = np.random.default_rng(self._scenario.seed), start, start
        for spells in ROUNDS:
            batches = [(batch, int(random.integers(2**31))) for batch in self._batches(rides, random)]
            rides = Rides.none().joined(*in_threads(partial(self._search, spells), batches))
            best = self._best(best, rides)
        return best

    def _best(self, *choices: Rides) -> Rides:
        return reduce(partial(better_of, objective=self._scenario.objective), choices)

    def _search(self, spells: tuple[Spell, ...], batch: tuple[Rides, int]) -> Rides:
        (rides, seed), effort = batch, self._scenario.effort
        trips, places = np.unique(rides.stops, return_inverse=True)
        rides = Rides(places, rides.sizes, rides.saved_s)
        terms = terms_of(self._trips[trips], self._slices[trips], self._streets, self._scenario)
        state, shelf = Annealing.of(terms, seed), Shelf.empty(len(trips))
        packed, earlier = math.inf, list[Rides]()  # of the last recombining, and the best since the first
        for spell in spells:
            steps = -(-effort * spell.effort_pct * len(trips) // 100)
            rides = annealed(rides, steps, spell.hot, spell.cold, state, terms)
            if spell.recombines and _value(rides, terms) <= OUTRUN * packed:
                generations = 1 if earlier else effort.bit_length()
                packing = recombined(rides, generations, shelf, state.partners, terms)
                rides = self._best(*earlier, rides, packing)
                packed, earlier = _value(packing, terms), [rides]
        return Rides(trips[rides.stops], rides.sizes, rides.saved_s)

    def _batches(self, rides: Rides, random: np.random.Generator) -> Iterator[Rides]:
        """Whole rides that are near in time and place. Each round cuts elsewhere, so no cut lasts."""
        trips = np.unique(rides.stops)
        nodes = np.union1d(self._trips.origin[trips], self._trips.destination[trips])
        cells = len(np.unique(self._slices[trips])) * len(nodes) ** 2
        if len(rides) == 1 or (len(trips) <= MOST_TRIPS and cells <= self._most_cells):
            yield rides
            return
        widest = max(self._coordinates_m(rides.first), key=np.std)
        is_low = np.zeros(len(rides), bool)
        is_low[np.argsort(widest, kind="stable")[: max(int(random.uniform(0.3, 0.7) * len(rides)), 1)]] = True
        for side in is_low, ~is_low:
            yield from self._batches(rides.where(side), random)

    def _coordinates_m(self, trips: Int64s) -> Iterator[Floats]:
        graph = self._streets.graph
        yield self._trips.start[trips].astype(np.float64) * _METRES_A_SECOND
        for ends in self._trips.origin[trips], self._trips.destination[trips]:
            yield np.radians(graph.lat[ends]) * EARTH_RADIUS_M
            yield np.radians(graph.lon[ends]) * EARTH_RADIUS_M * np.cos(np.radians(graph.lat[0]))


def _value(rides: Rides, terms: Terms) -> int:
    return int(rides.saved_s.sum() + terms.trip_value_s * (rides.sizes - 1).sum())


def warm_up() -> None:
    """Compile the search's kernels, or load them from the cache."""
    ends, ones = np.arange(2, dtype=np.int32), np.ones(2)
    streets = TimedStreets(
        StreetGraph(np.arange(2), ones, ones, ends, ends[::-1], ones), StreetTimes(ones[None])
    )
    start, first = np.zeros(3, np.int64), np.zeros(3, np.int32)
    trips = Trips(start, start, first, first + 1, first + 1)
    Search(trips, first, streets, Scenario(ride_size=ANY_SIZE, packing=SEARCH), 1).improve(
        Rides.alone(np.arange(3))
    )
