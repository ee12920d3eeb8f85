"""Run the checks of `method.checks` on a folder's tables. Spark brings each check its rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession

from shareability.method.checks import day_faults, outcome_faults, proved_bound
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.files import LARGE_TABLES, read_days, read_links
from shareability.stages.groups import GROUP, Group, assigned, grouped
from shareability.stages.networks import Blocks, Needs, by_network
from shareability.stages.session import cores_of
from shareability.store.folder import OutputFolder
from shareability.store.keys import trips_key
from shareability.store.rows import read_rows
from shareability.vocabulary.days import next_day, previous_day
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.scenarios import ScenarioSetup
from shareability.vocabulary.schemas import OUTCOME_TABLES, TABLES, conform
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Network

_DAMAGE = (pa.ArrowException, ValueError, IndexError, KeyError, TypeError)
_PROOF = ("prices", "odd_sets")
_FINDINGS = pa.schema({"check": pa.int64(), "faults": pa.list_(pa.string()), "proved": pa.float64()})


Partitions = dict[str, list[dict[str, Any]]]
"""By the name of their table."""


class Rows(NamedTuple):
    """What a check is given."""

    tables: dict[str, pa.Table]  # of its `partitions`
    trips: pa.Table  # of the days that it has `reached`
    blocks: Blocks  # the links of its own days
    streets: TimedStreets
    timezone: str


@dataclass
class TripsCheck:
    """That a day's trips are as they were written, and agree with the counts of its records."""

    days: tuple[str, ...]
    key: str
    kinds: ClassVar[tuple[GroupKind, ...]] = ()

    def __str__(self) -> str:
        return self.days[0]

    @property
    def reached(self) -> tuple[str, ...]:
        return self.days

    def partitions(self) -> Partitions:
        return {name: _of(self.days) for name in ("rejected_trips", "record_counts", "vehicle_times")}

    def faults(self, rows: Rows) -> Iterator[str]:
        if trips_key(rows.trips) != self.key:
            raise ProofError("`trips` is not as it was written")
        rejected, counts = rows.tables["rejected_trips"], rows.tables["record_counts"]
        return day_faults(
            rows.trips, rejected, counts, rows.streets, vehicle_times=rows.tables["vehicle_times"]
        )


@dataclass
class _ScenarioCheck:
    days: tuple[str, ...]
    setup: ScenarioSetup
    has_next_day: bool

    @property
    def kinds(self) -> tuple[GroupKind, ...]:
        return tuple(GroupKind.needed_by(self.setup.scenario))

    @property
    def reached(self) -> tuple[str, ...]:
        return self.days + (next_day(self.days[-1]),) * self.has_next_day


@dataclass
class RidesCheck(_ScenarioCheck):
    """That a scenario's rides of one day can be driven, and give its `result`."""

    result: dict[str, Any] | None

    def __str__(self) -> str:
        return f"{self.setup.name} on {self.days[0]}"

    def partitions(self) -> Partitions:
        days = {table.name: self.days for table in OUTCOME_TABLES if table.name not in _PROOF}
        days["rides"] = (previous_day(self.days[0]), *self.days)
        return {name: _of(some, scenario=self.setup.name) for name, some in days.items()}

    def faults(self, rows: Rows) -> Iterator[str]:
        (day,), rides = self.days, rows.tables["rides"]
        is_own = pc.field("day") == date.fromisoformat(day)
        own, earlier = rows.tables | {"rides": rides.filter(is_own)}, rides.filter(~is_own)
        network = Network(self.setup.scenario, rows.trips, rows.blocks) if self.kinds else None
        return outcome_faults(
            self.setup, day, own, self.result, network, rows.trips, earlier, rows.streets, rows.timezone
        )


@dataclass
class PricesCheck(_ScenarioCheck):
    """That the prices of a window, which holds so many `trips`, cover all its links."""

    trips: int

    def __str__(self) -> str:
        return f"{self.setup.name} from {self.days[0]}"

    def partitions(self) -> Partitions:
        name = self.setup.name
        return {"prices": _of(self.reached, scenario=name), "odd_sets": _of(self.days, scenario=name)}

    def bound(self, rows: Rows) -> float:
        network = Network(self.setup.scenario, rows.trips, rows.blocks)
        return proved_bound(network, range(self.trips), rows.tables["prices"], rows.tables["odd_sets"])


