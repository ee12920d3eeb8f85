"""The parts that a page is made of. They hold plain text; only the template makes HTML of it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from shareability.report import words


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    name: str
    colour: str
    mark: str = "solid"  # a line's dash, or box, disc, ring or diamond


@dataclass(frozen=True)
class Figure:
    """`spec` is what `page.js` draws. Plotly reads markup, so users' text goes through `literal`."""

    name: str
    title: str
    spec: dict[str, Any]
    keys: Sequence[Key] = ()
    note: str = ""
    choice: str = ""  # the label of a control that picks one of `spec["choices"]`
    scenario: str = ""  # the label of what it shows


@dataclass(frozen=True)
class Row:
    """Figures side by side, or stacked on a phone."""

    figures: Sequence[Figure]
    note: str = ""

    @property
    def common_keys(self) -> Sequence[Key]:
        first, *others = (list(figure.keys) for figure in self.figures)
        return first if others and all(keys == first for keys in others) else ()


@dataclass(frozen=True)
class Column:
    heading: str
    values: Iterable[Any]
    show: Callable[[Any], str] = words.text
    csv_only: bool = False

    @property
    def is_number(self) -> bool:
        return self.show is not words.text


@dataclass(frozen=True)
class Grid:
    """A table. The page shows the first `most_rows`; its CSV file has them all, unrounded."""

    name: str
    title: str
    columns: Sequence[Column]
    folded: bool = False
    most_rows: int = 200
    scenario: str = ""

    @property
    def shown(self) -> list[tuple[int, Column]]:
        """The columns on the page, with their places in a row. One that has no value is left out."""
        return [
            (place, column)
            for place, column in enumerate(self.columns)
            if not column.csv_only and not all(words.is_missing(row[place]) for row in self.rows)
        ]

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(column.values for column in self.columns), strict=True))


@dataclass(frozen=True)
class Facts:
    """Large numbers, each with a line under it."""

    items: Sequence[tuple[str, str]]
    scenario: str = ""


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Heading:
    name: str
    text: str


Block = str | Heading | Row | Grid | Facts | Notes


def of_scenario(label: str, *blocks: Block) -> list[Block]:
    """The blocks, with `label` on each figure, table and set of tiles."""

    def labelled(block: Block) -> Block:
        if isinstance(block, Row):
            return replace(block, figures=[replace(figure, scenario=label) for figure in block.figures])
        return replace(block, scenario=label) if isinstance(block, Grid | Facts) else block

    return [labelled(block) for block in blocks]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Opening:
    period: str
    answer: str
    proof: str
    facts: Facts
    rules: str
    warnings: Sequence[str]
    credits: str
