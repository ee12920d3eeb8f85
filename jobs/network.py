"""Link the stored trips for the scenarios asked for, into `links`: --out DIR."""

import sys

from shareability.cli.batches import run_until

sys.exit(run_until("network"))
