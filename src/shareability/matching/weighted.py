"""Maximum-weight matching: solve a sparse core, then add the edges that its duals do not cover."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from shareability.matching.certificate import Cover, Matching, proved_matching
from shareability.matching.core import Core, best_edges, estimate_prices
from shareability.matching.edges import Edges, checked_edges
from shareability.matching.solver import WeightedSolver
from shareability.vocabulary.errors import InputError


@dataclass(frozen=True)
class Tuning:
    """Settings that change the time taken, and never the value found."""

    sweeps: int = 12  # Passes over the edges that estimate prices.
    core_per_node: int = 6
    sparse_degree: int = 12  # A graph whose mean degree is no higher is its own core.
    patience: int = 100  # The most alarms that a tree growing alone may take.


def max_weight_matching(n: int, u: ArrayLike, v: ArrayLike, weight: ArrayLike) -> Matching:
    """A matching of the greatest total weight, proved so against every edge.

    Edge i joins nodes `u[i]` and `v[i]`, from 0 to n - 1, with an integer `weight[i]`. Edges may be
    parallel. One that weighs 0 or less is never chosen. The same input gives the same matching.

    >>> best = max_weight_matching(4, [0, 1, 2], [1, 2, 3], [5, 8, 5])
    >>> best.mate.tolist(), best.edges.tolist(), best.value, best.upper_bound
    ([1, 0, 3, 2], [0, 2], 10, 10)

    This is Edmonds' primal-dual blossom algorithm (1965). Its time is polynomial, and close to linear in
    the edges on shareability networks. Raises `InputError` for bad arrays.
    """
    if weight is None:
        raise InputError("weight is None. Give one for each edge, or call max_cardinality_matching.")
    return solve_weighted(checked_edges(n, u, v, weight), Tuning())


def solve_weighted(graph: Edges, tuning: Tuning) -> Matching:
    price_2x = estimate_prices(graph, tuning.sweeps)
    sparse = 2 * len(graph.u) <= tuning.sparse_degree * graph.n
    core = Core(graph, None if sparse else best_edges(graph, price_2x, tuning.core_per_node))
    solver = WeightedSolver(core.edges, price_2x, tuning.patience)
    while True:
        cover = Cover(graph.n, solver.certificate())
        uncovered = cover.uncovered(graph)
        if not len(uncovered):
            mate = solver.finish()
            return proved_matching(graph, mate, core.matched(mate), cover)
        core.add(uncovered)
        solver.extend(core.edges, graph.take(uncovered))
