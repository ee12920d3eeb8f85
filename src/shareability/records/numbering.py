"""Rejecting exact duplicates, and giving each trip an id that depends on the records alone."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records.schema import DUPLICATE, NUMBERED
from shareability.records.times import MICROS
from shareability.vocabulary.errors import InputError

_IDENTITY = ("pickup_time", "dropoff_time", "origin", "destination", "fingerprint")
_PLACE = ("file_number", "record")


def number_trips(snapped: pa.Table, file_names: Sequence[str]) -> pa.Table:
    """From `schema.SNAPPED` to `schema.NUMBERED`, row for row.

    The table must hold all the records of each pickup second that it has, as one of whole days does. A
    trip's id is its pickup second times a million, plus its rank in that second. Of records that are equal
    in every field, the first by file and line is the trip.
    """
    rows = np.flatnonzero(snapped["reason"].is_null().to_numpy())
    keys = snapped.select([*_IDENTITY, *_PLACE]).take(rows).combine_chunks()
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names]).to_numpy()
    identity = [keys[name].cast(pa.int64()).to_numpy()[order] for name in _IDENTITY]
    is_copy = np.zeros(len(rows), bool)
    is_copy[1:] = np.logical_and.reduce([column[1:] == column[:-1] for column in identity])

    rows, start = rows[order], identity[0][~is_copy]
    rank = np.arange(len(start)) - np.searchsorted(start, start)
    if rank.max(initial=0) >= MICROS:
        raise InputError(
            f"More than {MICROS:,} trips start in one second.\n"
            "Check that the pickup times have a time of day."
        )
    trip_id = np.ma.masked_all(len(snapped), np.int64)
    trip_id[rows[~is_copy]] = start + rank

    names = pa.array(file_names, pa.string())
    files = pa.chunked_array([names.take(chunk) for chunk in snapped["file_number"].chunks], pa.string())
    columns = dict(zip(snapped.column_names, snapped.columns, strict=True))
    columns |= {"trip_id": pa.array(trip_id), "file": files}
    if is_copy.any():
        firsts = rows[np.maximum.accumulate(np.where(is_copy, 0, np.arange(len(rows))))]
        columns |= _mark_copies(snapped, names, rows[is_copy], firsts[is_copy])
    return pa.table([columns[name] for name in NUMBERED.names], names=NUMBERED.names).cast(NUMBERED)


def _mark_copies(
    snapped: pa.Table, names: pa.Array, copies: np.ndarray, firsts: np.ndarray
) -> dict[str, pa.Array]:
    first = snapped.select(_PLACE).take(firsts[np.argsort(copies)]).combine_chunks()
    record, file = first["record"].chunk(0).cast(pa.string()), names.take(first["file_number"].chunk(0))
    is_copy = np.zeros(len(snapped), bool)
    is_copy[copies] = True
    details = pc.binary_join_element_wise("repeats record ", record, " of ", file, "")
    return {
        "reason": pc.if_else(is_copy, DUPLICATE, snapped["reason"]),
        "detail": pc.replace_with_mask(
            snapped["detail"].cast(pa.string()).combine_chunks(), is_copy, details
        ),
    }
