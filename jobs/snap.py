"""Snap records to the stored streets, into `trips` and `rejected_trips`: --trips PATH... --out DIR."""

import sys

from shareability.cli.batches import run_until

sys.exit(run_until("snap"))
