"""The 60 routes of three trips."""

from itertools import permutations

ROUTES = tuple(
    route
    for route in sorted({"".join(stops) for stops in permutations("aabbcc")})
    if all(2 * len(set(route[:stops])) > stops for stops in (2, 4))  # never empty on the way
)
"""Routes spelled by their stops: a letter's first occurrence is the pickup, its second the drop-off."""
