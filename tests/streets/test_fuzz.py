"""Whatever is done to a file, the outcome is a sound result or an error that names the file."""

import gzip
import io
import os

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from support import maps

from shareability.streets import read_street_times, read_streets
from shareability.vocabulary.errors import InputError
from shareability.zones import read_zones

ROUNDS = int(os.environ.get("SHAREABILITY_FUZZ_ROUNDS", "80"))
GRAPH = maps.lattice_graph(2, 1)
TIMES = "source,target,hour,seconds,day_type\n" + "".join(
    f"{ends},{hour},12.5,all\n" for ends in ("10,20", "20,10") for hour in range(24)
)
ZONES = [({"id": 1}, [maps.ring(-0.5, -0.5, 0.5, 0.5)]), ({"id": 2}, [maps.ring(0.5, -0.5, 1.5, 0.5)])]
SHAPEFILE = {f"zones.{suffix}": part for suffix, part in maps.shapefile_parts(ZONES, 2263).items()}
EDGES = [(a, b, {"length": 99.5, "highway": "primary"}) for a, b in [(1, 2), (2, 3), (3, 1), (1, 5), (5, 1)]]
UTM = {node: maps.project([(lon, lat)], 32618)[0] for node, (lat, lon) in maps.square()[0].items()}


def parquet(text):
    content = io.BytesIO()
    pq.write_table(pyarrow.csv.read_csv(pa.py_buffer(text.encode())), content)
    return content.getvalue()


def check_map(path):
    graph, _ = read_streets(path)
    streets = csr_array((graph.length_m, (graph.source, graph.target)), shape=(graph.node_count,) * 2)
    assert connected_components(streets, connection="strong")[0] == 1
    assert streets.nnz == graph.street_count
    assert (np.diff(graph.node_id) > 0).all()
    assert (np.abs(graph.lat) <= 90).all()
    assert (np.abs(graph.lon) <= 180).all()
    assert (np.isfinite(graph.length_m) & (graph.length_m > 0)).all()


def check_times(path):
    seconds = read_street_times(path, GRAPH).seconds
    assert seconds.shape in ((24, 2), (72, 2))
    assert (np.isfinite(seconds) & (seconds > 0)).all()


def check_zones(path):
    assert set(read_zones(path, GRAPH).members) in ({0}, {1}, {0, 1})


FOLDER = {"nodes.csv": maps.NODES_CSV.encode(), "streets.csv": maps.STREETS_CSV.encode()}
CASES = {
    "xml": (check_map, maps.osm_xml(*maps.square())),
    "gzip": (check_map, gzip.compress(maps.osm_xml(*maps.square()), mtime=0)),
    "overpass": (check_map, maps.overpass_json(*maps.square())),
    "overpass with geometry": (check_map, maps.overpass_json(*maps.square(), inline=True)),
    "graphml": (check_map, maps.graphml(maps.square()[0], EDGES, crs="epsg:4326")),
    "matsim": (check_map, maps.matsim(UTM, EDGES, "EPSG:32618")),
    "sumo": (check_map, maps.sumo(UTM, EDGES, "+proj=utm +zone=18")),
    "lines": (check_map, maps.geojson(ZONES).replace(b"Polygon", b"MultiLineString")),
    "folder": (check_map, FOLDER),
    "times": (check_times, TIMES.encode()),
    "times in utf-16": (check_times, TIMES.replace(",", ";").replace(".", ",").encode("utf-16")),
    "times in parquet": (check_times, parquet(TIMES)),
    "geojson": (check_zones, maps.geojson(ZONES, crs={"properties": {"name": "EPSG:4326"}})),
    "shapefile": (check_zones, SHAPEFILE),
    "zip": (check_zones, maps.zipped(SHAPEFILE)),
}


def fuzz(check, content, folder):
    files, path = (content, folder) if isinstance(content, dict) else ({"file": content}, folder / "file")
    refusals = []
    for seed in range(-1, ROUNDS):  # The first round damages nothing.
        rng = np.random.default_rng(seed + 1)
        victim = rng.choice(list(files)) if seed >= 0 else None
        for name, part in files.items():
            (folder / name).write_bytes(maps.damaged(part, rng) if name == victim else part)
        try:
            check(path)
        except InputError as error:
            refusals.append((seed, str(error)))
    assert refusals[0][0] >= 0
    assert [message for _, message in refusals if str(folder) not in message] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_damaged_files(tmp_path, name):
    fuzz(*CASES[name], tmp_path)


def test_damaged_pbf(tmp_path):
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "whole"), "pbf,pbf_compression=none")) as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(CASES["xml"][1], "osm")):
            writer.add(item)
    fuzz(check_map, (tmp_path / "whole").read_bytes(), tmp_path)
