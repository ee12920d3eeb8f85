"""Linked triples: groups of three trips that one vehicle can serve."""

from typing import Any

import numpy as np

from shareability.triples.find import Triples, estimate_triples, find_triples
from shareability.triples.routes import ROUTES
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import Reach
from shareability.vocabulary.trips import Trips

__all__ = ["ROUTES", "Triples", "estimate_triples", "find_triples", "warm_up"]


class _OneStreet:
    """Travel times along a line, so that warming up needs no router."""

    def between(self, origins: Array, destinations: Array) -> Array:
        return np.abs(origins - destinations)

    def table(self, sources: Array, targets: Array) -> Array:
        return self.between(sources[:, None], targets)

    table_to = table


def warm_up() -> None:
    """Compile this package's kernels."""
    zeros, ones = np.zeros(3, dtype=np.int32), np.ones(3, dtype=np.int32)
    times: Any = _OneStreet()
    find_triples(Trips(zeros, ones, zeros, ones, ones), zeros[:1], times, [Reach(1)], recorded_arrival=False)
