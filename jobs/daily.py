"""Add or redo a day with the folder's streets, times and scenarios: --day D --trips PATH... --out DIR."""

import sys

from shareability.cli.batches import run_period

sys.exit(run_period("--day", required=True))
