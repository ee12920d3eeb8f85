"""Put the user's own vehicles into the scenarios that name a file or a frame of them."""

from collections.abc import Mapping
from dataclasses import replace

from shareability.method.inputs import Inputs
from shareability.vocabulary.settings import Settings


def with_rosters(settings: Settings, inputs: Inputs, hadoop: Mapping[str, str] = {}) -> Settings:
    """Notes on the vehicles join those of the `inputs`."""
    scenarios = list(settings.scenarios)
    for unread in dict.fromkeys(each.roster for each in scenarios if each.roster):
        from shareability.dispatch.duty import vehicles_of  # Most runs load no dispatcher.
        from shareability.dispatch.roster import read_roster

        roster, notes = read_roster(unread.source, inputs.graph, hadoop)
        count = len(vehicles_of(roster))
        scenarios = [
            replace(each, roster=roster, vehicles=count) if each.roster == unread else each
            for each in scenarios
        ]
        inputs.notes += notes
    return replace(settings, scenarios=tuple(dict.fromkeys(scenarios)))
