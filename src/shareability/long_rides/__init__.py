"""Rides of any length, found by a search that starts from pairs and lists no larger group."""

from shareability.long_rides.better import better_of
from shareability.long_rides.search import Search, warm_up

__all__ = ["Search", "better_of", "warm_up"]
