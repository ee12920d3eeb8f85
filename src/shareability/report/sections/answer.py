"""The top of the page: the answer, its proof and its rules."""

from collections.abc import Iterator

from shareability.report import words
from shareability.report.blocks import Facts, Opening
from shareability.report.findings import Findings, with_shares
from shareability.vocabulary.rules import limit
from shareability.vocabulary.scenarios import Scenario

_SAVED = {"min-time": "time", "max-trips": "vehicle trips"}


def opening(findings: Findings) -> Opening:
    if not findings.scenario.pools:
        return _opening_of_dispatch(findings)
    total = findings.headline
    facts = [
        (words.whole(total.trips), "trips studied"),
        (words.percent(total.shared), "of trips shared"),
        (words.percent(total.trips_saved), "fewer vehicle trips"),
        (words.percent(total.time_saved), f"less driving: {words.whole(total.saved_s / 3600)} hours"),
    ]
    if findings.scenario.max_walk_m:
        hours = words.whole(total.walk_saved_s / 3600)
        facts.append((words.percent(total.walk_saved), f"less again, by walking alone: {hours} hours"))
    return Opening(
        period=findings.period,
        answer=_answer(findings),
        proof=_proof(findings),
        facts=Facts(facts),
        rules=" ".join(_rules(findings.scenario)),
        warnings=list(_warnings(findings)),
        credits=_credits(findings),
    )


def _opening_of_dispatch(findings: Findings) -> Opening:
    total = findings.table("dispatch_results", scenario=findings.name).sum(numeric_only=True)
    served = words.percent(words.ratio(total.served, total.requests))
    facts = [
        (words.whole(total.requests), "requests"),
        (served, "of them served"),
        (words.whole(total.driven_s / 3600), "hours driven"),
    ]
    return Opening(
        period=findings.period,
        answer=f"A fleet of {words.counted(total.vehicles / len(findings.days), 'vehicle')} serves {served} "
        "of the requests.",
        proof="This is what one dispatcher achieves. No bound says how much better another could do.",
        facts=Facts(facts),
        rules=" ".join(_rules(findings.scenario)),
        warnings=list(_warnings(findings)),
        credits=_credits(findings),
    )


def _answer(findings: Findings) -> str:
    total, delay = findings.headline, words.duration(findings.scenario.max_delay_s)
    if not total.trips:
        return "No trip takes part, so there is nothing to share."
    walked = f" Walking saves a further {words.percent(total.walk_saved)}." * bool(total.walk_saved_s)
    if not total.shared_trips:
        return f"With a delay of at most {delay}, no trip could be shared.{walked}"
    return (
        f"With a delay of at most {delay}, {words.percent(total.shared)} of trips could be shared, "
        f"saving {words.percent(total.time_saved)} of the time driven with riders.{walked}"
    )


def _proof(findings: Findings) -> str:
    total = findings.headline
    saved = _SAVED[findings.scenario.objective]
    if words.is_missing(total.gap):
        return "No bound on the best possible saving is stored for these results."
    times_drawn = findings.trips_marked("times_drawn") > findings.trips_marked("duration_modelled")
    draw = " for this draw" * bool(times_drawn or findings.trips_marked("positions_drawn"))
    if total.gap == 0:
        return (
            f"This is proved optimal{draw}: under these rules, no other choice of rides saves more {saved}."
        )
    return (
        f"This is proved to be within {words.shortfall(total.gap)} of optimal{draw}: under these rules, no "
        f"choice of rides saves more than {words.ceiling(total.best_share)} of the {saved}."
    )


def _rules(scenario: Scenario) -> Iterator[str]:
    notice = words.duration(scenario.request_window_s or 0)
    if scenario.pools:
        yield f"A ride carries up to {words.NUMBERS[scenario.ride_size]} trips."
    yield {
        "oracle": "All trips are known in advance (the oracle model).",
        "online": f"Only trips that start within {notice} (δ) of each other may share (the online model).",
        "live": f"Each trip is requested {notice} (δ) ahead, and is answered without a look at later "
        "requests (the live model).",
        "dispatch": f"Requests come unannounced, and are answered every {words.duration(scenario.batch_s)}.",
    }[scenario.model]
    wait_s = min(limit(scenario.max_wait_s), scenario.max_delay_s)
    arrival = "they would alone" if scenario.arrival == "modelled" else "the records say they did"
    yield (
        f"Nobody waits more than {words.duration(wait_s)} for the vehicle, and nobody arrives more than "
        f"{words.duration(scenario.max_delay_s)} (Δ) later than {arrival}."
    )
    if scenario.stop_time_s:
        yield f"Each stop takes {words.duration(scenario.stop_time_s)}."
    if scenario.max_early_s:
        yield f"A rider may be picked up {words.duration(scenario.max_early_s)} early."
    if scenario.max_detour_pct is not None:
        yield f"Nobody is aboard for more than {scenario.max_detour_pct}% longer than alone."
    if scenario.discount is not None:
        yield (
            f"A rider shares only if a discount of {100 * scenario.discount:g}% pays for the time lost, at "
            f"{scenario.value_of_time:g} an hour."
        )
    if scenario.max_walk_m:
        yield (
            f"A rider walks up to {scenario.max_walk_m:,} m at each end, at {scenario.walk_speed:g} m a "
            "second, and that time counts towards the wait and the delay."
        )
    if scenario.share_within:
        yield f"Trips share only if they agree in {scenario.share_within}."
    if scenario.pools:
        yield f"Rides are chosen to save the most {_SAVED[scenario.objective]}."
    if scenario.seats:
        yield f"A vehicle has {words.counted(scenario.seats, 'seat')}."
    if scenario.participation < 1:
        yield f"A random {100 * scenario.participation:g}% of the traffic takes part; the rest is left out."


def _warnings(findings: Findings) -> Iterator[str]:
    if findings.run["settings"].get("generated"):
        yield "These streets and trips are generated. The figures describe no real city."
    if drawn := findings.trips_marked("positions_drawn"):
        yield (
            f"The records of {words.counted(drawn, 'trip')} give zones or rounded coordinates. Their ends "
            "were drawn at random within those zones or that rounding, so the figures are estimates."
        )
    if modelled := findings.trips_marked("duration_modelled"):
        yield f"The records of {words.counted(modelled, 'trip')} give no duration, so theirs is modelled."
    if (drawn := findings.trips_marked("times_drawn") - modelled) > 0:
        yield (
            f"The times of {words.counted(drawn, 'trip')} are rounded. They were drawn at random within "
            "their rounding, so the figures are estimates."
        )
    for day, rows in with_shares(findings.table("seed_results", scenario=findings.name)).groupby("day"):
        least, most = words.percent(rows.time_saved.min()), words.percent(rows.time_saved.max())
        yield f"Over {len(rows)} draws, the time saved on {day} runs from {least} to {most}."


def _credits(findings: Findings) -> str:
    version = findings.run.get("version")
    streets = " Streets taken from OpenStreetMap are © OpenStreetMap contributors, under the ODbL."
    return (
        f"Made by shareability{f' {version}' if version else ''}, after Santi, Resta, Szell, Sobolevsky, "
        "Strogatz and Ratti, “Quantifying the benefits of vehicle pooling with shareability networks”, "
        "PNAS 2014. Charts by Plotly." + ("" if findings.run["settings"].get("generated") else streets)
    )
