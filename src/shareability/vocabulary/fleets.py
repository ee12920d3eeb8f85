"""What the user says of a dispatched fleet: which vehicles it has, and what they cost and emit."""

from dataclasses import dataclass, field

DEFAULT_CO2_G_PER_KM = 249.0
"""About 400 g a mile: US EPA, "Greenhouse Gas Emissions from a Typical Passenger Vehicle", 2023."""

DEFAULT_CO2_G_PER_HOUR = 0.0
"""The default per kilometre is an average over all driving, so it leaves nothing to add per hour."""


@dataclass(frozen=True)
class Roster:
    """The user's own vehicles. Once it is read it holds them, so a folder needs the file no more."""

    key: str  # a digest of `columns`; before reading, whatever tells two sources apart
    source: object = field(compare=False, repr=False)  # a path or a data frame; once it is read, its name
    columns: str = field(default="", compare=False, repr=False)  # as JSON; empty until it is read


@dataclass(frozen=True)
class Rates:
    """Money for an hour on shift and a kilometre; grams of CO2 for a kilometre and an hour of driving."""

    cost_per_hour: float | None = None
    cost_per_km: float | None = None
    co2_per_km: float = DEFAULT_CO2_G_PER_KM
    co2_per_hour: float = DEFAULT_CO2_G_PER_HOUR
