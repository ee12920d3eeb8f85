"""Write chosen rides as GeoJSON: each ride's path along the streets, and its stops.

A ride must meet every condition given. With none, all of the scenario's rides are written.
"""

import argparse
import sys
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from uuid import uuid4

from shareability.vocabulary.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder of a run")
    parser.add_argument("--scenario", metavar="NAME", help="needed if the folder holds several")
    parser.add_argument("--day", type=_day, metavar="YYYY-MM-DD", help="the rides of this day")
    parser.add_argument("--hour", type=_whole(0, 23), metavar="H", help="the rides of this local hour")
    parser.add_argument(
        "--trip",
        "--ride",
        type=_whole(-(2**63), 2**63 - 1),
        nargs="+",
        action="extend",
        default=[],
        metavar="ID",
        help="the rides that hold these trips; a ride's id is that of its earliest trip",
    )
    parser.add_argument("--top", type=_whole(1, 10**9), metavar="N", help="only the N rides that save most")
    parser.add_argument("--file", type=Path, metavar="PATH", help="a local file (default: standard output)")


def run(arguments: argparse.Namespace) -> int:
    from shareability.impacts.choose import pick_rides
    from shareability.impacts.geojson import collection_text, ride_features
    from shareability.store.folder import OutputFolder

    folder = OutputFolder.open(arguments.out)
    conditions = arguments.scenario, arguments.day, arguments.hour, arguments.trip, arguments.top
    rides = pick_rides(folder, *conditions)
    text = collection_text(ride_features(rides, folder.graph(), folder.street_times()))
    if arguments.file is None:
        sys.stdout.writelines(text)
    else:
        _write_whole(arguments.file.expanduser(), text)
        print(f"{arguments.file}: {len(rides):,} ride{'s' * (len(rides) != 1)}", file=sys.stderr)
    return 0


def _write_whole(path: Path, text: Iterable[str]) -> None:
    """A file that is there stays as it is until the new one is complete."""
    cure = "Pass --file a file in a local folder that you can write to."
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file.\n{cure}")
    draft = path.resolve().with_name(f".export-{uuid4().hex}")
    try:
        file = draft.open("x", encoding="utf-8")
        try:
            with file:
                file.writelines(text)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.\n{cure}") from None


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a date such as 2015-12-01, but got {text!r}") from None


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.removeprefix("-").isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {least} to {most}, but got {text!r}"
            )
        return int(text)

    return parse
