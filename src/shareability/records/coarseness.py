"""Seeing from a sample whether a file's times or coordinates are rounded."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from shareability.records.columns import place_roles
from shareability.records.form import Form
from shareability.records.layouts import COUNT
from shareability.records.places import written_places
from shareability.records.rounding import are_on_grid, are_whole
from shareability.records.rows import Rows
from shareability.records.times import Times
from shareability.vocabulary.arrays import Floats

FEWEST_RECORDS = 20

_STEPS_S = (3600, 1800, 1200, 900, 600, 300, 120, 60, 30, 15, 10)
_BLURRED_S = 900
_NEARLY_ALL = 0.9
_A_PART = 0.1  # Such as the records of one maker of meters, or of bikes left away from a dock.
_FEWEST_MOMENTS = 6
_TELLING_VALUES = 100


class Rounding(NamedTuple):
    """The fields of a `Form` that bear these names."""

    rounding_s: int
    exact_dropoffs: bool
    decimals: int
    is_anonymous: bool

    def given_to(self, form: Form) -> Form:
        return replace(form, **self._asdict())


def rounding_of(form: Form, sample: Rows, everything: Iterable[Rows]) -> Rounding:
    """`everything` is read only as far as the sample's times are too few to show their step."""
    ends = form.ends(sample)
    if _step_of(ends) > 60 and _count_moments(ends) < _FEWEST_MOMENTS:  # A sorted file starts at midnight.
        for rows in everything:
            ends = list(map(Times.joined, ends, form.ends(rows)))
            if _count_moments(ends) >= _FEWEST_MOMENTS:
                break
    step_s, exact_dropoffs = _step_of(ends), False
    if form.shape.layout.blurred and are_whole(ends, _BLURRED_S).mean() >= _NEARLY_ALL:
        step_s = _BLURRED_S
    elif not step_s and 2 * _count_moments(ends[:1]) <= len(sample):  # Stacked pickups are rounded ones.
        step_s = _step_of(ends[:1], in_part=False)
        exact_dropoffs = step_s > 0
    if is_matrix := COUNT in form.roles:  # Its times are drawn in their periods.
        step_s, exact_dropoffs = 0, False
    places = written_places(sample, form)
    in_degrees = places.are_known & (np.abs(places.lat) <= 90) & (np.abs(places.lon) <= 180)
    found = Rounding(
        step_s, exact_dropoffs, _decimals_of(places.lat[in_degrees], places.lon[in_degrees]), False
    )
    return found._replace(
        is_anonymous=form.draws
        and not is_matrix
        and found.given_to(form).is_coarse
        and _is_anonymous(form, sample)
    )


def _count_moments(ends: Sequence[Times]) -> int:
    return len(np.unique(np.concatenate([end.micros[end.valid] for end in ends])))


def _is_anonymous(form: Form, sample: Rows) -> bool:
    """Whether no column beyond the times and places has many different values, as ids and amounts do."""
    known = {form.roles.get(role) for role in ("pickup_time", "dropoff_time", *place_roles(form.roles))}
    counts = (len(pc.unique(column)) for at, column in enumerate(sample.columns) if at not in known)
    return len(sample) >= FEWEST_RECORDS and max(counts, default=0) < min(_TELLING_VALUES, len(sample) / 4)


def _step_of(ends: Sequence[Times], in_part: bool = True) -> int:
    """The seconds to which nearly all records are rounded, or a part of them; else 0."""
    timed = ends[0].valid
    part = timed & are_whole(ends, 60)
    for chosen in (timed, part) if in_part and part.sum() >= _A_PART * timed.sum() else (timed,):
        if chosen.sum() >= FEWEST_RECORDS:
            for step_s in _STEPS_S:
                if are_whole(ends, step_s)[chosen].mean() >= _NEARLY_ALL:
                    return step_s
    return 0


def _decimals_of(lat: Floats, lon: Floats) -> int:
    """The decimals to which the points are rounded, or a part of them; else 0. Four or more do no harm."""
    for decimals, share in ((1, 1.0), (2, _NEARLY_ALL), (3, _NEARLY_ALL), (2, _A_PART / 2)):
        on_grid = are_on_grid(lat, lon, decimals)
        if on_grid.sum() >= max(2 * FEWEST_RECORDS, share * len(lat)):
            units = np.rint(np.array([lat[on_grid], lon[on_grid]]) * 10**decimals).astype(np.int64)
            # Rounding fills neighbouring cells. The corners of a regular grid of streets do not.
            return decimals if np.gcd.reduce(np.diff(units).ravel()) == 1 else 0
    return 0
