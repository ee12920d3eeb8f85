"""The rides chosen among some trips, with the prices that bound what any other choice could achieve."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.plumbing.streams import read_stream, stream_of
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Bools, Columns, Int64s, Ints
from shareability.vocabulary.rules import MAX_RIDE_SIZE
from shareability.vocabulary.scenarios import Scenario
from shareability.windows.network import Groups

SOLVER = 2
"""Raise it when the same links can lead to other rides. Days then never mix two solvers' seams."""

_OTHERS = [f"other_{place}" for place in range(1, MAX_RIDE_SIZE)]
COUNTS = ("links", "triples", "larger_groups")
_COLUMNS = {
    # A ride is recorded at its first trip: how many positions on each of its other trips is, or 0.
    **dict.fromkeys(_OTHERS, "i4"),
    "route": "u4",
    "saved_s": "i4",
    "pooled": "i1",
    # The linked groups that begin with this trip.
    **dict.fromkeys(COUNTS, "i4"),
    "linked": "i1",  # above 0 if the trip is in any
    # The proof. An odd set goes by the id of some trip, its namesake, which holds its parent and its price.
    "price": "f8",
    "odd_set": "i8",
    "set_parent": "i8",
    "set_price": "f8",
    # Of the rides that a search has found.
    "in_found": "i1",
    "given_up": "i1",  # A seam has replaced the one that begins with this trip.
}
_NUMBERS = ("gap", "price_gap", "splits")


@dataclass
class Solution:
    trips: Columns = field(repr=False)  # in order of id
    gap: int = 0  # No choice of rides beats this one by more.
    price_gap: int = 0  # How much looser the bound is that the prices alone prove.
    splits: int = 0  # Cuts made to fit a task's memory.
    found: Rides = field(default_factory=Rides.none, repr=False)  # by a search, from the pairs in `trips`

    @classmethod
    def empty(cls, trip_count: int) -> "Solution":
        return cls(Columns({name: np.zeros(trip_count, kind) for name, kind in _COLUMNS.items()}))

    def rides(self) -> tuple[Int64s, Int64s]:
        """Each ride's first trip, and its members as `[MAX_RIDE_SIZE, rides]`, filled up with -1."""
        first = np.flatnonzero(self.trips[_OTHERS[0]])
        ahead = np.stack([self.trips[name][first] for name in _OTHERS])
        return first, np.vstack([first, np.where(ahead, first + ahead, -1)])

    def listed(self) -> Rides:
        """The rides that were chosen among listed groups."""
        first, members = self.rides()
        return Rides.of_groups(members, self.trips["route"][first], self.trips["saved_s"][first])

    def chosen(self, scenario: Scenario) -> tuple[Rides, Bools]:
        """The scenario's rides, and which trips are pooled, in those or in the day before's."""
        if scenario.searches:
            return self.found, self.trips["in_found"] > 0
        return self.listed(), self.trips["pooled"] > 0

    def add_found(self, rides: Rides) -> None:
        self.found = self.found.joined(rides)
        self.trips["in_found"][rides.stops] += 1

    def give_up(self, found: Rides) -> None:
        """Of a seam: these rides of its sides."""
        self.trips["given_up"][found.first] = 1
        self.trips["in_found"][found.stops] -= 1

    @property
    def trips_saved(self) -> int:
        return sum(int(np.count_nonzero(self.trips[name])) for name in _OTHERS)

    def value(self, scenario: Scenario) -> int:
        return scenario.achieved(int(self.trips["saved_s"].sum(dtype=np.int64)), self.trips_saved)

    def add_rides(self, rides: Groups, offset: int = 0) -> None:
        """Their members count from `offset`."""
        members = rides.members + offset
        for name, others in zip(_OTHERS, members[1:], strict=False):
            self.trips[name][members[0]] = others - members[0]
        self.trips["route"][members[0]], self.trips["saved_s"][members[0]] = rides.route, rides.saved_s
        self.trips["pooled"][members] = 1

    def drop_rides(self, members: Ints) -> None:
        for name in (*_OTHERS, "route", "saved_s", "pooled"):
            self.trips[name][members[members >= 0]] = 0

    def count_groups(self, sizes: list[Groups]) -> None:
        positions = np.arange(len(self.trips) + 1, dtype=np.int32)
        for groups in sizes:
            name = COUNTS[min(len(groups.members), 4) - 2]
            self.trips[name] += np.diff(np.searchsorted(groups.members[0], positions)).astype(np.int32)
            linked = np.zeros(len(self.trips), bool)
            for members in groups.members:
                linked[members] = True
            self.trips["linked"] |= linked

    def add(self, change: Columns, sign: int = 1) -> None:
        """Every field is a number, so what a seam changes can be kept as a difference."""
        for name in _COLUMNS:
            (np.add if sign > 0 else np.subtract)(self.trips[name], change[name], out=self.trips[name])

    def add_seam(self, seam: "Solution") -> None:
        """Given its `part` for these trips."""
        self.add(seam.trips)
        self.found = self.found.where(seam.trips["given_up"][self.found.first] == 0).joined(seam.found)

    def part(self, first: int, end: int) -> "Solution":
        """A copy for these trips, with the rides that begin among them. The first part has the gaps."""
        found = self.found.where((self.found.first >= first) & (self.found.first < end)).moved(-first)
        numbers = {name: 0 if first else getattr(self, name) for name in _NUMBERS}
        return Solution(self.trips[first:end].joined(), **numbers, found=found)

    def split(self, counts: list[int]) -> list["Solution"]:
        """Parts of so many trips."""
        return [self.part(first, end) for first, end in pairwise([0, *np.cumsum(counts).tolist()])]

    def to_bytes(self) -> pa.Buffer:
        """A compressed Arrow stream. It leaves out the columns that hold only zeros.

        A found ride stands in the row of its first trip, as a list of its stops' positions and a saving.
        """
        columns = {name: self.trips[name] for name in _COLUMNS if name == "pooled" or self.trips[name].any()}
        if len(found := self.found):
            ride = np.full(len(self.trips), -1)
            ride[found.first] = np.arange(len(found))
            rows = pa.array(ride, mask=ride < 0)
            columns["found_stops"] = pa.LargeListArray.from_arrays(found.offsets, found.stops).take(rows)
            columns["found_saved_s"] = pa.array(found.saved_s).take(rows)
        numbers = {name: str(getattr(self, name)) for name in _NUMBERS}
        return stream_of(pa.table(columns, metadata=numbers))

    @classmethod
    def from_bytes(cls, content: bytes) -> "Solution":
        table = read_stream(content)
        trips, found = cls.empty(len(table)).trips, Rides.none()
        for name in _COLUMNS.keys() & table.column_names:
            trips[name] = table[name].to_numpy()
        if "found_stops" in table.column_names:
            stops, saved_s = table["found_stops"].drop_null(), table["found_saved_s"].drop_null()
            sizes = pc.list_value_length(stops).to_numpy() // 2
            found = Rides(pc.list_flatten(stops).to_numpy(), sizes, saved_s.to_numpy())
        numbers = {name.decode(): int(number) for name, number in table.schema.metadata.items()}
        return cls(trips, **numbers, found=found)
