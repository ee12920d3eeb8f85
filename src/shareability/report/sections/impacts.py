"""Distance, emissions and fares, before and after pooling."""

from shareability.report import words
from shareability.report.blocks import Column, Facts, Grid, Section, of_scenario
from shareability.report.findings import Findings

_MEASURES = {"km": "Distance (vehicle-km)", "hours": "Driving (vehicle-hours)", "co2_kg": "CO₂ (kg)"}


def distance_and_emissions(findings: Findings) -> Section | None:
    days = findings.impacts
    if days.empty or not (findings.headline.shared_trips or findings.headline.walk_saved_s):
        return None
    solo, pooled = (
        days[[f"{side}_{unit}" for unit in _MEASURES]].sum().to_numpy() for side in ("solo", "pooled")
    )
    shares = [words.ratio(before - after, before) for before, after in zip(solo, pooled, strict=True)]
    factors = ", or on other days ".join(
        f"{per_km:g} g a kilometre" + f" and {per_hour:g} g an hour" * bool(per_hour)
        for per_km, per_hour in sorted(set(zip(days.co2_g_per_km, days.co2_g_per_hour, strict=True)))
    )
    lead = (
        f"Distances follow the routes driven with riders on board. CO₂ is reckoned at {factors}; "
        "it is only as good as those factors are for this fleet."
    )
    if findings.scenario.max_walk_m:
        walked_km = words.amount(findings.daily.walk_saved_m.sum() / 1000)
        lead += (
            f" Solo trips go from door to door, and walking alone accounts for {walked_km} km of the saving."
        )
    base = "the total for those who take part" if findings.scenario.participation < 1 else "the total"
    km, _, kg = solo - pooled
    facts = [(f"{words.amount(km)} km", f"of driving saved, {words.percent(shares[0])} of {base}")]
    if solo[2]:
        co2 = f"{words.amount(kg / 1000)} t" if abs(kg) >= 1000 else f"{words.amount(kg)} kg"
        facts.append((co2, f"of CO₂ saved, {words.percent(shares[2])} of {base}"))
    columns = [
        Column("Measure", _MEASURES.values()),
        Column("Solo", solo, words.amount),
        Column("Pooled", pooled, words.amount),
        Column("Saved", solo - pooled, words.amount),
        Column("Share saved", shares, words.percent),
    ]
    table = Grid("emissions-results", "Before and after pooling", columns)
    return Section(
        "emissions", "Distance and emissions", of_scenario(findings.label(), lead, Facts(facts), table)
    )


def fares(findings: Findings) -> Section | None:
    days = findings.impacts
    if not days.shared_fare.sum():
        return None
    rebate, shared = days.break_even_rebate.sum(), days.shared_fare.sum()
    facts = [
        (
            words.whole(days.fare.sum()),
            f"in fares, on {words.counted(days.trips_with_fare.sum(), 'trip')}",
        ),
        (words.amount(rebate), "could go back to the riders who share"),
        (words.percent(words.ratio(rebate, shared)), "break-even discount on their fares"),
    ]
    lead = (
        "Pooling earns the same fares in fewer vehicle-hours. At the break-even discount for riders who "
        "share, a vehicle-hour earns just what it did before. Amounts are in the records' own currency."
    )
    split = (
        "To split a ride's saving, each of its riders gets the same share off their own fare: the share of "
        "driving time that the ride saves. Nobody pays more than alone."
    )
    return Section("fares", "Fares", [lead, Facts(facts, findings.label()), split])
