"""Small problems by branch and bound. There, one ride missed is a large share of the whole."""

import numpy as np
from scipy.sparse import csr_array

from shareability.packing.greedy import in_turn
from shareability.packing.rows import Rows
from shareability.vocabulary.arrays import Int64s

MOST_ROWS = 256
MOST_BRANCHES = 1_000
"""A limit on time would make the answer depend on the machine."""


def branched(rows: Rows) -> Int64s:
    """The best packing that HiGHS finds, which is the optimum unless it runs out of branches."""
    from scipy.optimize import LinearConstraint, milp  # Slow to import, and few tasks come here.

    row, place = np.nonzero(rows.members >= 0)
    nodes = np.unique(rows.members[row, place], return_inverse=True)[1]
    each_once = LinearConstraint(csr_array((np.ones(len(row)), (nodes, row))), ub=1)
    options = {"node_limit": MOST_BRANCHES, "mip_rel_gap": 0}
    shares = milp(-rows.weight, constraints=each_once, integrality=1, options=options).x
    return in_turn(rows, np.flatnonzero([] if shares is None else shares > 0.5))
