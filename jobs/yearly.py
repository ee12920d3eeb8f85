"""Fit once and process a period: the options of `run`, with --year Y or --from and --to."""

import sys

from shareability.cli.batches import run_period

sys.exit(run_period("--year", required=False))
