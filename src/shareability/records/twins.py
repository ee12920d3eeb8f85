"""Records that tell of a trip which another record already gave: copies, and reversals of its fare."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import fingerprint
from shareability.records.layouts import COORDINATES
from shareability.records.schema import (
    DUPLICATE,
    NEAR_DUPLICATE,
    OFF_MAP,
    OUTSIDE_AREA,
    REVERSAL,
    SAME_INTERSECTION,
)
from shareability.vocabulary.arrays import Bools, Floats, Int64s

IDENTITY = ("pickup_time", "dropoff_time", "origin", "destination")

_FLAGS = ["refund", "times_rounded", "passengers_assumed"]
_FAILURES = (OFF_MAP, OUTSIDE_AREA, SAME_INTERSECTION)
_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 12
_SINGLE_PRECISION_DEG = 1e-5
_DECIMALS_WITHIN_A_FILE = 4  # With fewer, two records of one file may well be two vehicles.
_FARE_ROUNDING = 0.051
_MOST_CANDIDATES = 2000

Fits = Callable[[Int64s, Int64s], Bools]


class Twins(NamedTuple):
    """Each of `rows` is rejected for `reason`, in favour of the record at the same place in `firsts`."""

    reason: str
    rows: Int64s
    firsts: Int64s


def find_twins(records: pa.Table, trips: Int64s, keep_reversals: bool) -> Iterator[Twins]:
    """The twins among these rows of `schema.SNAPPED`, given in order of id. A stored trip has no `record`."""
    identity = fingerprint.mixed(*(_whole(records[name])[trips] for name in IDENTITY))
    everyone = _whole(records["likeness"])
    likeness = np.where(np.asarray(records["likeness"].is_valid())[trips], everyone[trips], identity)
    # A poorer export must not bring back a record that a better one shows to be no trip.
    failed = np.flatnonzero(pc.is_in(records["reason"], pa.array(_FAILURES)))
    rows, likeness = np.append(trips, failed), np.append(likeness, everyone[failed])
    identity = np.append(identity, failed)  # Each is its own.
    is_alike = _is_repeated(likeness) | _is_repeated(identity)
    if not len(rows := rows[is_alike]):
        return
    alike = _Alike(records.take(rows), identity[is_alike], likeness[is_alike])
    searches = [alike.copies(), alike.other_exports(), alike.of_stored()]
    for search in searches if keep_reversals else [*searches, alike.reversals()]:
        for reason, twins, firsts in search:
            alike.standing[twins] = False
            yield Twins(reason, rows[twins], rows[firsts])


class _Alike:
    """Records that share their times with another. Each search sees only those still `standing`."""

    def __init__(self, trips: pa.Table, identity: Int64s, likeness: Int64s) -> None:
        self._failed = np.asarray(trips["reason"].is_valid())
        self.standing = ~self._failed
        self._identity, self._likeness = identity, likeness
        self._stored, self._refund, self._coarse, self._assumed = (
            np.asarray(column.fill_null(False))
            for column in (trips["record"].is_null(), *trips.select(_FLAGS).columns)
        )
        self._fingerprint, self._export, self._file, self._passengers = (
            _whole(trips[name]) for name in ("fingerprint", "export", "file_number", "passengers")
        )
        self._fare = np.asarray(trips["fare"], np.float64)
        self._vehicle = _whole(pc.index_in(trips["vehicle_id"], trips["vehicle_id"].drop_null()), -1)
        self._points = np.column_stack([np.asarray(trips[name].fill_null(0.0)) for name in COORDINATES])
        self._points = self._points.clip(-360, 360)
        self._decimals = _decimals_of(self._points)

    def copies(self) -> Iterator[Twins]:
        """Equal in every field. The order puts such records together, the first by file and line ahead."""
        rows = np.flatnonzero(self.standing & ~self._stored)
        is_first = _starts(self._identity[rows], self._fingerprint[rows])
        yield Twins(DUPLICATE, rows[~is_first], rows[is_first][np.cumsum(is_first) - 1][~is_first])

    def other_exports(self) -> Iterator[Twins]:
        """Each export's records are paired with those of better ones: more decimals, then more columns."""
        rows = np.flatnonzero((self.standing | self._failed) & ~self._stored)
        keys = self._likeness, -self._decimals, -self._export, np.where(self._coarse, 0, self._file)
        rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
        export = np.cumsum(_starts(*(key[rows] for key in keys)))
        rank: Int64s = export - np.maximum.accumulate(export * _starts(self._likeness[rows]))
        for worse in range(1, rank.max(initial=0) + 1):
            seekers = rows[(rank == worse) & self.standing[rows]]
            better = rows[(rank < worse) & (self.standing | self._failed)[rows]]
            yield Twins(NEAR_DUPLICATE, *self._pair_near(seekers, better, self._is_other_export, True))

    def of_stored(self) -> Iterator[Twins]:
        new, stored = np.flatnonzero(self.standing & ~self._stored), np.flatnonzero(self._stored)
        for fits in (self._is_equal, self._agrees):
            twins, firsts = _pair(new, stored, self._identity, fits, True)
            new, stored = np.setdiff1d(new, twins), np.setdiff1d(stored, firsts)
            yield Twins(DUPLICATE, twins, firsts)

    def reversals(self) -> Iterator[Twins]:
        """Draws can set a record apart from its twin, so new records are compared as they were written."""
        refunds, paid = (np.flatnonzero(self.standing & kind) for kind in (self._refund, ~self._refund))
        new = refunds[~self._stored[refunds]], paid[~self._stored[paid]]
        yield Twins(REVERSAL, *self._pair_near(*new, self._reverses, False))
        twins, firsts = _pair(refunds[self.standing[refunds]], paid, self._identity, self._reverses, False)
        with_stored = self._stored[twins] | self._stored[firsts]
        yield Twins(REVERSAL, twins[with_stored], firsts[with_stored])

    def _pair_near(self, seekers: Int64s, others: Int64s, fits: Fits, once: bool) -> tuple[Int64s, Int64s]:
        """Pairs with equal times as written, and places that are equal but for their decimals."""

        def slack_deg(one: Int64s, decimals: Int64s | int) -> Floats:
            is_rounding = (self._decimals[one] < decimals) & (self._decimals[one] >= _FEWEST_DECIMALS)
            return np.maximum(is_rounding * 10.0 ** -self._decimals[one], _SINGLE_PRECISION_DEG)

        def is_near(one: Int64s, other: Int64s) -> Bools:
            apart_deg = np.abs(self._points[one] - self._points[other]).max(axis=1)
            return np.asarray((apart_deg <= slack_deg(one, self._decimals[other])) & fits(one, other))

        times = np.unique(self._likeness, return_inverse=True)[1].astype(np.int64)
        place = (times << 32) + np.rint(self._points[:, 0].clip(-90, 90) * 1e7).astype(np.int64)
        reach = np.ceil(slack_deg(seekers, self._decimals[others].max(initial=0)) * 1e7).astype(np.int64) + 1
        return _pair(seekers, others, place, is_near, once, reach)

    def _is_other_export(self, one: Int64s, other: Int64s) -> Bools:
        """Records that differ only in a column that is not understood, such as an id, are two trips."""
        seeds = fingerprint.seeds_of(self._fingerprint[one]), fingerprint.seeds_of(self._fingerprint[other])
        is_moved = (self._points[one] != self._points[other]).any(axis=1)
        differs = is_moved | (self._export[one] != self._export[other])
        differs |= ~self._coarse[one] & (seeds[0] != seeds[1])
        is_fine = (self._file[one] != self._file[other]) | (self._decimals[one] >= _DECIMALS_WITHIN_A_FILE)
        return np.asarray(differs & is_fine & self._agrees(one, other))

    def _is_equal(self, one: Int64s, other: Int64s) -> Bools:
        return np.asarray((self._fare[one] == self._fare[other]) & self._agrees(one, other))

    def _agrees(self, one: Int64s, other: Int64s) -> Bools:
        """Nothing that both records give tells them apart."""
        party = (self._passengers[one] == self._passengers[other]) | self._assumed[one] | self._assumed[other]
        fare = ~(np.abs(self._fare[one] - self._fare[other]) > _FARE_ROUNDING)
        return np.asarray(party & fare & self._may_be_one_vehicle(one, other))

    def _reverses(self, one: Int64s, other: Int64s) -> Bools:
        """Where times are coarse, only the amount shows which record a refund belongs to."""
        is_opposite = ~(np.abs(self._fare[one] + self._fare[other]) > _FARE_ROUNDING)
        return np.asarray((is_opposite | ~self._coarse[one]) & self._may_be_one_vehicle(one, other))

    def _may_be_one_vehicle(self, one: Int64s, other: Int64s) -> Bools:
        first, second = self._vehicle[one], self._vehicle[other]
        return np.asarray((first == second) | (first < 0) | (second < 0))


