"""Rides, stops, zones and corridors as tables with a geometry, and those as a GeoPackage."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from shareability.exports.choose import Choice
from shareability.exports.sheets import ids_as_text
from shareability.exports.summaries import summary
from shareability.routing import router_for
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.studies.output import Output
from shareability.vocabulary.arrays import Int32s
from shareability.vocabulary.errors import InputError

GEOMETRY = "geom"
"""The column of a layer that holds WKB, in longitude and latitude."""

_RIDES_AT_ONCE = 20_000
_DECIMALS = 7  # about a centimetre
_RIDE_COLUMNS = ("scenario", "ride_id", "stops", "duration_s", "saved_s", "distance_m", "saved_m", "fare")
_SHAPES = {"zones": "MultiPolygon", "corridors": "LineString", "rides": "LineString", "stops": "Point"}


def ride_rows(rides: pa.Table) -> pa.Table:
    return rides.select([*_RIDE_COLUMNS, "day", "start_time"])


def stop_rows(rides: pa.Table, graph: StreetGraph) -> pa.Table:
    """A row for each stop of each ride, in order."""
    trip_id, ride = pc.list_flatten(rides["stops"]), pc.list_parent_indices(rides["stops"]).to_numpy()
    at, place = graph.positions(pc.list_flatten(rides["stop_nodes"]).to_numpy()), np.arange(len(ride))
    is_dropoff = ~np.isin(place, np.unique(trip_id.to_numpy(), return_index=True)[1])
    after = pc.list_flatten(rides["stop_s"]).cast(pa.int64()).cast(pa.duration("s"))
    columns = {
        "kind": pc.if_else(is_dropoff, "dropoff", "pickup"),
        "ride_id": rides["ride_id"].take(ride),
        "trip_id": trip_id,
        "stop": place - np.searchsorted(ride, ride),
        "time": pc.add(rides["start_time"].take(ride), after),
        "late_s": pc.list_flatten(rides["late_s"]),
    }
    return pa.table(columns | {"lon": graph.lon[at].round(_DECIMALS), "lat": graph.lat[at].round(_DECIMALS)})


def ride_layers(
    rides: pa.Table, graph: StreetGraph, times: StreetTimes
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Some rides at a time: their lines along the streets, and their stops."""
    places = np.column_stack([graph.lon, graph.lat]).round(_DECIMALS)
    for first in range(0, len(rides), _RIDES_AT_ONCE):
        some = rides.slice(first, _RIDES_AT_ONCE)
        paths, stops = _street_paths(some, graph, times), stop_rows(some, graph)
        ride = np.repeat(np.arange(len(paths)), list(map(len, paths)))
        lines = shapely.linestrings(places[np.concatenate(paths)], indices=ride)
        yield _drawn(ride_rows(some), lines), _drawn(stops, shapely.points(stops["lon"], stops["lat"]))


def zone_layer(output: Output, choice: Choice, view: str) -> pa.Table:
    """`by_zone` as polygons, or `by_corridor` as straight lines. Trips in no zone have no geometry."""
    if not output.has("zones"):
        raise InputError(f"{output} has no zones.\nRun again with --zones.")
    rows = summary(output, Choice(output.scenario_named(choice.scenario).name, choice.day), view)
    zones = output.read("zones")
    parts, zone = shapely.get_parts(shapely.from_wkb(zones["geometry"].to_numpy()), return_index=True)
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    areas = np.full(len(zones) + 1, None)
    shapely.multipolygons(parts[is_polygon], indices=zone[is_polygon], out=areas)

    def areas_in(column: str) -> NDArray[Any]:
        return areas.take(np.asarray(pc.index_in(rows[column], zones["zone"]).fill_null(len(zones)), int))

    if view == "by_zone":
        return _drawn(rows, areas_in("zone"))
    ends = (shapely.point_on_surface(areas_in(f"{end}_zone")) for end in ("origin", "destination"))
    return _drawn(rows, shapely.shortest_line(*ends))


def write_geopackage(parts: Iterable[tuple[str, pa.Table]], path: Path) -> list[str]:
    """Each part is some rows of a named layer. Returns the layers' names."""
    import pyogrio

    layers: dict[str, None] = {}
    for layer, rows in parts:
        try:
            pyogrio.write_arrow(
                ids_as_text(rows),
                path,
                layer=layer,
                driver="GPKG",
                geometry_name=GEOMETRY,
                geometry_type=_SHAPES[layer],
                crs="EPSG:4326",
                append=layer in layers,
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(None, str(error)) from None
        layers[layer] = None
    return list(layers)


def _drawn(rows: pa.Table, shapes: NDArray[Any]) -> pa.Table:
    return rows.append_column(GEOMETRY, pa.array(shapely.to_wkb(shapes), pa.binary()))


def _street_paths(rides: pa.Table, graph: StreetGraph, times: StreetTimes) -> list[Int32s]:
    """The intersections that each ride passes, on the fastest paths of its slice."""
    slices = times.slice_of(rides["day"].to_numpy(), rides["hour"].to_numpy())
    paths: dict[int, Int32s] = {}
    for time_slice in np.unique(slices):
        rows = np.flatnonzero(slices == time_slice)
        stop_nodes = rides["stop_nodes"].take(rows)
        stops = graph.positions(pc.list_flatten(stop_nodes).to_numpy())
        counts = pc.list_value_length(stop_nodes).to_numpy()
        firsts = np.cumsum(counts) - counts
        # Each stop is reached from the one before it, and a ride's first stop from itself.
        previous = np.roll(stops, 1)
        previous[firsts] = stops[firsts]
        offsets, nodes = router_for(graph).with_times(times.seconds[time_slice]).paths(previous, stops)
        is_new = np.ones(len(nodes), bool)
        is_new[np.delete(offsets[:-1], firsts)] = False
        begins = np.cumsum(is_new)[offsets[firsts]] - 1
        paths.update(zip(rows, np.split(nodes[is_new], begins[1:]), strict=True))
    return [paths[row] for row in range(len(rides))]
