"""`python -m benchmarks [TOPIC...]` prints a Markdown table; with no topic, the speed targets."""

import importlib
import os
import subprocess
import sys

SPEED_TOPICS = ("matching", "pairs", "walking", "routing", "pool", "runs", "starts", "long_rides")


def main(topics: list[str]) -> int:
    if len(topics) != 1:
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", name]) for name in topics or SPEED_TOPICS]
        return max(run.returncode for run in runs)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    source = "the real day" if os.environ.get("SHAREABILITY_DATA") else "the generated city"
    print(f"\n{topics[0]}, on {source}\n\n| work | ours | peer | ratio | target | note |\n{'|---' * 6}|")
    for row in importlib.import_module(f"benchmarks.{topics[0]}").run():
        print(f"| {' | '.join(row.cells())} |", flush=True)
    return 0


sys.exit(main(sys.argv[1:]))