def _pair(
    seekers: Int64s, others: Int64s, key: Int64s, fits: Fits, once: bool, reach: Int64s | int = 0
) -> tuple[Int64s, Int64s]:
    """For each seeker, the first of `others` that fits, with a key within `reach`. Each serves `once`."""
    others = others[np.argsort(key[others], kind="stable")]
    first = np.searchsorted(key[others], key[seekers] - reach)
    end = np.searchsorted(key[others], key[seekers] + reach, side="right")
    found, is_free = np.full(len(seekers), -1), np.ones(len(others), bool)
    active = np.arange(len(seekers))
    for step in range(_MOST_CANDIDATES):
        active = active[(first[active] + step < end[active]) & (found[active] < 0)]
        if not len(active):
            break
        asking = active[is_free[first[active] + step]]
        asking = asking[fits(seekers[asking], others[first[asking] + step])]
        if once:
            asking = asking[np.unique(first[asking], return_index=True)[1]]
            is_free[first[asking] + step] = False
        found[asking] = others[first[asking] + step]
    return seekers[found >= 0], found[found >= 0]


def _whole(column: pa.ChunkedArray, missing: int = 0) -> Int64s:
    return np.asarray(column.cast(pa.int64()).fill_null(missing))


def _starts(*keys: Int64s) -> Bools:
    """Which rows differ from the row before in some key."""
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return starts


def _is_repeated(keys: Int64s) -> Bools:
    ordered = np.sort(keys)
    return np.asarray(pc.is_in(pa.array(keys), pa.array(ordered[~_starts(ordered)])))


def _decimals_of(points: Floats) -> Int64s:
    """How many decimals each row's coordinates need."""
    decimals = np.full(len(points), _MOST_DECIMALS + 1)
    for count in range(_MOST_DECIMALS, -1, -1):
        decimals[(np.round(points, count) == points).all(axis=1)] = count
    return decimals