Check = TripsCheck | RidesCheck | PricesCheck


def run_checks(
    spark: SparkSession, folder: OutputFolder, checks: Sequence[Check], streets: TimedStreets
) -> Iterator[tuple[Check, list[str], float]]:
    """Each check's faults, and what its prices add to the bound."""
    networks = [(check.reached, check.days, check.kinds) for check in checks]
    groups = grouped(range(len(checks)), networks.__getitem__, cores_of(spark))
    small, timezone = [_small_tables(folder, check) for check in checks], folder.timezone

    def run(group: Group, trips: pa.Table, blocks: Blocks) -> Iterator[pa.Table]:
        for place in groups[group.number]:
            check, faults, proved = checks[place], list[str](), 0.0
            try:
                rows = Rows(small[place] | _large_tables(group, check), trips, blocks, streets, timezone)
                if isinstance(check, PricesCheck):
                    proved = check.bound(rows)
                else:
                    faults += check.faults(rows)
            except ProofError as error:
                faults.append(str(error).partition("\n")[0])
            except _DAMAGE as error:
                faults.append(f"its rows are damaged ({error})")
            yield pa.table([[place], [faults], [proved]], schema=_FINDINGS)

    days, reached = folder.manifest.days, {day for check in checks for day in check.reached}
    needs = [
        Needs([days[day].span for day in first.reached], first.kinds, [days[day].span for day in first.days])
        for first in (checks[some[0]] for some in groups)
    ]
    trips = read_days(spark, folder, "trips", reached)
    links = read_links(spark, folder, (kind for check in checks for kind in check.kinds), reached)
    wanted = [(number, checks[place].partitions()) for number, some in enumerate(groups) for place in some]
    names = sorted(LARGE_TABLES.intersection(name for _, partitions in wanted for name in partitions))
    beside = {name: _by_check(spark, folder, name, wanted) for name in names if folder.has(name)}
    found = by_network(trips, links, needs, run, _FINDINGS, beside).collect()
    by_check = {row["check"]: (row["faults"], row["proved"]) for row in found}
    return ((check, *by_check.get(place, (["its rows are gone"], 0.0))) for place, check in enumerate(checks))


def _of(days: Iterable[str], **scenario: str) -> list[dict[str, Any]]:
    return [{**scenario, "day": date.fromisoformat(day)} for day in days]


def _small_tables(folder: OutputFolder, check: Check) -> dict[str, pa.Table]:
    """The driver reads these."""
    return {
        name: read_rows(TABLES[name], [file for each in some for file in folder.files(name, **each)])
        for name, some in check.partitions().items()
        if name not in LARGE_TABLES
    }


def _large_tables(group: Group, check: Check) -> dict[str, pa.Table]:
    """The check's own rows, of those that Spark brought its group."""
    return {
        name: _rows(name, group, some) for name, some in check.partitions().items() if name in LARGE_TABLES
    }


def _by_check(
    spark: SparkSession, folder: OutputFolder, name: str, wanted: list[tuple[int, Partitions]]
) -> DataFrame:
    """A table's rows, each with the number of every group that `wanted` it."""
    table = TABLES[name]
    distinct = {
        (number, *each.values()): each | {GROUP: number}
        for number, partitions in wanted
        for each in partitions.get(name, ())
    }
    rows = read_days(spark, folder, name, (str(each["day"]) for each in distinct.values()))
    return assigned(rows, distinct.values(), pa.schema(map(table.schema.field, table.partitions)))


def _rows(name: str, group: Group, partitions: list[dict[str, Any]]) -> pa.Table:
    rows = conform(group.beside.get(name, TABLES[name].schema.empty_table()), TABLES[name].schema)
    for column in partitions[0]:
        rows = rows.filter(pc.field(column).isin([each[column] for each in partitions]))
    return rows
