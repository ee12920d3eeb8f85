"""Match the stored links, into `rides` and `results`: --out DIR."""

import sys

from shareability.cli.batches import run_until

sys.exit(run_until("match"))
