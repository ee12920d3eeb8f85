"""The tables of a run that are held in memory. Those that only the report needs are made on demand."""

import pickle
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.method.rides import DayTables, ScenarioDay
from shareability.method.tally import Tally
from shareability.method.times import assess_times
from shareability.method.trips import by_day, count_records
from shareability.plumbing.machine import memory_bytes
from shareability.plumbing.streams import read_stream, stream_of
from shareability.plumbing.threads import in_threads
from shareability.routing.timed_streets import TimedStreets
from shareability.studies import study_results, study_vehicles
from shareability.studies.output import Output, graph_tables, rows_where, street_time_rows
from shareability.vocabulary import schemas
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Block, Network

TOO_LARGE = (
    "Use shareability.run, which keeps its tables on disk and works a day at a time, or give fewer trips."
)


def fits_memory(needed_bytes: float) -> bool:
    return bool(needed_bytes <= memory_bytes())


def require_memory(needed_bytes: float, what: str) -> None:
    if not fits_memory(needed_bytes):
        raise InputError(
            f"{what} need some {needed_bytes / 1e9:,.1f} GB, too much for memory: this machine has "
            f"{memory_bytes() / 1e9:,.1f} GB.\n{TOO_LARGE}"
        )


@dataclass(eq=False)
class InMemory(Output):
    timezone: str
    tally: Tally
    trips: pa.Table
    rejected: pa.Table
    streets: TimedStreets
    quality: pa.Table | None  # of times that were fitted
    links: Mapping[tuple[GroupKind, str], Sequence[Block]]
    day_tables: Mapping[ScenarioDay, DayTables]
    tables: dict[str, pa.Table] = field(default_factory=dict)  # those that have been made
    demand: float = 1.0

    def __post_init__(self) -> None:
        self.has_given_times = self.quality is None
        self._made_later = dict[tuple[str, ScenarioDay], pa.Table]()

    def __str__(self) -> str:
        return "This result"

    def has(self, name: str) -> bool:
        return name in schemas.TABLES and bool(len(self.whole(name)))

    def dataset(self, name: str) -> ds.Dataset:
        return ds.dataset(self.whole(name))

    def read(self, name: str, columns: list[str] | None = None, **equal: object) -> pa.Table:
        """Of a table that takes long to make, one scenario's rows are made without the others'."""
        own = [each for each in self.day_tables if each.setup.name == equal.get("scenario")]
        if name in self.tables or not any(name in self.day_tables[each].later for each in own):
            return super().read(name, columns, **equal)
        return rows_where(ds.dataset(_joined(self.table(name), self._of_days(name, own))), columns, equal)

    def days_by_scenario(self) -> dict[Scenario, list[date]]:
        days = sorted({date.fromisoformat(scenario_day.day) for scenario_day in self.day_tables})
        return {scenario_day.setup.scenario: days for scenario_day in self.day_tables}

    def blocks(self, kind: GroupKind, day: date) -> Sequence[Block]:
        return self.links.get((kind, day.isoformat()), [])

    def whole(self, name: str) -> pa.Table:
        if name == schemas.TRIPS.name:  # with the columns that were kept
            return self.trips
        if name not in self.tables:
            self.tables[name] = _joined(self.table(name), self._parts(name))
        return self.tables[name]

    def measure_networks(self) -> None:
        """Make `network_stats` and `network_degrees`."""
        from shareability.studies.components import pieces, structure_tables

        measured = []
        for scenario in (each for each in self.scenarios.values() if each.pools):
            days, pairs = self.days_by_scenario()[scenario], GroupKind.of(2, scenario)
            network = Network(
                scenario, self.trips, {2: [each for day in days for each in self.blocks(pairs, day)]}
            )
            trips = pieces(network, range(len(network)))
            sizes = np.unique(trips["piece"], return_counts=True)[1]
            degrees = Counter(trips["degree"].to_pylist())
            measured.append(structure_tables(scenario, len(days), degrees, len(sizes), sizes.max(initial=0)))
        for table in (schemas.NETWORK_STATS, schemas.NETWORK_DEGREES):
            self.tables[table.name] = _joined(table, (each[table.name] for each in measured))

    def _parts(self, name: str) -> Iterable[pa.Table]:
        graph, times = self.streets.graph, self.streets.times
        match name:
            case "rejected_trips":
                return [self.rejected]
            case "record_counts":
                trips = {date.fromisoformat(day): len(rows) for day, rows in by_day(self.trips).items()}
                rejected, days = self.rejected, {*trips, *pc.unique(self.rejected["day"]).to_pylist()}
                on = {day: ds.field("day") == day if day else ds.field("day").is_null() for day in days}
                return (
                    _with(count_records(rejected.filter(on[day]), trips.get(day, 0)), day=day) for day in on
                )
            case "nodes" | "streets":
                return [graph_tables(graph)[name]]
            case "street_times":
                return [street_time_rows(graph, times)]
            case "fit_quality":
                return [assess_times(self.trips, graph, times) if self.quality is None else self.quality]
            case "links" | "triples" | "larger_groups":
                return self._groups(name)
            case "results":
                return (answer.results for answer in self.day_tables.values())
            case "vehicle_times":
                studied = (
                    (day, study_vehicles(rows, graph, times)) for day, rows in by_day(self.trips).items()
                )
                return (_with(tables[name], day=day) for day, tables in studied if tables)
            case "saturation_fits" | "corrected_savings" | "week_results":
                self.tables |= study_results(self)
                return [self.tables[name]]
        return self._of_days(name, self.day_tables)

    def _of_days(self, name: str, scenario_days: Iterable[ScenarioDay]) -> Iterable[pa.Table]:
        def of(scenario_day: ScenarioDay) -> list[pa.Table]:
            answer, key = self.day_tables[scenario_day], (name, scenario_day)
            if name in answer.later and key not in self._made_later:
                self._made_later[key] = answer.later[name]()
            rows = self._made_later.get(key, answer.tables.get(name))
            return (
                [] if rows is None else [_with(rows, scenario=scenario_day.setup.name, day=scenario_day.day)]
            )

        return chain.from_iterable(in_threads(of, scenario_days))

    def _groups(self, name: str) -> Iterable[pa.Table]:
        for (kind, day), blocks in self.links.items():
            for block in blocks if kind.table.name == name else ():
                hour = self.trips["hour"][int(np.searchsorted(self.trips["trip_id"], block.lowest_id))]
                yield _with(block.read(), day=day, hour=hour, **kind.marks)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Block):
            return Block.of, (value.read(),)
        if isinstance(value, pa.Table):  # Arrow would pickle all days' trips with each day's slice of them.
            return read_stream, (stream_of(value).to_pybytes(),)
        return NotImplemented


def pickled(value: object) -> bytes:
    """For `pickle.loads`. The value may hold an `InMemory`, whose tables to come stay unmade."""
    _Pickler(content := BytesIO()).dump(value)
    return content.getvalue()


def _with(rows: pa.Table, **values: object) -> pa.Table:
    for name, value in values.items():
        rows = rows.append_column(name, pa.repeat(value, len(rows)))
    return rows


def _joined(table: schemas.Table, parts: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(
        [table.schema.empty_table(), *(schemas.conform(each, table.schema) for each in parts)]
    )
