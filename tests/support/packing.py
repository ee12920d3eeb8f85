"""Random packing problems, and their optima from HiGHS."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array


def random_rows(seed, n, count, weights="savings", width=3):
    """Rows of 2 to `width` nearby nodes, in any order, some of them repeated."""
    random = np.random.default_rng(seed)
    offsets = random.random((count, min(n, 25))).argsort(axis=1)[:, :width]
    members = ((random.integers(0, n, (count, 1)) + offsets) % n).astype(np.int32)
    size = random.integers(2, members.shape[1] + 1, count)
    members[np.arange(members.shape[1]) >= size[:, None]] = -1
    weight = {
        "savings": random.integers(1, 500, count) * (size - 1),
        "trips": size - 1,
        "signed": random.integers(-3, 6, count),
        "wild": 2 ** random.integers(0, 21, count),
    }[weights]
    return n, members, weight.astype(np.int32)


def optimum(n, members, weight, whole=True):
    """The best packing's weight or, if not `whole`, that of the linear relaxation."""
    row, place = np.nonzero(members >= 0)
    holds = csr_array((np.ones(len(row)), (members[row, place], row)), shape=(n, len(weight)))
    once = LinearConstraint(holds, ub=1)
    result = milp(-weight.astype(float), constraints=once, integrality=int(whole), options={"mip_rel_gap": 0})
    return round(-result.fun) if whole else -result.fun


def assert_sound(found, n, members, weight):
    """The rows are disjoint, the value is theirs, and the prices cover every row."""
    nodes = members[found.chosen]
    assert len(set(nodes[nodes >= 0].tolist())) == np.count_nonzero(nodes >= 0)
    assert np.all(np.diff(found.chosen) > 0)
    assert np.all(weight[found.chosen] > 0)
    assert found.value == weight[found.chosen].sum() <= found.upper_bound <= found.price_total
    assert found.prices.shape == (n,)
    assert np.all(found.prices >= 0)
    assert np.all(np.append(found.prices, 0)[members].sum(axis=1) >= weight)
    assert found.price_total == found.prices.sum()
