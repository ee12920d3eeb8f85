"""What an expert would doubt in the first records, before the long work starts."""

from typing import TYPE_CHECKING

from shareability.records import diagnosis
from shareability.records.plan import InputPlan

if TYPE_CHECKING:
    from shareability.streets.graph import StreetGraph


def doubts(plan: InputPlan, graph: "StreetGraph | None" = None) -> list[str]:
    """Notes on what looks misread in the plan's sample. Each names a cause and its cure."""
    fault = diagnosis.fault_of_coordinates(*diagnosis.pickups_of(plan.sample))
    return [fault] if fault else []
