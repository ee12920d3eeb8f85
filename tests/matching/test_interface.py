"""What the solvers take, what they refuse, and their documented examples."""

import doctest
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from shareability.matching import (
    cardinality,
    check_matching,
    max_cardinality_matching,
    max_weight_matching,
    warm_up,
    weighted,
)
from shareability.matching.edges import MAX_WEIGHT, checked_edges
from shareability.vocabulary.errors import InputError

BAD_GRAPHS = {
    "a node past the end": ((3, [0, 1], [1, 3]), r"v\[1\] is 3, but n is 3"),
    "a negative node": ((3, [0, -1], [1, 2]), r"u\[1\] is -1"),
    "a node that would wrap to 1": ((3, [0, 2**32 + 1], [1, 2]), r"u\[1\] is 4294967297"),
    "unequal lengths": ((3, [0, 1], [1]), "u has 2 entries but v has 1"),
    "a loop": ((3, [0, 2], [1, 2]), "Edge 1 joins node 2 to itself"),
    "fractional nodes": ((3, [0, 1.5], [1, 2]), "u must hold integers"),
    "named nodes": ((3, ["a", "b"], [1, 2]), "u must hold integers"),
    "a null node": ((3, pa.array([0, None]), [1, 2]), "u must hold integers"),
    "a masked node": ((3, np.ma.array([0, 1], mask=[0, 1]), [1, 2]), "masked"),
    "a table of nodes": ((3, [[0, 1]], [1, 2]), r"shape is \(1, 2\)"),
    "ragged nodes": ((3, [[0, 1], [0]], [1, 2]), "flat sequence"),
    "a negative count": ((-1, [0, 1], [1, 2]), "n must be"),
    "a fractional count": ((3.0, [0, 1], [1, 2]), "n must be"),
    "too many nodes": ((2**31, [0, 1], [1, 2]), "n must be"),
}

BAD_WEIGHTS = {
    "too few": ([1], "weight has 1"),
    "too large": ([1, MAX_WEIGHT + 1], r"weight\[1\].*overflow"),
    "too small": ([-(2**63), 1], r"weight\[0\].*overflow"),
    "beyond int64": (np.array([1, 2**64 - 1], np.uint64), "overflow"),
    "beyond 64 bits": ([1, 10**30], "overflow"),
    "fractional": ([1.5, 2], "Scale the weights"),
    "not a number": ([np.nan, 2], "must hold integers"),
    "missing": (None, "max_cardinality_matching"),
}


@pytest.mark.parametrize("case", BAD_GRAPHS)
def test_a_bad_graph_is_refused(case):
    graph, message = BAD_GRAPHS[case]
    with pytest.raises(InputError, match=message):
        max_cardinality_matching(*graph)
    with pytest.raises(InputError, match=message):
        max_weight_matching(*graph, [1, 1])


@pytest.mark.parametrize("case", BAD_WEIGHTS)
def test_bad_weights_are_refused(case):
    weight, message = BAD_WEIGHTS[case]
    with pytest.raises(InputError, match=message):
        max_weight_matching(3, [0, 1], [1, 2], weight)


@pytest.mark.parametrize("n", [0, 1, 5])
def test_no_edges(n):
    for weight, result in (
        ([], max_weight_matching(n, [], [], [])),
        (None, max_cardinality_matching(n, [], [])),
    ):
        assert (result.mate.tolist(), result.edges.tolist()) == ([-1] * n, [])
        assert result.value == result.upper_bound == 0
        check_matching(n, [], [], weight, result)


@pytest.mark.parametrize(
    "convert",
    [tuple, pd.Series, pa.array, lambda values: np.repeat(np.array(values, np.int32), 2)[::2]]
    + [lambda values, dtype=dtype: np.array(values, dtype) for dtype in ("i1", "u2", ">i4", "u4", "u8", "O")],
)
def test_any_integer_sequence_will_do(convert):
    result = max_weight_matching(np.int64(4), *map(convert, ([0, 1, 2], [1, 2, 3], [100, 127, 100])))
    assert (result.mate.tolist(), result.value) == ([1, 0, 3, 2], 200)


def test_int32_arrays_are_neither_copied_nor_changed():
    columns = [np.array(values, np.int32) for values in ([0, 1], [1, 2], [3, 4])]
    for given, used in zip(columns, checked_edges(3, *columns)[1:], strict=True):
        assert np.shares_memory(given, used)
        assert given.flags.writeable
        assert not used.flags.writeable


def test_the_first_heaviest_of_parallel_edges_is_chosen():
    assert max_weight_matching(2, [0, 1, 0], [1, 0, 1], [3, 9, 9]).edges.tolist() == [1]
    assert max_cardinality_matching(2, [0, 1, 0], [1, 0, 1]).edges.tolist() == [0]


def test_edges_that_weigh_nothing_are_never_chosen():
    assert max_weight_matching(4, [0, 2], [1, 3], [0, -5]).mate.tolist() == [-1] * 4


@pytest.mark.parametrize(("top", "dtype"), [(2**31 - 1, np.int32), (2**40, np.int64), (MAX_WEIGHT, np.int64)])
def test_the_largest_weights_stay_exact(top, dtype):
    u, v = np.triu_indices(31, 1)
    below = np.random.default_rng(0).integers(0, 50, len(u))
    small = max_weight_matching(31, u, v, 1000 - below)
    assert max_weight_matching(31, u, v, (top - below).astype(dtype)).value == small.value + 15 * (top - 1000)


def test_a_total_beyond_64_bits_is_exact():
    u = np.arange(0, 40_000, 2)
    result = max_weight_matching(40_000, u, u + 1, np.full(len(u), MAX_WEIGHT))
    assert result.value == result.upper_bound == 20_000 * MAX_WEIGHT > 2**64


def test_nothing_compiles_after_warm_up():
    """Kernels that Python calls keep the signatures that `warm_up` gave them."""

    def signatures():
        modules = [
            module for name, module in sys.modules.items() if name.startswith("shareability.matching.")
        ]
        return [
            list(item.signatures) for m in modules for item in vars(m).values() if hasattr(item, "py_func")
        ]

    warm_up()
    before = signatures()
    u, v = np.triu_indices(120, 1)
    for dtype in (np.int32, np.int64):
        for edges in (slice(50), slice(None)):
            graph = 120, u[edges].astype(dtype), v[edges].astype(dtype)
            max_weight_matching(*graph, (u * v)[edges].astype(dtype))
            max_cardinality_matching(*graph)
    assert signatures() == before


def test_the_documented_examples_hold():
    page = Path(__file__).parents[2] / "docs" / "matching.md"
    runs = [doctest.testmod(weighted), doctest.testmod(cardinality), doctest.testfile(str(page), False)]
    assert all(run.attempted and not run.failed for run in runs)
