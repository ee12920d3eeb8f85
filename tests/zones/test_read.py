import json

import numpy as np
import pytest
from support.maps import geojson, lattice_graph, project, ring, shapefile_parts, zipped

from shareability.streets import read_streets
from shareability.vocabulary.errors import InputError
from shareability.zones import read_zones

GRAPH = lattice_graph(8, 4)
WEST, EAST, FAR = ring(-0.5, -0.5, 3.5, 3.5), ring(3.5, -0.5, 7.5, 3.5), ring(50, 50, 60, 60)
FEATURES = [({"name": "a", "LocationID": number}, [area]) for number, area in enumerate((WEST, EAST, FAR), 1)]
EXPECTED = {"1": list(range(16)), "2": list(range(16, 32)), "3": []}


def members(zones):
    parts = np.split(zones.members, zones.offsets[1:-1])
    return {key: part.tolist() for key, part in zip(zones.zone_ids, parts, strict=True)}


@pytest.fixture
def read(tmp_path):
    def run(content, id_field=None):
        (tmp_path / "zones").write_bytes(content)
        return members(read_zones(tmp_path / "zones", GRAPH, id_field))

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson(read, encoding):
    assert read(geojson(FEATURES).decode().encode(encoding)) == EXPECTED


def test_projected_geojson_must_say_so(read):
    moved = [(properties, [project(rings[0], 3857)]) for properties, rings in FEATURES]
    assert read(geojson(moved, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}})) == EXPECTED
    with pytest.raises(InputError, match="declares no projection"):
        read(geojson(moved))


@pytest.mark.parametrize("crs", [4326, 2263, 32618])
def test_a_shapefile_in_any_projection_zipped_or_not(read, tmp_path, crs):
    parts = {f"Zones.{suffix.upper()}": part for suffix, part in shapefile_parts(FEATURES, crs).items()}
    for name, part in parts.items():
        (tmp_path / name).write_bytes(part)
    assert members(read_zones(tmp_path / "Zones.SHP", GRAPH)) == EXPECTED
    assert members(read_zones(tmp_path, GRAPH)) == EXPECTED
    nested = {f"city/{name}": part for name, part in parts.items()}
    assert read(zipped({**nested, "__MACOSX/city/._Zones.shp": b""})) == EXPECTED


@pytest.mark.parametrize(
    ("lost", "message"), [("prj", r"\.prj file"), ("dbf", r"\.dbf file"), ("shp", "no .shp")]
)
def test_a_lost_part_of_a_shapefile_is_named(read, lost, message):
    parts = shapefile_parts(FEATURES, 2263)
    with pytest.raises(InputError, match=message):
        read(zipped({f"zones.{suffix}": part for suffix, part in parts.items() if suffix != lost}))


def test_the_id_field_is_asked_for_when_it_is_not_plain(read):
    content = geojson([({"Ward": "North", "code": "007"}, [WEST])])
    assert (list(read(content, "ward")), list(read(content, "code"))) == (["north"], ["7"])
    for choice in (None, "zone"):
        with pytest.raises(InputError, match=r"Its fields are: Ward, code\.\n.*--zone-id"):
            read(content, choice)


@pytest.mark.parametrize(("name", "encoding"), [("Sé", "utf-8"), ("Se\u0301", "utf-8"), ("Sé", "cp1252")])
def test_an_id_with_an_accent_is_the_same_however_it_is_stored(read, name, encoding):
    text = geojson([({"id": "NAME"}, [WEST])]).replace(b"NAME", name.encode(encoding))
    parts = shapefile_parts([({"id": name}, [WEST])], 4326, encoding)
    archive = zipped({f"zones.{suffix}": part for suffix, part in parts.items()})
    assert list(read(text)) == list(read(archive)) == ["sé"]


def test_parts_with_one_id_are_one_zone_and_holes_are_left_out(read):
    hole = ring(0.5, 0.5, 1.5, 1.5)
    zones = read(geojson([({"id": 1}, [WEST, hole]), ({"id": 1.0}, [EAST])]))
    assert zones == {"1": [position for position in range(32) if position != 5]}


def test_a_sliver_on_the_map_does_not_stand_for_a_district_beyond_it(read):
    assert read(geojson([({"id": 1}, [WEST]), ({"id": 2}, [ring(6.5, 2.5, 40, 40)])]))["2"] == []


def test_a_zone_within_a_block_borrows_its_corners(read):
    assert read(geojson([({"id": 1}, [ring(1.3, 1.3, 1.7, 1.7)])])) == {"1": [5, 6, 9, 10]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson([({"id": 1}, [[point[::-1] for point in WEST]])]), "longitude first"),
        (json.dumps({"type": "Point", "coordinates": [-74, 40]}).encode(), "holds no polygon"),
        (json.dumps({"type": "Topology"}).encode(), "not GeoJSON"),
        (geojson(FEATURES)[:-9], "cannot be read as JSON"),
        (zipped({"a.shp": b"", "b.shp": b""}), "several layers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_zones_that_will_not_do(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_tlcs_shapefile_and_geojson_agree(data):
    graph, _ = read_streets(data / "manhattan")
    shapes, text = (
        members(read_zones(data / f"zones/taxi_zones.{end}", graph)) for end in ("zip", "geojson")
    )
    assert set(shapes) == set(text) == {str(number) for number in range(1, 264)}
    assert sum(len(set(shapes[key]) ^ set(text[key])) for key in shapes) < 0.05 * graph.node_count
    assert shapes["230"]  # Times Square
    assert not shapes["132"]  # JFK airport
    assert len({position for zone in shapes.values() for position in zone}) > 0.98 * graph.node_count
