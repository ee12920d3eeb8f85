"""What one scenario did on one day: the input of every study, and of the fleet."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.scenarios import Scenario


@dataclass(frozen=True)
class Outcome:
    """A ride belongs to the day of its earliest trip, so near midnight it can hold a trip of the next
    day, and a trip can be pooled in a ride of the day before."""

    scenario: Scenario
    day: date
    trips: pa.Table  # the day's rows of `trips` that take part, by `trip_id`, and a boolean `pooled`
    rides: pa.Table  # the day's rows of `rides`, by `ride_id`, less `scenario` and `day`
    graph: StreetGraph
    times: StreetTimes
    timezone: str = "UTC"
