"""Read a map into `nodes` and `streets`: --streets PATH --out DIR."""

import sys

from shareability.cli.batches import run_until

sys.exit(run_until("streets"))
