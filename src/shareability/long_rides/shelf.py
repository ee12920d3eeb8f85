"""Rides to choose from, which may have trips in common. Of those for the same trips, the best is kept."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.insertion import NONE, as_int
from shareability.packing.rows import Rows
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Int32s, Int64s, Struct, Structs

MOST_TRIPS = 12
"""Of a ride on the shelf."""
RIDES_A_TRIP = 32

_ENTRY = np.dtype([("key", "i8"), ("saved_s", "i4"), ("stops", "i4"), ("trips", "i4", 2 * MOST_TRIPS)])


class Shelf(NamedTuple):
    entries: Structs  # `trips` has that of each stop
    members: Int32s  # This and the next are as a packing takes them.
    values: Int32s
    places: Int32s  # a hash table of the entries
    filled: Int64s  # one number

    @classmethod
    def empty(cls, trips: int) -> "Shelf":
        """Pages that stay unused take no memory."""
        room = RIDES_A_TRIP * trips
        columns = np.zeros(room, _ENTRY), np.zeros((room, MOST_TRIPS), np.int32), np.zeros(room, np.int32)
        return cls(*columns, np.full(2 * room, NONE, np.int32), np.zeros(1, np.int64))

    def clear(self) -> None:
        self.values[: self.filled[0]], self.places[:], self.filled[0] = 0, NONE, 0

    def rows(self, trips: int) -> Rows:
        return Rows(trips, self.members[: self.filled[0]], self.values[: self.filled[0]])

    def rides(self, rows: Int64s) -> Rides:
        entries = self.entries[rows]
        stops = entries["trips"][np.arange(2 * MOST_TRIPS) < entries["stops"][:, None]]
        return Rides(*(each.astype(np.int64) for each in (stops, entries["stops"] // 2, entries["saved_s"])))


@register_jitable
def shelve(ride: Struct, stops: Structs, shelf: Shelf) -> None:
    """A ride that has been driven, if it is allowed, saves time, and has room."""
    if not ride.feasible or ride.saved_s <= 0 or ride.stops > 2 * MOST_TRIPS:
        return
    key = 0
    for stop in stops[: ride.stops]:
        mixed = (as_int(stop.trip) + 1) * 0x2545F491 & 0x7FFFFFFF
        key += (mixed ^ mixed >> 15) * 0x2C1B3C6D >> 8
    place = key // 2 % len(shelf.places)
    while shelf.places[place] != NONE and shelf.entries[shelf.places[place]].key != key:
        place = (place + 1) % len(shelf.places)
    if shelf.places[place] == NONE and shelf.filled[0] < len(shelf.values):
        shelf.places[place] = shelf.filled[0]
        shelf.filled[0] += 1
    row = shelf.places[place]
    if row != NONE and shelf.values[row] < ride.value:
        entry, size = shelf.entries[row], 0
        entry.key, entry.saved_s, entry.stops, shelf.values[row] = key, ride.saved_s, ride.stops, ride.value
        for index, stop in enumerate(stops[: ride.stops]):
            entry.trips[index] = stop.trip
            if stop.pickup:
                shelf.members[row, size], size = stop.trip, size + 1
        for member in range(size, MOST_TRIPS):
            shelf.members[row, member] = NONE
