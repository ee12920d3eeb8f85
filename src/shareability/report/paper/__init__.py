"""The figures and tables of Santi et al. (2014) on the user's data, each beside what the paper states."""

import json

from shareability.report import words
from shareability.report.blocks import Block, Heading, Section
from shareability.report.findings import Findings
from shareability.report.paper import benefits, networks, saturation, street_times, vehicles
from shareability.report.paper.study import Lacks, Study

__all__ = ["replication"]

_PARTS = (
    ("1", "Fig. 1. From trips to a network, and its two matchings", networks.two_matchings),
    ("2", "Fig. 2. A longer delay makes the network denser", networks.two_delays),
    ("3a", "Fig. 3A. A ride that only the oracle finds", networks.oracle_ride),
    ("3b", "Fig. 3B. Trips shared, against the delay", benefits.trips_shared),
    ("3c", "Fig. 3C. Trips shared, against demand", saturation.against_demand),
    ("3d", "Fig. 3D. Time saved, against the delay", benefits.time_saved),
    ("3e", "Fig. 3E. Vehicle trips saved, against the delay", benefits.trips_saved),
    ("s1", "Fig. S1. Time occupied, and time between trips", vehicles.durations),
    ("s2", "Fig. S2. Street speeds at four hours", street_times.speeds),
    ("s3-top", "Fig. S3, top. Savings against the request window", benefits.request_window),
    ("s3-bottom", "Fig. S3, bottom. The same on a quiet day", benefits.quiet_day),
    ("table-s1", "Table S1. How well the street times fit", street_times.quality),
    ("week", "Weekdays and weekends, from the supplement's text", benefits.weekends),
    ("arrival", "What moves the result: the arrival rule", benefits.arrival_rule),
    ("fit", "What moves the result: the fit", street_times.effect_of_fit),
)


def replication(findings: Findings) -> Section | None:
    """None unless a run has asked for it with `--paper`."""
    runs = findings.table("runs", ["settings"]).settings
    if not any(json.loads(settings or "{}").get("paper") for settings in runs):
        return None
    study = Study(findings)
    blocks: list[Block] = [*_lead(study)]
    for name, title, make in _PARTS:
        blocks.append(Heading(f"paper-{name}", title))
        try:
            blocks += make(study)
        except Lacks as lack:
            blocks.append(f"This needs {lack}.")
    return Section("paper", "The paper, figure by figure", blocks)


def _lead(study: Study) -> list[str]:
    fits = set(study.findings.table("fit_quality", ["fit"]).fit)
    source = {
        "paper": "come from the paper's fit",
        "smooth": "come from the smooth fit",
        "given": "were given",
    }
    times = source.get(min(fits, default=""), "follow from one steady speed")
    period = study.findings.period if study.days == study.findings.days else words.period(study.days)
    return [
        "Santi, Resta, Szell, Sobolevsky, Strogatz and Ratti (PNAS, 2014) pooled Manhattan's taxis of 2011, "
        "at about 400,000 trips a day. Here their figures are drawn from "
        f"{words.counted(study.trips_by_day.sum(), 'trip')} ({period}). The street times {times}."
        + " The trips cover part of a day, and the paper's values are of whole days."
        * (not study.findings.whole_days),
        "The paper's values are those that its text states, and none is read off its curves. Shares of trips "
        "are for the rides that leave the fewest trips, and shares of time for those that take least time. "
        "A dash stands where the run lacks the hours or the scenario that a value needs.",
    ]
