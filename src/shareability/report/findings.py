"""What an output folder holds, as the report's sections need it."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.report import words
from shareability.report.charts import MODEL_COLOURS, apart_from
from shareability.report.fleets import Fleets
from shareability.report.ordering import oddness, place_in_a_table
from shareability.report.street_map import StreetMap
from shareability.streets.graph import StreetTimes
from shareability.studies.output import Output
from shareability.vocabulary.arrays import Floats
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario

FEWEST_TRIPS = 20
"""A share of fewer trips is mostly chance, so a map or a sentence does not give it."""

_SHARES = {name + "_share": name for name in ("shared", "trips_saved", "time_saved", "walk_saved")}
_HOURS_OF_A_WHOLE_DAY = 18
_RUN_JSON = {"settings": "{}", "inputs": "[]", "counts": "{}", "notes": "[]", "stage_seconds": "{}"}


class Findings:
    """`totals` has a row for each scenario, indexed by its name, the most ordinary first: those that
    cover the most days, and of them the nearest to the default options."""

    def __init__(self, folder: Output, headline: str | None = None) -> None:
        self.folder = folder
        self.results, self.scenarios = self.table("results"), folder.scenarios
        if not self.scenarios:
            raise InputError(
                f"{folder} holds no results to report.\n"
                "Pass the --out folder of a finished `shareability run`."
            )
        self.totals, self.fleets = _totals(folder, self.results), Fleets(folder)
        self.scenario = self._opening_scenario(headline)
        self.name, self.demand = self.scenario.name, folder.demand
        self._days_of = folder.days_by_scenario()
        self.days = self._days_of[self.scenario]
        self.clock = ZoneInfo(folder.timezone)
        self.colour = MODEL_COLOURS[self.scenario.model]

    def _opening_scenario(self, asked: str | None) -> Scenario:
        """By key, or else the most ordinary of those with that name. Dispatch comes last."""
        keys = filter(None, [*self.totals.index, self.fleets.featured, *self.scenarios])
        meant = (self.scenarios[key] for key in keys if not asked or asked == self.scenarios[key].title)
        if found := self.scenarios.get(asked or "") or next(meant, None):
            return found
        known = (key + f" ({one.title})" * bool(one.title) for key, one in self.scenarios.items())
        raise InputError(
            f"{self.folder} has no scenario {asked!r}.\nPass --scenario with one of: {', '.join(known)}."
        )

    def table(self, name: str, columns: list[str] | None = None, **equal: object) -> pd.DataFrame:
        """The table's rows with the given values; none if the folder lacks the table."""
        return self.folder.read(name, columns, **equal).to_pandas()

    def trips_marked(self, flag: str) -> int:
        """How many recorded trips have a boolean column set."""
        recorded = ds.field("generated").is_null() | ~ds.field("generated")
        return self._count_trips(ds.field(flag) & recorded if self.demand > 1 else ds.field(flag))

    @cached_property
    def generated_trips(self) -> int:
        return self._count_trips(ds.field("generated")) if self.demand > 1 else 0

    def _count_trips(self, wanted: ds.Expression) -> int:
        return int(self.folder.dataset("trips").count_rows(wanted & ds.field("day").isin(self.days)))

    @cached_property
    def trips_are_drawn(self) -> bool:
        times_drawn = self.trips_marked("times_drawn") > self.trips_marked("duration_modelled")
        return bool(self.demand != 1 or times_drawn or self.trips_marked("positions_drawn"))

    def rests_on_draws(self, name: str) -> bool:
        return self.scenarios[name].participation < 1 or self.trips_are_drawn

    @cached_property
    def draws(self) -> pd.DataFrame:
        """By scenario and day: the number of `seeds`, and each share's range, as in `shared_min`."""
        seeds = with_shares(self.table("seed_results")).groupby(["scenario", "day"])
        ranges = {f"{name}_{end}": (name, end) for name in ("shared", "time_saved") for end in ("min", "max")}
        return seeds.agg(seeds=("seed", "size"), **ranges).reset_index()

    def range_over_draws(self, name: str, measure: str) -> tuple[float, float] | None:
        """Of `shared` or `time_saved`. Only one day is drawn again, which gives no range for several."""
        rows = self.draws[self.draws.scenario == name]
        if rows.empty or self.totals.days[name] > 1:
            return None
        return rows[f"{measure}_min"].iloc[0], rows[f"{measure}_max"].iloc[0]

    def time_saved(self, name: str | None) -> float:
        """The share of its own trips' time that a scenario saves; NaN for none."""
        share = float(self.totals.time_saved.get(name, np.nan))
        return words.AtLeast(share) if name and self.scenarios[name].searches else share

    def of_all_driving(self, name: str) -> float:
        """The time saved, as a share of that of all trips: those too that do not take part."""
        solo_s = sum(self._solo_s[day] for day in self.totals.day_set[name])
        share = words.ratio(self.totals.saved_s[name], solo_s)
        return words.AtLeast(share) if self.scenarios[name].searches else share

    @cached_property
    def _solo_s(self) -> dict[date, int]:
        whole = self.results[self.results.participation == 1]
        known = dict(zip(whole.day, whole.solo_s, strict=True))
        for day in set(self.results.day) - set(known):
            known[day] = pc.sum(self.folder.read("trips", ["solo_s"], day=day)["solo_s"]).as_py() or 0
        return known

    @cached_property
    def source_of_times(self) -> str:
        """How the street times came about, to follow "were"."""
        if self.folder.has_given_times:
            return "given"
        steady = (self.table("fit_quality", ["fit"]).fit == "steady").any()
        return "assumed, at one steady speed" if steady else "fitted to the recorded trips"

    @property
    def trips_a_day(self) -> str:
        """What to call the number of a day's trips."""
        return "Trips a day" if self.whole_days else "Trips in the hours studied"

    @cached_property
    def whole_days(self) -> bool:
        """Whether a day's trips are a day's demand, and not that of a few hours. The middle day tells."""
        hours = self.folder.read("trips", ["hour"], day=self.days[len(self.days) // 2])["hour"]
        return not 0 < len(hours.drop_null().unique()) < _HOURS_OF_A_WHOLE_DAY

    @cached_property
    def period(self) -> str:
        """In words, with the times of day where the trips begin late or end early."""
        first, last = self._pickups(self.days[0])["min"], self._pickups(self.days[-1])["max"]
        if not (first and last) or (self.whole_days and (first.hour, last.hour) == (0, 23)):
            return words.period(self.days)
        return "Parts of " * (len(self.days) > 1 and not self.whole_days) + words.period(
            self.days, (first, last)
        )

    def _pickups(self, day: date) -> dict[str, datetime | None]:
        ends = pc.min_max(self.folder.read("trips", ["pickup_time"], day=day)["pickup_time"]).as_py()
        return {end: time and time.astimezone(self.clock) for end, time in ends.items()}

    @cached_property
    def headline(self) -> pd.Series:
        return self.totals.loc[self.name]

    @cached_property
    def daily(self) -> pd.DataFrame:
        return with_shares(self.results[self.results.scenario == self.name].sort_values("day"))

    @cached_property
    def busiest_day(self) -> date:
        return self.days[int(self.daily.trips.argmax())]

    @cached_property
    def hourly(self) -> pd.DataFrame:
        return self.table("hourly_results", scenario=self.name)

    @cached_property
    def impacts(self) -> pd.DataFrame:
        return self.table("impacts", scenario=self.name)

    @cached_property
    def busiest_hour(self) -> int | None:
        """The hour of the busiest day in which the most pooled rides begin."""
        hours = self.hourly[(self.hourly.day == self.busiest_day) & (self.hourly.rides > 0)]
        return None if hours.empty else int(hours.hour.iloc[hours.rides.argmax()])

    @cached_property
    def busiest_rides(self) -> pd.DataFrame:
        return self.table("rides", scenario=self.name, day=self.busiest_day, hour=self.busiest_hour)

    @cached_property
    def street_map(self) -> StreetMap:
        return StreetMap(self.folder.graph())

    @cached_property
    def street_times(self) -> StreetTimes:
        return self.folder.street_times()

    def street_seconds(self, hour: int) -> Floats:
        """The time on each street in an hour of the busiest day."""
        time_slice = self.street_times.slice_of(np.datetime64(self.busiest_day), hour)
        return np.asarray(self.street_times.seconds[time_slice])

    @cached_property
    def run(self) -> dict[str, Any]:
        """The newest row of `runs`, with its JSON parsed."""
        runs = self.folder.read("runs").sort_by([("started", "descending")])
        row: dict[str, Any] = next(iter(runs.slice(0, 1).to_pylist()), {})
        return row | {name: json.loads(row.get(name) or empty) for name, empty in _RUN_JSON.items()}

    def twin(self, name: str, **changes: Any) -> str | None:
        """The scenario that differs from `name` by `changes` alone, if it covers the same days."""
        other = replace(self.scenarios[name], **changes).simplest.name
        return other if self.totals.day_set.get(other) == self.totals.day_set[name] else None

    def sweeps(self, field: str) -> list[list[str]]:
        """Sets of scenarios that cover the same days and differ in one field alone, each in its order."""
        groups = defaultdict(list)
        for name, days in self.totals.day_set.items():
            if getattr(self.scenarios[name], field) is None:
                continue
            groups[apart_from(self.scenarios[name], field), days].append(name)
        return [
            sorted(names, key=lambda name: getattr(self.scenarios[name], field))
            for names in groups.values()
            if len(names) > 1
        ]

    def label(self, name: str | None = None, leave_out: Collection[str] = ()) -> str:
        """A scenario in full, with what it rests on; by default the one that the page opens with."""
        name = name or self.name
        return ", ".join(filter(None, [words.label(self.scenarios[name], leave_out), self.basis(name)]))

    def basis(self, name: str) -> str:
        """What a scenario's trips are, if they are not simply those recorded in the page's period."""
        parts = [words.demand(self.demand) * (self.demand != 1), "one draw" * self.rests_on_draws(name)]
        return ", ".join(filter(None, [*parts, self._other_days(name)]))

    def _other_days(self, name: str) -> str:
        days = self._days_of[self.scenarios[name]]
        return "" if days == self.days else words.short_period(days)

    def common_label(
        self, names: Sequence[str], leave_out: Collection[str] = (), with_basis: bool = True
    ) -> str:
        """What `labels` does not say, because it holds for all the named scenarios."""
        alike = alike_in([self.scenarios[name] for name in names])
        differing = {field.name for field in fields(Scenario)} - alike
        unsaid = {*differing, *leave_out}
        name = min(names, key=lambda each: (bool(self._other_days(each)), self.rests_on_draws(each)))
        return self.label(name, unsaid) if with_basis else words.label(self.scenarios[name], unsaid)

    def in_order(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=lambda name: place_in_a_table(self.scenarios[name]))

    def labels(self, names: Iterable[str], leave_out: Collection[str] = ()) -> list[str]:
        """Short labels, of only what tells the named scenarios apart."""
        scenarios = [self.scenarios[name] for name in names]
        silent = alike_in(scenarios) | set(leave_out)
        labels = [words.label(one, silent) or words.label(one, leave_out) for one in scenarios]
        periods = [self._other_days(scenario.name) for scenario in scenarios]
        if len(set(periods)) < 2:
            return labels
        return [", ".join(filter(None, parts)) for parts in zip(labels, periods, strict=True)]


def alike_in(scenarios: list[Scenario]) -> set[str]:
    """The fields that do not tell these apart."""
    return {
        field.name for field in fields(Scenario) if len({getattr(one, field.name) for one in scenarios}) <= 1
    }


def with_shares(sums: pd.DataFrame) -> pd.DataFrame:
    """Adds `shared`, `time_saved` and, where it is known, `trips_saved`: NaN where there are no trips."""
    trips = sums.trips.where(sums.trips > 0)
    return sums.assign(
        shared=sums.shared_trips / trips,
        trips_saved=(sums.trips - sums.get("vehicle_trips", np.nan)) / trips,
        time_saved=sums.saved_s / sums.solo_s.where(sums.solo_s > 0),
    )


def _totals(folder: Output, results: pd.DataFrame) -> pd.DataFrame:
    """The view of that name, with each scenario's set of days and its distance from the bound."""
    totals, scenarios = folder.view("totals").to_pandas().set_index("scenario").sort_index(), folder.scenarios
    bound = totals.upper_bound
    totals = totals.rename(columns=_SHARES).assign(
        day_set=results.groupby("scenario").day.agg(frozenset),
        best_share=bound / totals.solo_s.where(totals.objective == "min-time", totals.trips),
        gap=np.where(bound == totals.achieved, 0.0, (bound - totals.achieved) / bound),
    )
    return totals.loc[sorted(totals.index, key=lambda name: (-totals.days[name], oddness(scenarios[name])))]
