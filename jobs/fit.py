"""Fit `street_times` to the stored trips, or take --street-times, and time the trips: --out DIR."""

import sys

from shareability.cli.batches import run_until

sys.exit(run_until("fit"))
