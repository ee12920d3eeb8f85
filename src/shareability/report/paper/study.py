"""The scenarios that the paper's figures draw on, and the table that sets a value beside the paper's."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, of_scenario
from shareability.report.findings import Findings, alike_in, with_shares
from shareability.vocabulary.arrays import Int64s
from shareability.vocabulary.scenarios import Scenario

NOT_STATED = "not stated"
OF_THE_FILE = "the scenarios of conf/paper.toml"
_VARIED = ("model", "max_delay_s", "request_window_s", "objective", "ride_size", "packing", "participation")
_SHOWN_TRIPS = 100
_SUMS = ["trips", "links", "shared_trips", "vehicle_trips", "solo_s", "saved_s"]


class Lacks(Exception):
    """A figure cannot be drawn. The message is what it would need."""


class Study:
    """The folder's scenarios, by their options. Options that the paper does not vary are as in `rules`,
    which most scenarios have in common, and all figures are over the `days` that most of them cover."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        day_sets = findings.totals.day_set
        defaults = {field: getattr(Scenario, field) for field in (*_VARIED, "effort", "seed")}
        kinds = Counter(
            (replace(findings.scenarios[name], **defaults), days) for name, days in day_sets.items()
        )
        (rules, days), _ = kinds.most_common(1)[0]
        self.rules: Scenario = rules
        self.days: list[date] = sorted(days)
        covering = [name for name, own in day_sets.items() if days <= own]
        self._names = {replace(findings.scenarios[name], seed=0): name for name in reversed(covering)}
        self._results = findings.results[findings.results.day.isin(days)]
        self._sums = self._results.groupby("scenario")[_SUMS].sum().pipe(with_shares)

    def name(self, **options: Any) -> str | None:
        """That of the scenario with these options, and the defaults for the others."""
        return self._names.get(replace(self.rules, **options).simplest)

    def scenario(self, **options: Any) -> Scenario:
        if name := self.name(**options):
            return self.findings.scenarios[name]
        raise Lacks(OF_THE_FILE)

    def values_of(self, field: str) -> list[Any]:
        """Those that any scenario has."""
        return sorted({getattr(scenario, field) for scenario in self._names} - {None})

    def daily(self, **options: Any) -> pd.DataFrame:
        """A scenario's results by day, with their shares; no rows if it was not run."""
        return with_shares(self._results[self._results.scenario == self.name(**options)]).set_index("day")

    def figure(self, measure: str, **options: Any) -> float:
        """A sum or share, under the objective that suits it unless another is given; NaN if there is none.

        The option `day` narrows it to one day.
        """
        options = {"objective": objective_for(measure)} | options
        if day := options.pop("day", None):
            return float(self.daily(**options)[measure].get(day, math.nan))
        return float(self._sums[measure].get(self.name(**options), math.nan))

    def label(self, varied: str, is_sample: bool = False) -> str:
        """The options that a figure fixes, then those of all figures, and what the trips are."""
        own_rules = words.label(self.rules, alike_in([self.rules, Scenario()]))
        return ", ".join(filter(None, [varied, own_rules, self.basis(is_sample)]))

    def basis(self, is_sample: bool = False) -> str:
        """What the trips are, if they are not simply those recorded."""
        demand = words.demand(self.findings.demand) * (self.findings.demand != 1)
        return ", ".join(filter(None, [demand, "one draw" * (is_sample or self.findings.trips_are_drawn)]))

    def labelled(self, varied: str, *blocks: Block, is_sample: bool = False) -> list[Block]:
        return of_scenario(self.label(varied, is_sample), *blocks)

    @cached_property
    def trips_by_day(self) -> pd.Series:
        return self._results.groupby("day").trips.max()

    @cached_property
    def busiest(self) -> tuple[date, int, Int64s]:
        """The busiest day, its busiest hour, and the ids of a hundred trips from the middle of that."""
        day = self.trips_by_day.idxmax()
        trips = self.findings.table("trips", ["trip_id", "hour"], day=day).sort_values("trip_id")
        hour = int(trips.hour.mode()[0])
        middle = int(np.median(np.flatnonzero(trips.hour == hour)))
        first = max(min(middle - _SHOWN_TRIPS // 2, len(trips) - _SHOWN_TRIPS), 0)
        return day, hour, trips.trip_id.to_numpy()[first : first + _SHOWN_TRIPS]


def objective_for(measure: str) -> str:
    return "min-time" if measure == "time_saved" else "max-trips"


def beside_the_paper(name: str, rows: Sequence[tuple[str, str, str]]) -> Grid:
    """Each row holds what is measured, the paper's value and ours."""
    headings = ("Measure", "The paper", "These data")
    columns = [Column(*column) for column in zip(headings, zip(*rows, strict=True), strict=True)]
    return Grid(f"paper-{name}-values", "Beside the paper", columns)
