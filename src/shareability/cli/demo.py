"""Run the whole pipeline on a seeded, generated city whose street speeds are known."""

import argparse
from dataclasses import replace
from pathlib import Path

from shareability.cli import run as run_command
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import GROUPS, SCENARIO_OPTIONS

_DEFAULT_OUT = "out/demo"
_SWEEP = {"max_delay": "60,120,180,300", "model": "oracle,online"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading = [option.name for title in ("reading records", "reading maps") for option in GROUPS[title]]
    without = {"trips", "streets", "street_times", "spread", *reading} - {"from", "to"}
    run_command.add_arguments(parser, without)
    parser.set_defaults(out=_DEFAULT_OUT)


def run(arguments: argparse.Namespace) -> int:
    from shareability.generated import generate_city
    from shareability.plumbing.files import Location
    from shareability.vocabulary.settings import Settings

    out = Location.parse(arguments.out)
    if not out.is_local:
        raise InputError(
            f"The demo cannot write its generated files to {out}.\nPass a local folder as --out."
        )
    folder = Path(out.path) / "generated"
    options = run_command.options_of(arguments) | {
        "trips": folder / "trips.csv",
        "streets": folder / "streets",
        "zones": folder / "zones.geojson",
    }
    if not any(options[name] for name in ("config", *SCENARIO_OPTIONS)):
        options |= _SWEEP
    settings = Settings.of(**options)
    city = generate_city(seed=settings.seed)
    city.write(folder)
    return run_command.carry_out(replace(settings, timezone=city.timezone, generated=True))
