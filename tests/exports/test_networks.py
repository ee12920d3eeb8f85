"""The network that is taken out is the one that was solved."""

from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

from shareability import InputError
from shareability.studies import period

BASE = '=Base, "as is"'


def total(night, name):
    return night.totals.set_index("name").loc[name]


def stored(night, name, *tables):
    """By group, the largest saving and least delay among the routes of a scenario that has its own limits."""
    rows = pd.concat(night[table] for table in tables)
    rows = rows[rows.limits.notna() == (name == "fours")]
    members = rows.filter(like="trip_").to_numpy(object)
    groups = rows.groupby(pd.Series([tuple(filter(pd.notna, each)) for each in members]).to_numpy())
    return {group: (some.saved_s.max(), some.min_delay_s.min()) for group, some in groups}


@pytest.mark.parametrize("name", [BASE, "half"])
def test_networkx_finds_our_optimum_in_an_export(night, tmp_path, name):
    graph = nx.read_graphml(night.export(tmp_path / "network.graphml", name), int)
    assert (len(graph), graph.number_of_edges()) == (total(night, name).trips, total(night, name).links)
    assert nx.number_of_isolates(graph) > 0
    parts = (graph.subgraph(part).copy() for part in nx.connected_components(graph))
    best = [pair for part in parts for pair in nx.max_weight_matching(part, weight="saved_s")]
    chosen = [(a, b) for a, b, is_chosen in graph.edges(data="chosen") if is_chosen]
    for pairs in best, chosen:
        assert sum(graph.edges[pair]["saved_s"] for pair in pairs) == total(night, name).saved_s


def test_a_node_has_both_ends_and_an_edge_its_saving_and_least_delay(night):
    graph, places = night.to_networkx(BASE), night.nodes.set_index("node_id")
    nodes = pd.DataFrame.from_dict(dict(graph.nodes), "index").loc[night.trips.trip_id]
    for end, prefix in (("origin", ""), ("destination", "destination_")):
        assert nodes[end].tolist() == night.trips[end].tolist()
        for axis in ("lat", "lon"):
            assert nodes[prefix + axis].tolist() == places[axis][night.trips[end]].tolist()
    found = {(a, b): (edge["saved_s"], edge["min_delay_s"]) for a, b, edge in graph.edges(data=True)}
    assert found == stored(night, BASE, "links")
    assert len(found) < night.links.limits.isna().sum(), "some pair has several routes"


def test_edge_lists_hold_the_graphs_edges(night, tmp_path):
    graph = night.to_networkx("half")
    rows = pd.read_csv(night.export(tmp_path / "edges.csv", "half", table="edges"))
    listed = nx.read_edgelist(night.export(tmp_path / "network.edgelist", "half"), nodetype=int)
    for other in nx.from_pandas_edgelist(rows, "trip_a", "trip_b", True), listed:
        assert other.number_of_edges() == graph.number_of_edges()
        for a, b, edge in graph.edges(data=True):
            ends = {
                f"{end}_{letter}": graph.nodes[trip][end]
                for letter, trip in (("a", a), ("b", b))
                for end in ("origin", "destination")
            }
            assert other.edges[a, b] == edge | ends


@pytest.mark.parametrize(
    "part", [{"hour": 0}, {"day": "2024-03-06"}, {"day": "2024-03-06", "hour": 23}, {"hour": 12}]
)
def test_a_day_or_an_hour_is_that_part_of_the_network(night, tmp_path, part):
    trips = night.trips.astype({"day": str})
    within = night.to_networkx(BASE).subgraph(
        trips.trip_id[(trips[list(part)] == pd.Series(part)).all(axis=1)]
    )
    graph = nx.read_graphml(night.export(tmp_path / "part.graphml", BASE, **part), int)
    assert set(graph) == set(within) == set(night.to_networkx(BASE, **part))
    assert nx.utils.edges_equal(graph.edges(data=True), within.edges(data=True))


def test_larger_groups_come_out_as_a_table(night, tmp_path):
    groups = night.linked_groups("fours")
    members = [tuple(filter(pd.notna, each)) for each in groups.filter(like="trip_").to_numpy(object)]
    figures = zip(groups.saved_s, groups.min_delay_s, strict=True)
    assert dict(zip(members, figures, strict=True)) == stored(night, "fours", "triples", "larger_groups")
    assert set(map(len, members)) == {3, 4}
    rides = night.rides.stops[night.rides.scenario == total(night, "fours").scenario]
    together = {
        group for stops in rides for size in (3, 4) for group in combinations(sorted(set(stops)), size)
    }
    assert groups.chosen.tolist() == [group in together for group in members]
    assert len(pd.read_csv(night.export(tmp_path / "groups.csv", "fours", table="groups"))) == len(groups)


@pytest.mark.parametrize("limit", ["MOST_LINKS", "MOST_TRIPS"])
def test_only_a_csv_file_takes_a_network_of_any_size(night, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(period, limit, 10)
    for name in ("network.graphml", "network.edgelist"):
        with pytest.raises(InputError, match=r"more than 10 .*too many for NetworkX"):
            night.export(tmp_path / name, BASE)
    assert not list(tmp_path.iterdir())
    assert (
        len(pd.read_csv(night.export(tmp_path / "all.csv", BASE, table="edges"))) == total(night, BASE).links
    )
