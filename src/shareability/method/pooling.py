"""The result of `shareability.pool`."""

import os
import pickle
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from shareability.method.lines import result_lines
from shareability.method.memory import InMemory, pickled
from shareability.method.summary import Summary
from shareability.plumbing.failures import explained
from shareability.plumbing.files import Location
from shareability.vocabulary.schemas import TABLES
from shareability.vocabulary.views import VIEWS

if TYPE_CHECKING:
    import networkx as nx


class Pooling:
    """What `pool` found. Any table or view of a run is there by its name too, as in `pooling.totals`.

    It can be pickled, and so be returned from another process.

    Attributes:
        notes: What the user should know, such as a doubt about the records.
    """

    def __init__(self, output: InMemory, summary: Summary) -> None:
        self._output, self._summary = output, summary
        self.notes: list[str] = summary.notes

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A table or view. Ids that can be null are nullable integers, since floats would round them."""
        return _frame(self._output.view(name) if name in VIEWS else self._output.whole(name))

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in TABLES and name not in VIEWS:
            raise AttributeError(f"Pooling has no table or attribute {name!r}")
        return self[name]

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each scenario and day."""
        return self["results"]

    @cached_property
    def rides(self) -> pd.DataFrame:
        """A row for each pooled ride."""
        return self["rides"]

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each record that became a trip."""
        return self["trips"]

    @cached_property
    def rejected_trips(self) -> pd.DataFrame:
        """A row for each other record in the period, with its reason."""
        return self["rejected_trips"]

    def report(self, path: str | os.PathLike[str], scenario: str | None = None) -> Path:
        """Write the report as one HTML file.

        Args:
            path: The file to write, or a folder to write `report.html` in.
            scenario: The scenario to open with; by default the nearest to the default options.
        """
        from shareability.report.write import save_report

        file = Path(path).expanduser()
        file = file / "report.html" if file.is_dir() else file
        with explained(file):
            save_report(self._output, Location.parse(file), scenario)
        return file

    def export(
        self,
        path: str | os.PathLike[str],
        scenario: str | None = None,
        *,
        table: str | None = None,
        day: date | str | None = None,
        hour: int | None = None,
        trips: Sequence[int] = (),
        top: int | None = None,
    ) -> Path:
        """Write a file for another program, as `shareability export` does.

        Args:
            path: Its ending says what it holds: `.xlsx`, `.gpkg`, `.geojson`, `.csv`, `.graphml` or
                `.edgelist`.
            scenario: Its key or name. A map or a network needs it if there are several.
            table: Only this table, such as `by_zone`, `stops`, `edges` or `groups`.
            day: Only this day.
            hour: Only the rides or links of this local hour.
            trips: Only the rides that hold these trips.
            top: Only so many rides, those that save most.
        """
        from shareability.exports import Choice, export

        export(self._output, path, Choice.read(scenario, day, hour, trips, top, table))
        return Path(path).expanduser()

    def to_networkx(
        self, scenario: str | None = None, *, day: date | str | None = None, hour: int | None = None
    ) -> "nx.Graph":
        """The shareability network, as `shareability.network.to_networkx` gives it for a folder.

        Args:
            scenario: Its key or name, if there are several.
            day: Only the trips of this day.
            hour: Only the trips of this local hour.
        """
        from shareability.exports import Choice

        return Choice.read(scenario, day, hour, (), None, None).period(self._output).graph()

    def linked_groups(self, scenario: str | None = None) -> pd.DataFrame:
        """A row for each linked group of three trips or more, with the figures of an edge."""
        from shareability.studies.period import Period

        return _frame(pa.concat_tables(Period.whole(self._output, scenario).larger_groups()))

    @cached_property
    def _printed(self) -> Summary:
        """Summing up takes a query, which a caller who prints nothing is spared."""
        scenarios = list(self._output.days_by_scenario())
        return replace(self._summary, lines=result_lines(self._output, scenarios, self._summary.days))

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return _unpickled, (pickled((self._output, self._summary)),)

    def __repr__(self) -> str:
        return str(self._printed)

    def _repr_html_(self) -> str:
        frames = (pd.DataFrame(lines, columns=header) for header, lines in self._printed.lines.items())
        table = "".join(frame.to_html(index=False, border=0) for frame in frames)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"<p>{escape(next(self._summary.records()))}</p>{table}<ul>{notes}</ul>"


def _frame(rows: pa.Table) -> pd.DataFrame:
    frame = rows.to_pandas()
    for column in rows.schema.names:
        if rows[column].type == pa.int64() and rows[column].null_count:
            frame[column] = rows[column].to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return frame


def _unpickled(content: bytes) -> Pooling:
    return Pooling(*pickle.loads(content))
