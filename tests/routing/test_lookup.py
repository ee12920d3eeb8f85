import numpy as np
import pytest
from support.dispatching import town

from shareability.routing import lookup, router_for
from shareability.routing.lookup import TimeTable
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError

SOME = np.array([5, 35, 0, 5])


@pytest.fixture
def few_rows(monkeypatch):
    """Room for four rows and seven labels, so that both are often replaced."""
    place = town(0, whole=False)
    times = place.streets.in_slice(9)
    monkeypatch.setattr(lookup, "_ROW_CELLS", 4 * 36)
    monkeypatch.setattr(lookup, "_LABEL_CELLS", 7 * times.router.hierarchy.height)
    monkeypatch.setattr(lookup, "_WORTH_A_ROW", 30)
    return TimeTable(times), np.floor(place.seconds[9] + 0.5).astype(np.uint16)


@pytest.mark.parametrize(
    "index",
    [
        np.s_[3, 17],
        np.s_[-1],
        np.s_[:, 4],
        np.s_[SOME, 2],
        np.s_[SOME, SOME[::-1]],
        np.s_[SOME, 30:2:-3],
        np.s_[..., [1, 2]],
        np.s_[7, None],
        np.s_[np.arange(36) % 5 == 0],
        np.s_[SOME[:0], 1],
        np.ix_(SOME, SOME),
    ],
)
def test_a_table_is_indexed_as_the_array_of_dijkstras_times_is(few_rows, index):
    table, array = few_rows
    assert not table.is_whole
    np.testing.assert_array_equal(table[index], array[index], strict=True)


def test_times_do_not_depend_on_the_rows_held(few_rows):
    (table, array), rng = few_rows, np.random.default_rng(0)
    for count in rng.integers(0, 9, 40):
        table.hold(rng.integers(36, size=count))
        np.testing.assert_array_equal(table, array)
    with pytest.raises(IndexError):
        table[36, 0]


def test_all_pairs_of_a_large_map_are_refused():
    nodes = np.arange(10_001, dtype=np.int32)
    ring = StreetGraph(nodes, nodes / 1e4, nodes / 1e4, nodes, np.roll(nodes, -1), np.ones(len(nodes)))
    table = TimeTable(router_for(ring).with_times(ring.length_m))
    assert table[0, nodes].tolist() == nodes.tolist()
    for index in np.s_[:], nodes, np.s_[:, nodes], np.ix_(nodes, nodes):
        with pytest.raises(InputError, match="100,020,001 travel times"):
            table[index]
