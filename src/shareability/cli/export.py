"""Write results as a file for another program. The file's ending says what it holds.

.xlsx: the summary tables, and what was run. .gpkg: zones, corridors, rides and stops. .geojson or .json:
rides and their stops. .csv: the rides, or another --table. .graphml or .edgelist: the network.
"""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder of a run")
    parser.add_argument("--scenario", metavar="NAME", help="its key or name; a workbook holds all by default")
    parser.add_argument("--day", metavar="YYYY-MM-DD", help="only this day")
    parser.add_argument("--hour", metavar="H", help="the rides or links of this local hour")
    parser.add_argument(
        "--trip",
        "--ride",
        nargs="+",
        action="extend",
        default=[],
        metavar="ID",
        help="the rides that hold these trips; a ride's id is that of its earliest trip",
    )
    parser.add_argument("--top", metavar="N", help="only the N rides that save most")
    parser.add_argument(
        "--table", metavar="NAME", help="only this: rides, stops, edges, groups, totals, by_zone and others"
    )
    parser.add_argument(
        "--file", type=Path, metavar="PATH", help="a local file (default: GeoJSON on standard output)"
    )


def run(arguments: argparse.Namespace) -> int:
    from shareability.exports.choose import Choice
    from shareability.exports.files import export, geojson_text
    from shareability.store.folder import OutputFolder

    choice = Choice.read(
        arguments.scenario, arguments.day, arguments.hour, arguments.trip, arguments.top, arguments.table
    )
    folder = OutputFolder.open(arguments.out)
    if arguments.file is None:
        sys.stdout.writelines(geojson_text(folder, choice)[0])
    else:
        print(f"{arguments.file}: {export(folder, arguments.file, choice)}", file=sys.stderr)
    return 0
