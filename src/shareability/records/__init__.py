"""Trip files as people have them, read into trips and rejected records. See `docs/trip-files.md`.

paths -> plan_inputs -> rows -> parsed records -> snapped records -> number_trips
"""

from shareability.records.columns import parse_columns
from shareability.records.diagnosis import diagnose
from shareability.records.local import read_planned, read_trips
from shareability.records.numbering import number_trips
from shareability.records.options import ReadOptions
from shareability.records.plan import InputPlan, plan_inputs
from shareability.records.schema import OUTSIDE_PERIOD, REASONS

__all__ = [
    "OUTSIDE_PERIOD",
    "REASONS",
    "InputPlan",
    "ReadOptions",
    "diagnose",
    "number_trips",
    "parse_columns",
    "plan_inputs",
    "read_planned",
    "read_trips",
]
