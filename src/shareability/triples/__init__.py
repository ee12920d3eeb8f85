"""Linked triples, from arrays of trips. `sharing` does the search."""

from shareability.sharing.groups import warm_up
from shareability.triples.find import Triples, estimate_triples, find_triples
from shareability.triples.routes import ROUTES

__all__ = ["ROUTES", "Triples", "estimate_triples", "find_triples", "warm_up"]
