"""A scenario's shareability network: as a GraphFrame or, if it is small enough, in NetworkX."""

import os
from datetime import datetime
from typing import TYPE_CHECKING

import networkx as nx

from shareability.plumbing.files import Location
from shareability.plumbing.suffixes import suffix_to_write
from shareability.store.folder import OutputFolder
from shareability.studies.output import Output
from shareability.studies.period import Period, network_between

if TYPE_CHECKING:
    from graphframes import GraphFrame

    from shareability.stages.frames import Tables

__all__ = ["graph_frame", "period_graph", "to_networkx", "write_graphml"]

Source = str | os.PathLike[str] | Output


def graph_frame(tables: "Tables", scenario: str | None = None) -> "GraphFrame":
    """The network of `scenario`, which may be left out if the folder holds only one.

    Vertices are the trips that take part: `id`, and the other columns of `trips`. An edge is a linked
    pair, from the earlier trip `src` to the later `dst`, with its largest saving `saved_s`.
    """
    from shareability.stages.structure import network_frame

    return network_frame(tables, tables.folder.scenario_named(scenario))


def to_networkx(out: Source, scenario: str | None = None) -> nx.Graph:
    """The network of `scenario`, without Spark. It may have up to a million trips and 2 million links.

    Nodes are the ids of the trips that take part, linked or not. They have `pickup_time` (ISO text),
    `solo_s`, `passengers`, the `origin` with its `lat` and `lon`, and the `destination` with its
    `destination_lat` and `destination_lon`. Edges have the largest saving `saved_s` and its `route`, the
    least delay `min_delay_s` at which the pair is linked, and `chosen`: whether the two share a ride.
    """
    return Period.whole(_opened(out), scenario).graph()


def period_graph(
    out: Source, start: str | datetime, end: str | datetime, scenario: str | None = None
) -> nx.Graph:
    """The part of `to_networkx` among the trips picked up from `start` up to `end`.

    A time with no offset is on the local clock.
    """
    output = _opened(out)
    return network_between(output, output.scenario_named(scenario), start, end)


def write_graphml(
    out: Source,
    path: str | os.PathLike[str],
    start: str | datetime,
    end: str | datetime,
    scenario: str | None = None,
) -> None:
    """Write `period_graph` as a GraphML file, for Gephi, Cytoscape or igraph."""
    suffix_to_write(os.fspath(path), (".graphml", ".xml"))
    graph = period_graph(out, start, end, scenario)
    with Location.parse(path).create() as file:
        nx.write_graphml(graph, file)


def _opened(out: Source) -> Output:
    return out if isinstance(out, Output) else OutputFolder.open(out)
