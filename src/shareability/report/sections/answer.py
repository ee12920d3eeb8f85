"""The top of the page: the answer, its proof and its rules."""

from collections.abc import Iterator

from shareability.report import words
from shareability.report.blocks import Facts, Opening
from shareability.report.findings import Findings
from shareability.report.sections.notices import notices
from shareability.vocabulary.rules import limit
from shareability.vocabulary.scenarios import ANY_SIZE, Scenario

_SAVED = {"min-time": "time", "max-trips": "vehicle trips"}


def opening(findings: Findings) -> Opening:
    if not findings.scenario.pools:
        return _opening_of_dispatch(findings)
    total, takes_part = findings.headline, findings.scenario.participation < 1
    whose = "their" if takes_part else "the"
    facts = [
        (words.whole(total.trips), "trips take part" if takes_part else "trips studied"),
        (words.percent(total.shared), "of them shared" + _range(findings, "shared")),
        (words.percent(total.trips_saved), "fewer vehicle trips" + " for them" * takes_part),
        (
            words.percent(findings.time_saved(findings.name)),
            f"of {whose} driving saved{_range(findings, 'time_saved')}: {words.hours(total.saved_s)}",
        ),
    ]
    if findings.scenario.max_walk_m:
        walked = f"saved again, by walking alone: {words.hours(total.walk_saved_s)}"
        facts.append((words.percent(total.walk_saved), walked))
    return Opening(
        period=findings.period,
        answer=_answer(findings),
        proof=" ".join([_proof(findings), *_chance(findings)]),
        facts=Facts(facts if total.shared_trips or total.walk_saved_s else facts[:1], findings.label()),
        rules=" ".join(_rules(findings.scenario)),
        warnings=notices(findings),
        credits=_credits(findings),
    )


def _range(findings: Findings, measure: str) -> str:
    """For the line under a tile."""
    span = findings.range_over_draws(findings.name, measure)
    return f" ({words.span(*span)} over the draws)" if span else ""


def _opening_of_dispatch(findings: Findings) -> Opening:
    scenario = findings.scenario
    total = findings.table("dispatch_results", scenario=findings.name).sum(numeric_only=True)
    too_large = total.get("too_large", 0)
    served = words.percent(words.ratio(total.served, total.requests - too_large))
    fitting = " that fit a vehicle" * bool(too_large)
    facts = [
        (words.whole(total.requests), "requests"),
        *[(words.whole(too_large), "of them too large for any vehicle")] * bool(too_large),
        (served, f"of {'the others' if too_large else 'them'} served"),
        (words.amount(total.driven_s / 3600), "hours driven"),
    ]
    wait = words.duration(min(limit(scenario.max_wait_s), scenario.max_delay_s))
    fleet = f"{'an unpooled' if scenario.max_parties == 1 else 'a'} fleet"
    answer = (
        f"{_terms(findings, f'a wait of at most {wait}')}, {fleet} of "
        f"{words.counted(scenario.vehicles or 0, 'vehicle')} serves {served} of the requests{fitting}."
    )
    return Opening(
        period=findings.period + ", less the warm-up" * bool(scenario.warm_up_s),
        answer=answer if total.requests > too_large else "No request is left to count.",
        proof="This is what one dispatcher achieves. No bound says how much better another could do."
        + " The figures rest on one random draw." * findings.rests_on_draws(findings.name),
        facts=Facts(facts if total.requests > too_large else [], findings.label()),
        rules=" ".join([*_rules(scenario), *_rules_of_fleet(scenario)]),
        warnings=notices(findings),
        credits=_credits(findings),
    )


def _rules_of_fleet(scenario: Scenario) -> Iterator[str]:
    if scenario.roster:
        yield "The seats, places, shifts and tags in the list of vehicles hold."
    if scenario.max_parties:
        yield f"A vehicle carries at most {words.counted(scenario.max_parties, 'request')} at a time."
    if scenario.requires:
        yield f"A request that names a tag in {scenario.requires} rides only in a vehicle that has it."
    if scenario.warm_up_s:
        yield f"The figures leave out a warm-up of {words.duration(scenario.warm_up_s)} each day."


