"""The check of a stored proof, written out plainly."""

from collections import Counter


def bound_proved_by(prices, odd_sets, links):
    """The bound that rows of `prices` and `odd_sets` prove. They must cover each (trip, trip, weight)."""
    parent = {row["odd_set"]: row["parent"] for row in odd_sets}
    set_price = {row["odd_set"]: row["price"] for row in odd_sets}
    price, around = Counter(), {}
    for row in prices:
        price[row["trip_id"]], odd_set = row["price"], row["odd_set"]
        while odd_set is not None:
            around.setdefault(row["trip_id"], set()).add(odd_set)
            odd_set = parent[odd_set]
    assert min([*price.values(), *set_price.values()], default=0) >= 0
    for a, b, weight in links:
        both = around.get(a, set()) & around.get(b, set())
        assert price[a] + price[b] + sum(set_price[each] for each in both) >= weight
    sizes = Counter(each for sets in around.values() for each in sets)
    return price.total() + sum(set_price[each] * (size // 2) for each, size in sizes.items())
