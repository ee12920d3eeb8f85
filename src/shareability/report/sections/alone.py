"""Why trips ride alone, summed up."""

from shareability.report import words
from shareability.report.blocks import Column, Grid, Section
from shareability.report.findings import Findings

_REASONS = {
    "partners better used": "It could share, but its partners were better used elsewhere",
    "party too large": "Its party is larger than the seats",
    "no link": "No link, and none within ten minutes of the limits",
    "not sought": "No link; --near-misses finds the limit that rules out the nearest one",
    "request_window": "No link: the nearest partner starts too long before or after it",
    "max_delay": "No link: the nearest miss delays a rider too much",
    "max_wait": "No link: the nearest miss makes a rider wait too long",
    "max_detour": "No link: the nearest miss takes too long a detour",
    "choice": "No link: in the nearest miss, the discount does not pay for a rider's time",
}


def riding_alone(findings: Findings) -> Section | None:
    columns = ["reason", "missed_limit", "missed_by_s"]
    trips = findings.table("lone_trips", columns, scenario=findings.name, day=findings.busiest_day)
    if trips.empty:
        return None
    causes = trips.missed_by_s.astype(float).groupby(trips.missed_limit.combine_first(trips.reason))
    sums = causes.agg(["size", "median"]).sort_values("size", ascending=False, kind="stable")
    reasons = _REASONS | ({"not sought": "No link"} if findings.scenario.max_walk_m else {})
    shown = [
        Column("Why", [reasons[cause] for cause in sums.index]),
        Column("Trips", sums["size"], words.whole),
        Column("Share", sums["size"] / len(trips), words.percent),
        Column("Median miss (s)", sums["median"], words.whole),
    ]
    day = f" on the busiest day, {words.long_date(findings.busiest_day)}" if len(findings.days) > 1 else ""
    lead = f"These are the trips that are not pooled{day}: {words.whole(len(trips))} in all."
    return Section(
        "alone",
        "Why trips ride alone",
        [lead, Grid("alone-reasons", "Trips by reason", shown, scenario=findings.label())],
    )
