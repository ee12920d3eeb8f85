"""How the recorded vehicles spent their time, and the saving as a share of all of it."""

from shareability.report import words
from shareability.report.blocks import Block, Facts, Figure, Row, Section, of_scenario
from shareability.report.charts import GOLD, INK, Axis, Series, chart, share_axis
from shareability.report.findings import Findings
from shareability.studies.results import OFF_DUTY_S

STATES = {"occupied": ("Occupied", INK), "between": ("Between trips", GOLD)}


def recorded_vehicles(findings: Findings) -> Section | None:
    if findings.table("vehicle_times", ["state"]).empty:
        return None
    blocks = [
        *of_scenario(findings.label(), *_correction(findings)),
        Row([spells_chart(findings, "vehicles-times")]),
    ]
    return Section("vehicles", "The recorded vehicles", blocks)


def spells_chart(findings: Findings, name: str) -> Figure:
    spells, series = findings.table("vehicle_times"), []
    for state, (label, colour) in STATES.items():
        bins = spells[spells.state == state].groupby("from_s").spells.sum()
        shares = (100 * bins / bins.sum()).reindex(range(0, 3600, 60), fill_value=0.0)
        series.append(Series(label, shares.index // 60, shares, colour, "lines"))
    x, title = Axis("Length (whole minutes)", suffix=" min"), "Time occupied, and time between trips"
    note = "As recorded, with no pooling. Spells of an hour or more are off the chart."
    return chart(name, title, x, share_axis("Spells"), series, note)


def _correction(findings: Findings) -> list[Block]:
    rows = findings.table("corrected_savings", scenario=findings.name)
    if rows.empty:
        return [
            "The records name vehicles, but few of their trips follow each other, as in a sample. They do "
            "not show how long vehicles drive empty, so the saving is not corrected for that."
        ]
    row = rows.iloc[0]
    facts = [
        (words.percent(row.occupied_share), "of time on duty is spent with riders"),
        (words.percent(row.time_saved_share), "of that time is saved"),
        (words.percent(row.corrected_share), "of all time on duty is saved"),
    ]
    lead = (
        "Taxis also drive empty. If that time stays as recorded, pooling saves a smaller share of the whole. "
        f"A gap of {words.duration(OFF_DUTY_S)} or more counts as off duty."
    )
    lead += " The shares are those of the vehicles that take part." * (findings.scenario.participation < 1)
    return [lead, Facts(facts)]
