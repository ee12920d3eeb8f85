"""The scenarios that an output folder holds."""

from datetime import date

from shareability.store.folder import OutputFolder
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario


def scenarios_of(folder: OutputFolder) -> dict[str, Scenario]:
    """Those with results, by name."""
    names = {name for day in folder.manifest.days.values() for name, made in day.outcomes.items() if made}
    return {
        name: stored.scenario
        for name, stored in sorted(folder.manifest.scenarios.items())
        if name in names and stored.scenario.pools
    }


def days_of(folder: OutputFolder, scenario: Scenario) -> list[date]:
    """The days on which it has results, in order."""
    days = folder.manifest.days
    return [date.fromisoformat(day) for day in sorted(days) if days[day].outcomes.get(scenario.name)]


def scenario_named(folder: OutputFolder, name: str | None) -> Scenario:
    """With no name, the only one."""
    scenarios = scenarios_of(folder)
    if name is None and len(scenarios) == 1:
        return next(iter(scenarios.values()))
    if name in scenarios:
        return scenarios[name]
    fault = f"holds {len(scenarios)} scenarios" if name is None else f"has no scenario {name!r}"
    raise InputError(f"{folder.location} {fault}.\nName one of: {', '.join(scenarios)}.")
