"""Download TLC trip records, the TLC's zones, or a city's streets.

A file that is already there is kept, and an interrupted download goes on where it stopped.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from shareability.vocabulary.errors import InputError

if TYPE_CHECKING:
    from shareability.fetch.download import Download

TLC_URL = "https://d37ci6vzurychx.cloudfront.net"
OVERPASS_URL = "https://overpass-api.de/api/interpreter"
NOMINATIM_URL = "https://nominatim.openstreetmap.org"
_CLEAR_LINE = "\r\x1b[K"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="{trips,zones,streets}")
    trips = kinds.add_parser("trips", help="months of New York's TLC trip records")
    trips.add_argument("months", nargs="+", metavar="MONTH", help="2024-01, or a range: 2024-01..2024-06")
    trips.add_argument("--service", default="yellow", help="yellow (the default), green, fhv or fhvhv")
    zones = kinds.add_parser("zones", help="the TLC's taxi zones")
    for kind in (trips, zones):
        kind.add_argument("--tlc-url", default=TLC_URL, metavar="URL", help="default: %(default)s")

    streets = kinds.add_parser("streets", help="a city's roads from OpenStreetMap")
    area = streets.add_mutually_exclusive_group(required=True)
    area.add_argument("place", nargs="?", help='a name, such as "Manhattan, New York"')
    area.add_argument("--bbox", metavar="W,S,E,N", help="a box in degrees; write --bbox=-74.02,40.70,...")
    streets.add_argument("--road-classes", default="drive", metavar="LIST", help="default: %(default)s")
    streets.add_argument("--overpass-url", default=OVERPASS_URL, metavar="URL", help="default: %(default)s")
    streets.add_argument("--nominatim-url", default=NOMINATIM_URL, metavar="URL", help="default: %(default)s")

    for kind in (trips, zones, streets):
        kind.add_argument("--out", default="data", metavar="DIR", help="a local folder (default: data)")
        kind.add_argument("--force", action="store_true", help="fetch again what is already there")


def run(arguments: argparse.Namespace) -> int:
    from shareability.fetch.download import fetch

    if "://" in arguments.out:
        raise InputError(
            f"--out must be a local folder, not {arguments.out}.\nCopy the files to the store afterwards."
        )
    folder = Path(arguments.out).expanduser()
    for download in _downloads(arguments):
        fetched = fetch(download, folder, arguments.force, _show_progress)
        path = folder / download.name
        state = f"fetched, {path.stat().st_size / 1e6:,.1f} MB" if fetched else "already there"
        print(f"{_CLEAR_LINE * sys.stderr.isatty()}{download.name}: {state}", file=sys.stderr)
        print(path, flush=True)
    return 0


def _downloads(arguments: argparse.Namespace) -> list["Download"]:
    from shareability.fetch import tlc

    if arguments.kind == "trips":
        return tlc.trip_months(arguments.months, arguments.service, arguments.tlc_url)
    if arguments.kind == "zones":
        return [tlc.taxi_zones(arguments.tlc_url)]

    from shareability.fetch.openstreetmap import box, find_place, roads_of

    area = (
        find_place(arguments.place, arguments.nominatim_url)
        if arguments.bbox is None
        else box(arguments.bbox)
    )
    print(f"Roads of {area.label}. Data © OpenStreetMap contributors, ODbL.", file=sys.stderr)
    return [roads_of(area, arguments.road_classes, arguments.overpass_url)]


def _show_progress(done: int, total: int | None) -> None:
    if sys.stderr.isatty():
        share = f" of {total / 1e6:,.1f}" if total else ""
        print(f"{_CLEAR_LINE}{done / 1e6:,.1f}{share} MB", end="", file=sys.stderr, flush=True)
