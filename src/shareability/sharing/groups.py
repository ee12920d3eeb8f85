"""Find the linked groups of three trips or more."""

from shareability.triples import warm_up

__all__ = ["warm_up"]
