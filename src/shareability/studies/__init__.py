"""The paper's studies, as small tables made from the main ones."""

from shareability.studies.days import study_day
from shareability.studies.results import study_results
from shareability.studies.vehicles import study_vehicles

__all__ = ["study_day", "study_results", "study_vehicles"]
