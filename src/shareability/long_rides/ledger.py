"""The rides of a search, kept so that a step is cheap to undo.

A ride is a run of stops, and is named by the position of its first. It is never changed: a new version is
written after all others, and its trips are seated there. To undo, they are seated in the old one again.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.insertion import NONE, RIDE, STOP, as_int, drive, record
from shareability.long_rides.terms import Terms
from shareability.plumbing.jit import helper
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Int64s, Structs

SEAT = record("", "ride serial")
"""Where a trip is. Its `ride` is NONE while it is taken out."""


class Ledger(NamedTuple):
    rides: Structs  # `RIDE`, at the position of each ride's first stop
    stops: Structs
    seats: Structs  # of each trip
    counts: Int64s  # where the next ride is written, and how many have been

    @classmethod
    def empty(cls, trips: int, versions: int) -> "Ledger":
        """With room for so many versions of every ride. Pages that stay unused take no memory."""
        room = 2 * (trips + 1) * versions
        return cls(np.zeros(room, RIDE), np.zeros(room, STOP), np.zeros(trips, SEAT), np.zeros(2, np.int64))

    def write(self, rides: Rides) -> None:
        """In place of all others. They are yet to be added."""
        self.stops["trip"][: len(rides.stops)], self.stops["pickup"][: len(rides.stops)] = rides.stops, False
        self.stops["pickup"][np.unique(rides.stops, return_index=True)[1]] = True
        self.rides["stops"][rides.offsets[:-1]], self.counts[0] = 2 * rides.sizes, 0

    def read(self) -> Rides:
        """Once it is tidy."""
        rides = self.rides[np.unique(self.seats["ride"])]
        columns = self.stops["trip"][: self.counts[0]], rides["stops"] // 2, rides["saved_s"]
        return Rides(*(column.astype(np.int64) for column in columns))


@register_jitable(forceinline=True)
def end_of(ledger: Ledger) -> int:
    return int(ledger.counts[0])


@register_jitable(forceinline=True)
def cut_back(ledger: Ledger, end: int) -> None:
    ledger.counts[0] = end


@register_jitable(forceinline=True)
def is_current(ride: int, ledger: Ledger) -> bool:
    return bool(ledger.seats[ledger.stops[ride].trip].ride == ride)


@register_jitable(forceinline=True)
def seat(ride: int, ledger: Ledger) -> None:
    for stop in ledger.stops[ride : ride + ledger.rides[ride].stops]:
        ledger.seats[stop.trip].ride, ledger.seats[stop.trip].serial = ride, ledger.rides[ride].serial


@register_jitable(forceinline=True)
def add(count: int, ledger: Ledger, terms: Terms) -> int:
    """Makes a ride of so many stops, which are written at the end. Returns its value."""
    ride, made = end_of(ledger), ledger.rides[end_of(ledger)]
    ledger.counts[0] += count
    ledger.counts[1] += 1
    made.stops, made.serial = count, ledger.counts[1]
    drive(made, ledger.stops[ride:], terms, as_int(NONE))
    seat(ride, ledger)
    return int(made.value)


@register_jitable(forceinline=True)
def write_in_a_row(ride: int, then: int, to: int, ledger: Ledger) -> int:
    """Copies the trips of a ride's stops, and then those of another unless it is NONE. Returns how many."""
    count = 0
    for each in as_int(ride), as_int(then):
        for place in range(ledger.rides[each].stops * (each != NONE)):
            stop, copy = ledger.stops[each + place], ledger.stops[to + count]
            copy.trip, copy.pickup, count = stop.trip, stop.pickup, count + 1
    return count


@helper
def tidy(ledger: Ledger) -> None:
    """Moves the current rides to the front."""
    ride = end = 0
    while ride < end_of(ledger):
        count = ledger.rides[ride].stops
        if is_current(ride, ledger):
            ledger.rides[end] = ledger.rides[ride]
            for place in range(count):
                ledger.stops[end + place] = ledger.stops[ride + place]
            seat(end, ledger)
            end += count
        ride += count
    cut_back(ledger, end)
