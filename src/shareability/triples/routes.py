"""The 60 routes of three trips, and which of them agree with what is known of each pair."""

from itertools import permutations

import numpy as np

from shareability.vocabulary.arrays import Array


def _is_never_empty(route: str) -> bool:
    return all(2 * len(set(route[:stops])) > stops for stops in (2, 4))


ROUTES = tuple(sorted(filter(_is_never_empty, {"".join(stops) for stops in permutations("aabbcc")})))
"""Routes spelled by their stops: a letter's first occurrence is the pickup, its second the drop-off."""

ORDERS = ("xyxy", "xyyx", "yxxy", "yxyx", "xxyy", "yyxx")
"""How the four stops of two trips can follow each other within a route. A set of orders is a bit mask."""

XYXY, XYYX, YXXY, YXYX, XXYY, YYXX = (1 << bit for bit in range(len(ORDERS)))


def _stops(route: str) -> list[int]:
    return [2 * "abc".index(trip) + (trip in route[:place]) for place, trip in enumerate(route)]


def _routes_by_orders(x: str, y: str) -> Array:
    """For each set of orders, the bit mask of the routes that visit trips x and y in one of them."""
    rename = {x: "x", y: "y"}
    orders = [ORDERS.index("".join(rename.get(trip, "") for trip in route)) for route in ROUTES]
    masks = [
        sum(1 << route for route, order in enumerate(orders) if allowed >> order & 1)
        for allowed in range(1 << len(ORDERS))
    ]
    return np.array(masks, dtype=np.int64)


STOPS = np.array([_stops(route) for route in ROUTES], dtype=np.uint8)
"""Each route's stops as numbers: 0 and 1 are the pickup and drop-off of `a`, 2 and 3 of `b`, and so on."""

ROUTES_AB, ROUTES_AC, ROUTES_BC = (_routes_by_orders(*pair) for pair in ("ab", "ac", "bc"))

AT_MOST_TWO_ON_BOARD = sum(1 << index for index, route in enumerate(ROUTES) if len(set(route[:3])) < 3)

SWAPPED = np.array([ROUTES.index(route.translate(str.maketrans("bc", "cb"))) for route in ROUTES], np.uint8)
"""Each route's index once `b` and `c` trade names."""
