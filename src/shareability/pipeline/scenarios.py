"""Enter in the manifest what a run asks for. What earlier runs asked for stays."""

from dataclasses import replace

from shareability.pipeline.context import Context
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import NO_POOLING, Scenario, ScenarioSetup
from shareability.vocabulary.schemas import TRIPS


def ask(run: Context, days: list[str]) -> list[Scenario]:
    """Ask for the run's scenarios on `days`, and return them."""
    manifest, scenarios = run.manifest, _scenarios(run)
    run.notes += _notes_on_changed_rosters(run, scenarios)
    for scenario in scenarios:
        ask_for(run, scenario, days)
    for name, setup in list(manifest.scenarios.items()):
        if setup.match_window == "all":
            _enter(run, setup, list(manifest.days))
        if setup.scenario.pools and (solo := setup.solo):
            if manifest.scenarios.get(solo.name, solo).fleet_gap_s != solo.fleet_gap_s:
                solo = replace(solo, suffix=f"_gap{solo.fleet_gap_s}")
            _enter(run, solo, list(manifest.days_of(name)))
    return scenarios


def ask_for(run: Context, scenario: Scenario, days: list[str]) -> None:
    stored = run.manifest.scenarios.get(scenario.name)
    setup = run.settings.setup(scenario, stored)
    if stored and stored.fleet_gap_s not in (None, setup.fleet_gap_s):
        run.notes.append(f"The fleet of {stored.name} with a gap of {stored.fleet_gap_s} s is replaced.")
    _enter(run, setup, days)


def _notes_on_changed_rosters(run: Context, scenarios: list[Scenario]) -> list[str]:
    stored = {each.scenario.roster for each in run.manifest.scenarios.values()} - {None}
    return [
        f"{new.source} has other vehicles than before, so its scenarios are new ones, named fleet{new.key}. "
        "The earlier results stay."
        for new in dict.fromkeys(each.roster for each in scenarios)
        if new and new not in stored and any(old and old.source == new.source for old in stored)
    ]


def _scenarios(run: Context) -> list[Scenario]:
    """Those that the run names, or else the folder's own, to which a seed adds its draws."""
    settings = run.settings
    stored = [each.scenario for each in run.manifest.scenarios.values() if each.scenario.model != NO_POOLING]
    if not stored or settings.names_scenarios:
        return list(settings.scenarios)
    drawn_anew = [replace(each, seed=settings.seed).simplest for each in stored if "seed" in settings.given]
    return list(dict.fromkeys(stored + drawn_anew))


def _enter(run: Context, setup: ScenarioSetup, days: list[str]) -> None:
    run.manifest.scenarios[setup.name] = setup
    needs = {"--share-within": setup.scenario.within_column, "--requires": setup.scenario.requires_column}
    for day in days:
        for flag, column in needs.items():
            if column and column not in (*TRIPS.schema.names, *run.manifest.days[day].kept):
                raise InputError(
                    f"{flag} needs {column}, which the stored trips of {day} were read without.\n"
                    "Give that day's records again with --trips."
                )
        run.manifest.days[day].outcomes.setdefault(setup.name, None)
