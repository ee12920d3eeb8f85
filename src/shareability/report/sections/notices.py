"""What a reader must know before quoting the headline: whom it leaves out, and what was drawn or assumed."""

from collections.abc import Iterator

from shareability.records.schema import NO_TRIPS, OUTSIDE_AREA, THINNED
from shareability.report import words
from shareability.report.findings import Findings

NOTABLE_LOSS = 0.05
"""The share of unusable records from which the top of the page speaks of them."""

_OF_THE_HEADLINE = ("the given street times are", "overstates the saving", "looks like a count")


def notices(findings: Findings) -> list[str]:
    generated = ["These streets and trips are generated. The figures describe no real city."]
    return [
        *(generated if findings.run["settings"].get("generated") else []),
        *_left_out(findings),
        *_demand(findings),
        *_assumed(findings),
        *(() if findings.scenario.pools else _flattery(findings)),
        *filter(bears_on_headline, findings.run["notes"]),
    ]


def bears_on_headline(note: str) -> bool:
    """Whether a run's note tells of a bias in every figure."""
    return any(phrase in note for phrase in _OF_THE_HEADLINE)


def _flattery(findings: Findings) -> Iterator[str]:
    """A whole day begins when few ride, and needs no warm-up."""
    causes = ["stops take no time"] * (not findings.scenario.stop_time_s)
    if not findings.scenario.warm_up_s and not findings.whole_days:
        causes.append("every vehicle is empty when the counting begins")
    if causes:
        yield f"Here {' and '.join(causes)}, which flatters the fleet."


def _left_out(findings: Findings) -> Iterator[str]:
    counts = findings.table("record_counts")
    counts = counts[(counts.day.isin(findings.days) | counts.day.isna()) & (counts.reason != NO_TRIPS)]
    records = counts.records.sum() - findings.generated_trips
    lost = counts.groupby("reason").records.sum()

    def some(number: int) -> str:
        return (
            f"{words.whole(number)} of {words.counted(records, 'record')} ({words.percent(number / records)})"
        )

    if outside := lost.get(OUTSIDE_AREA):
        yield f"The figures are for the service area alone. Its border leaves out {some(outside)}."
    lost = lost.drop([OUTSIDE_AREA, THINNED], errors="ignore")
    if lost.sum() > NOTABLE_LOSS * records:
        yield f"No figure counts the {some(lost.sum())} that were rejected, most often as “{lost.idxmax()}”."


def _demand(findings: Findings) -> Iterator[str]:
    if findings.demand > 1:
        yield (
            f"To reach {words.demand(findings.demand)}, {words.whole(findings.generated_trips)} trips were "
            "generated near the recorded ones. The larger the factor, the more this overstates the saving."
        )
    if findings.demand < 1:
        yield f"To reach {words.demand(findings.demand)}, trips were left out at random."


def _assumed(findings: Findings) -> Iterator[str]:
    if column := findings.run["settings"].get("count"):
        yield (
            f"The input counts trips, in “{column}”, and does not list them. Each counted trip is taken as a "
            "record, and starts at a random moment of its period."
        )
    if drawn := findings.trips_marked("positions_drawn"):
        yield (
            f"The records of {words.counted(drawn, 'trip')} give zones or rounded coordinates. Their ends "
            "were drawn at random within those zones or that rounding, so the figures are estimates."
        )
    seated = any(scenario.seats or scenario.roster for scenario in findings.scenarios.values())
    if seated and (assumed := findings.trips_marked("passengers_assumed")):
        yield (
            f"The records of {words.counted(assumed, 'trip')} give no passenger count, or zero. Each takes "
            "one seat."
        )
    if modelled := findings.trips_marked("duration_modelled"):
        yield f"The records of {words.counted(modelled, 'trip')} give no duration, so theirs is modelled."
    if (drawn := findings.trips_marked("times_drawn") - modelled) > 0:
        yield (
            f"The records of {words.counted(drawn, 'trip')} give a period or a rounded time. Their starts "
            "were drawn at random within it, so the figures are estimates."
        )
