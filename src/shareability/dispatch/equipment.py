"""What sets one vehicle apart from another: its seats, its shift and its tags."""

from collections.abc import Collection, Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from shareability.dispatch.plans import NEVER, PLAN
from shareability.sharing.rule import NO_TAG
from shareability.vocabulary.arrays import Int32s, Int64s, Structs
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import UNLIMITED, limit

_FURTHEST_S = 2**41
"""From the epoch. No calendar goes further, but nanoseconds given for seconds do."""


class Tags:
    """The vehicles' tags and those that requests need, numbered for the kernels.

    Attributes:
        of_vehicles: Each vehicle's, as text.
        numbers: Those of all vehicles in a row.
        names: The text of each number.
    """

    def __init__(self, tags: Iterable[Collection[str] | None]) -> None:
        self.of_vehicles = tuple(_tag_set(vehicle, own) for vehicle, own in enumerate(tags))
        self.names: list[str] = []
        self._number_of: dict[str, int] = {}
        self.numbers = self._numbered(tag for own in self.of_vehicles for tag in sorted(own))

    def needed(self, values: pa.ChunkedArray) -> Int32s:
        """The number of the tag that each value names. An empty one names none."""
        texts = values.cast(pa.string()).fill_null("").combine_chunks().dictionary_encode()
        return np.asarray(self._numbered(texts.dictionary.to_pylist())[texts.indices.to_numpy()])

    def _numbered(self, tags: Iterable[str]) -> Int32s:
        numbers = []
        for tag in tags:
            if tag and tag not in self._number_of:
                self._number_of[tag] = len(self.names)
                self.names.append(tag)
            numbers.append(self._number_of.get(tag, NO_TAG))
        return np.array(numbers, np.int32)


def empty_plans(
    count: int,
    usual_seats: int | None,
    seats: ArrayLike | None,
    shift_start: ArrayLike | None,
    shift_end: ArrayLike | None,
    tags: Tags,
) -> Structs:
    """A `PLAN` for each vehicle that holds only what never changes."""
    plans = np.zeros(count, PLAN)
    plans["seats"] = _each("seats", seats, count, 1, UNLIMITED, limit(usual_seats))
    plans["shift_start"] = _each("shift_start", shift_start, count, -_FURTHEST_S, _FURTHEST_S, -NEVER)
    plans["shift_end"] = _each("shift_end", shift_end, count, -_FURTHEST_S, _FURTHEST_S, NEVER)
    if len(backward := np.flatnonzero(plans["shift_end"] < plans["shift_start"])):
        raise InputError(
            f"The shift of vehicle {backward[0]} ends before it starts.\nGive a shift_end after shift_start."
        )
    _require_one_each("tags", (len(tags.of_vehicles),), count)
    sizes = np.array([len(own) for own in tags.of_vehicles])
    plans["first_tag"], plans["end_tag"] = np.cumsum(sizes) - sizes, np.cumsum(sizes)
    return plans


def _each(name: str, given: ArrayLike | None, count: int, least: int, most: int, otherwise: int) -> Int64s:
    """None or NaN, for all vehicles or for one, stands for `otherwise`."""
    try:
        array = np.asarray([None] * count if given is None else given)
        values = array.astype(float) if array.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        values = None
    if values is None:
        raise InputError(f"The vehicles' {name} are not numbers.\nGive counts, or seconds since 1970 in UTC.")
    _require_one_each(name, values.shape, count)
    known = ~np.isnan(values)
    if len(bad := np.flatnonzero(known & (values != np.clip(values, least, most).round()))):
        raise InputError(
            f"The {name} of vehicle {bad[0]} is {values[bad[0]]:g}.\n"
            f"Give a whole number from {least:,} to {most:,}, or None."
        )
    return np.where(known, np.nan_to_num(values).astype(np.int64), otherwise)


def _require_one_each(name: str, shape: tuple[int, ...], count: int) -> None:
    if shape != (count,):
        raise InputError(f"{name} does not hold {count:,} values.\nGive a list with one for each vehicle.")


def _tag_set(vehicle: int, tags: Collection[str] | None) -> frozenset[str]:
    if tags is None:
        return frozenset()
    is_collection = isinstance(tags, Collection) and not isinstance(tags, str)
    if not is_collection or not all(isinstance(tag, str) for tag in tags):
        raise InputError(f"The tags of vehicle {vehicle} are {tags!r}.\nGive a list, such as ['wheelchair'].")
    return frozenset(tags)
