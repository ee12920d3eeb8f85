"""The command line. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import os
import signal
import sys
import tempfile
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from shareability import __version__
from shareability.plumbing.failures import explained
from shareability.plumbing.printing import harmless
from shareability.vocabulary.errors import InputError, ShareabilityError

COMMANDS = {
    "run": "pool the trips of some records, and write the tables and the report",
    "demo": "run on a generated city",
    "sql": "query the tables",
    "report": "rebuild the report from the tables",
    "verify": "check the stored rides and totals against the model",
    "repair": "end a commit that can be neither finished nor undone",
    "inspect": "show how trip files would be read",
    "fetch": "download trips, zones and streets",
    "export": "write a workbook, a map, CSV or the network",
    "setup": "compile the kernels and fetch the jars ahead of time",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code: 0, or that of the error in `errors.py`."""
    argv = list(sys.argv[1:] if argv is None else argv)
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")  # What we use is tested.
    try:
        arguments = _parser(argv).parse_args(argv)
        with explained(getattr(arguments, "out", None) or "the output"):
            return int(importlib.import_module(f"{__name__}.{arguments.subcommand}").run(arguments))
    except ShareabilityError as error:
        print(f"error: {harmless(str(error))}", file=sys.stderr)
        return error.exit_code
    except BrokenPipeError:  # The reader of a pipe, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except Exception as error:
        with tempfile.NamedTemporaryFile("w", prefix="shareability-", suffix=".log", delete=False) as log:
            traceback.print_exception(error, file=log)
        cause = harmless(traceback.format_exception_only(error)[-1].strip()[:300])
        print(
            f"error: a fault in shareability itself: {cause}\nPlease report it, with {log.name}.",
            file=sys.stderr,
        )
        return 1


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    """Only the chosen subcommand is imported, which keeps the quick ones quick."""
    parser = _Parser(prog="shareability", description="How much taxi traffic could be pooled, at what delay?")
    parser.add_argument("--version", action="version", version=f"shareability {__version__}")
    commands = parser.add_subparsers(dest="subcommand", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if argv[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
    return parser
