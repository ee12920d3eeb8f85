"""The long form of the model-based test: random operations on a folder, each compared with a fresh run."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from shareability.stages.session import get_spark

SEEDS, ROUNDS = range(1, 7), 3


def run() -> Iterator[Row]:
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from support.sequences import play

    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            done = play(get_spark(), Path(folder), seed, ROUNDS)
        yield Row(
            f"seed {seed}, on a generated city", len(done), unit="operations", note="all as a fresh run"
        )