def _answer(findings: Findings) -> str:
    total, share = findings.headline, findings.scenario.participation
    if not total.trips:
        return "No trip takes part, so there is nothing to share."
    terms = _terms(findings, f"a delay of at most {words.duration(findings.scenario.max_delay_s)}")
    walked = f" Walking saves a further {words.percent(total.walk_saved)}." * bool(total.walk_saved_s)
    if not total.shared_trips:
        return f"{terms}, no trip could be shared.{walked}"
    shared, saved = words.percent(total.shared), words.percent(findings.time_saved(findings.name))
    if share == 1:
        return (
            f"{terms}, {shared} of trips could be shared, "
            f"saving {saved} of the time driven with riders.{walked}"
        )
    overall = findings.of_all_driving(findings.name)
    base = (
        "" if words.is_missing(overall) else f", which is {words.percent(overall)} of all driving with riders"
    )
    return f"{terms}, {shared} of those trips could be shared, saving {saved} of their driving{base}.{walked}"


def _terms(findings: Findings, limit: str) -> str:
    """The start of a headline: of which trips it speaks, and on what terms."""
    scenario, share = findings.scenario, findings.scenario.participation
    size = words.ride_size(scenario.ride_size)
    terms = [
        f"{100 * share:g}% of trips taking part" * (share < 1),
        "every trip known in advance" * (scenario.model == "oracle"),
        (size if scenario.ride_size == ANY_SIZE else f"{size} in a ride") * (scenario.ride_size > 2),
        limit,
    ]
    start = "With" if findings.demand == 1 else f"At {words.demand(findings.demand)}, with"
    return f"{start} {words.listed(list(filter(None, terms)))}"


def _proof(findings: Findings) -> str:
    total, saved = findings.headline, _SAVED[findings.scenario.objective]
    if findings.scenario.searches:
        return (
            f"These rides were found by a search. Nothing proves them the best: others may save more {saved}."
        )
    if words.is_missing(total.gap):
        return "No bound on the best possible saving is stored for these results."
    draw = " for this draw" * findings.rests_on_draws(findings.name)
    if total.gap == 0:
        return (
            f"This is proved optimal{draw}: under these rules, no other choice of rides saves more {saved}."
        )
    return (
        f"This is proved to be within {words.shortfall(total.gap)} of optimal{draw}: under these rules, no "
        f"choice of rides saves more than {words.ceiling(total.best_share)} of the {saved}."
    )


def _chance(findings: Findings) -> Iterator[str]:
    """How far the headline moves with the draw."""
    draws = findings.draws[findings.draws.scenario == findings.name]
    for row in draws.itertuples():
        day = f" of {words.long_date(row.day)} alone" * (len(findings.days) > 1)
        yield (
            f"Over {row.seeds} draws{day}, the saving runs from "
            f"{words.span(row.time_saved_min, row.time_saved_max)}, and the trips shared from "
            f"{words.span(row.shared_min, row.shared_max)}."
        )
    if draws.empty and findings.rests_on_draws(findings.name):
        yield "The figures rest on one random draw, and another would differ. --spread 10 shows by how much."


def _rules(scenario: Scenario) -> Iterator[str]:
    notice = words.duration(scenario.request_window_s or 0)
    if scenario.pools:
        most = (
            "any number of"
            if scenario.ride_size == ANY_SIZE
            else f"up to {words.NUMBERS[scenario.ride_size]}"
        )
        yield f"A ride carries {most} trips{', together or one after another' * (scenario.ride_size > 2)}."
    yield {
        "oracle": "All trips are known in advance (the oracle model).",
        "online": f"Only trips that start within {notice} (δ) of each other may share (the online model).",
        "live": f"Each trip is requested {notice} (δ) ahead, and is answered without a look at later "
        "requests (the live model).",
        "dispatch": f"Requests {'may be booked ahead' if scenario.bookings else 'come unannounced'}, and are "
        f"answered every {words.duration(scenario.batch_s)}.",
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
        own = ", unless the list of vehicles says otherwise" * bool(scenario.roster)
        yield f"A vehicle has {words.counted(scenario.seats, 'seat')}{own}."
    elif scenario.ride_size > 2 or not (scenario.pools or scenario.roster):
        yield "The seats of a vehicle are not limited."
    if scenario.participation < 1:
        yield f"A random {100 * scenario.participation:g}% of the traffic takes part; the rest is left out."


def _credits(findings: Findings) -> str:
    version = findings.run.get("version")
    streets = " Streets taken from OpenStreetMap are © OpenStreetMap contributors, under the ODbL."
    return (
        f"Made by shareability{f' {version}' if version else ''}, after Santi, Resta, Szell, Sobolevsky, "
        "Strogatz and Ratti, “Quantifying the benefits of vehicle pooling with shareability networks”, "
        "PNAS 2014. Charts by Plotly." + ("" if findings.run["settings"].get("generated") else streets)
    )
