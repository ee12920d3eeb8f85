"""The scripts in `jobs/`: `shareability run` for one stage, one day or one year."""

import argparse
import sys
from datetime import date, timedelta

from shareability.cli import main
from shareability.vocabulary.errors import InputError


def run_until(stage: str) -> int:
    return main(["run", "--until", stage, *sys.argv[1:]])


def run_period(flag: str, required: bool) -> int:
    """Turn `--day D` or `--year Y` into `--from` and `--to`."""
    parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False)
    parser.add_argument(flag, dest="period")
    own, rest = parser.parse_known_args()
    if own.period is None and (not required or {"-h", "--help"} & set(rest)):
        return main(["run", *rest])
    try:
        if {"--from", "--to"} & {word.partition("=")[0] for word in rest}:
            raise ValueError
        first = date.fromisoformat(f"{own.period}-01-01" if flag == "--year" else own.period or "")
        end = first.replace(year=first.year + 1) if flag == "--year" else first + timedelta(days=1)
    except (ValueError, OverflowError):
        example = "2015" if flag == "--year" else "2015-12-01"
        print(
            f"error: {flag} names no period.\nGive one such as {example}, without --from or --to.",
            file=sys.stderr,
        )
        return InputError.exit_code
    skips = ["--skip-other-days"] * (flag == "--day")
    return main(["run", "--from", first.isoformat(), "--to", end.isoformat(), *skips, *rest])
