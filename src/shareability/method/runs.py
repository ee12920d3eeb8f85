"""The row of `runs` that describes a run."""

import json
from datetime import UTC, datetime

import pyarrow as pa

from shareability.method.summary import Summary
from shareability.records import InputPlan
from shareability.vocabulary import VERSION
from shareability.vocabulary.schemas import RUNS


def run_row(
    run_id: str, started: datetime, settings: dict[str, object], plan: InputPlan | None, summary: Summary
) -> pa.Table:
    files = plan.files if plan else ()
    described = {
        "settings": settings,
        "inputs": [{"file": file.name, "bytes": file.size, "modified": file.mtime} for file in files],
        "counts": summary.counts or {},
        "notes": summary.notes,
        "stage_seconds": summary.stage_seconds,
    }
    row = {"run_id": run_id, "started": started, "finished": datetime.now(UTC), "version": VERSION}
    texts = {name: json.dumps(value, default=str) for name, value in described.items()}
    return pa.Table.from_pylist([row | texts], RUNS.schema)
