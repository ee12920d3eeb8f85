"""Whether a file writes the day, the month or the year first. It is shown by the file, or asked for."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.times import ORDERS, parse_times
from shareability.vocabulary.errors import InputError

SCANNED_RECORDS = 5_000_000
_IN_DIGITS = r"^\W*(?:[A-Za-z]{3,9},? )?(?P<date>\d\d?[-/., ]+\d\d?[-/., ]+\d{2,4})(?:\D|$)"


@dataclass(frozen=True)
class Evidence:
    """The `orders` under which a file's dates exist, and an `example` of one that depends on the order."""

    orders: frozenset[str] = frozenset(ORDERS)
    example: str | None = None

    @property
    def is_settled(self) -> bool:
        return self.example is None or len(self.orders) == 1


def has_digit_dates(column: pa.Array) -> bool:
    return values.is_text(column) and bool(values.matches(column, _IN_DIGITS).any())


def weigh_dates(file: str, batches: Iterable[pa.Array], most_times: int) -> Evidence:
    """Read a column of times until one order is left."""
    orders, example, last, scanned = frozenset(ORDERS), None, None, 0
    for column in batches:
        dates = pc.unique(pc.extract_regex(column, _IN_DIGITS).flatten()[0]).drop_null()
        noons = pc.binary_join_element_wise(dates, " 12:00", "")
        readings = {order: parse_times(noons, order) for order in ORDERS}
        for row, date in enumerate(dates.to_pylist()):
            possible = {order for order, times in readings.items() if times.valid[row]}
            if possible and orders.isdisjoint(possible):
                raise InputError(
                    f"{file} writes dates in more than one order: {last} and {date}.\n"
                    "Export it again, or say with --time-format which to take: day-first or month-first."
                )
            if possible and not possible >= orders:
                orders, last = orders & possible, date
            if len({readings[order].micros[row] for order in possible}) > 1:
                example = example or date
        scanned += len(column)
        if len(orders) == 1:
            break
        if scanned > most_times:  # The dates so far may read alike, and later ones not.
            return Evidence(orders, example or last)
    return Evidence(orders, example)


def ask_for_order(file: str, evidence: Evidence) -> InputError:
    choices = " or ".join(f"--time-format {order}" for order in ORDERS if order in evidence.orders)
    return InputError(
        f"{file} has dates such as {evidence.example}, whose day and month cannot be told apart.\n"
        f"Give {choices}."
    )
