"""The checks that a caller's requests must pass."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shareability.live.network import NONE, Network, Record, find
from shareability.plumbing.jit import lean_kernel
from shareability.sharing.pool import MODELLED
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import UNLIMITED

_NAMES = ("request_id", "origin", "destination", "passengers", "time_slice", "arrival")
_PLACES = " Turn node ids into positions with StreetGraph.positions."
_HINTS = ("", _PLACES, _PLACES, "", " See StreetTimes.slice_of.", " It counts here from the start.")
_DUE = 5
_REPEATED = -2


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} is {value!r}. Give a whole number.") from None
    if not least <= number <= most:
        raise InputError(f"{name} is {number}. It must be from {least} to {most}.")
    return number


def _integers(name: str, given: Any) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be a whole number, or a flat array of them.") from None
    if values.dtype.kind not in "iu" and values.size:
        raise InputError(f"{name} must be a whole number, or an array of them, but holds {values.dtype}.")
    return values


class Intake:
    def __init__(self, node_count: int, slice_count: int) -> None:
        self._least = np.array([0, 0, 0, 1, 0, MODELLED])
        self._most = np.array(
            [2**63 - 1, node_count - 1, node_count - 1, UNLIMITED, slice_count - 1, UNLIMITED]
        )

    def columns(self, start: int, *given: ArrayLike | None) -> Array:
        """The values of `_NAMES` as the rows that `admit` takes. Single values serve every request."""
        count = _integers(_NAMES[0], given[0]).size
        columns = np.full((len(_NAMES), count), MODELLED, np.int64)
        for row, value in enumerate(given if given[_DUE] is not None else given[:_DUE]):
            values = _integers(_NAMES[row], value)
            if values.shape not in ((), (count,)):
                raise InputError(
                    f"{_NAMES[row]} must be one number or {count}, but has shape {values.shape}."
                )
            columns[row] = values
        if given[_DUE] is not None:
            if np.any(columns[_DUE] < start):
                raise InputError(f"An arrival is before its start, {start}. Give it on the clock of `now`.")
            columns[_DUE] -= start
        return columns

    def check(self, columns: Array, network: Network) -> None:
        row, index = _first_fault(
            columns, self._least, self._most, network.nodes, network.queue, network.counts
        )
        if row == _REPEATED:
            raise InputError(f"Request {columns[0, index]} is open already. Give each request its own id.")
        if row != NONE:
            raise InputError(
                f"Request {columns[0, index]} has {_NAMES[row]} {columns[row, index]}. "
                f"It must be from {max(self._least[row], 0)} to {self._most[row]}.{_HINTS[row]}"
            )


@lean_kernel
def _first_fault(
    columns: Array, least: Array, most: Array, nodes: Array, queue: Array, counts: Record
) -> tuple[int, int]:
    for index in range(columns.shape[1]):
        for row in range(len(columns)):
            if not least[row] <= columns[row, index] <= most[row]:
                return row, index
        repeated = find(nodes, queue, counts, columns[0, index]) != NONE
        for earlier in range(index):
            repeated |= columns[0, earlier] == columns[0, index]
        if repeated:
            return _REPEATED, index
    return NONE, NONE
