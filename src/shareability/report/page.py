"""From blocks to one HTML page that needs no other file."""

import base64
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from datetime import date
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from shareability.report import words
from shareability.report.blocks import Grid, Opening, Row, Section

_ASSETS = resources.files("shareability.report") / "assets"
_SCRIPTS = ("downloads.js", "charts.js", "maps.js", "dots.js", "page.js")


def render(opening: Opening, sections: Sequence[Section], streets: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["keep_units"] = _keep_units
    scripts = [_plotly(), "\n".join(map(_asset, _SCRIPTS))]
    return environment.from_string(_asset("page.html")).render(
        opening=opening,
        sections=sections,
        style=Markup(_asset("page.css")),
        data=_script_json({"streets": streets, "parts": dict(_parts(sections))}),
        scripts=[Markup(script) for script in scripts],
        script_hashes=" ".join(map(_hash, scripts)),
    )


def _keep_units(text: str) -> str:
    """No line ends between a number and its unit or symbol."""
    return re.sub(
        r"(?<=\d) (?=(s|min|g|km|hours)\b)|(?<=[Δδ]) (?=\d)|(?<=\bmin) (?=\d)", "\N{NO-BREAK SPACE}", text
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """The library's JavaScript, from its Python package, which is slow to import and so is not."""
    bundle = metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(bundle)).read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """The page's security policy runs these scripts and no others."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _parts(sections: Sequence[Section]) -> Iterator[tuple[str, dict[str, Any]]]:
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Row):
            for figure in block.figures:
                keys = [vars(key) for key in figure.keys]
                yield (
                    figure.name,
                    {**figure.spec, "title": figure.title, "scenario": figure.scenario, "keys": keys},
                )
        elif isinstance(block, Grid):
            yield block.name, {"kind": "grid", "rows": _csv_rows(block)}


def _csv_rows(grid: Grid) -> list[list[Any]]:
    scales = [100 if column.show in (words.percent, words.shortfall) else 1 for column in grid.columns]
    headings = [c.heading + (" (%)" if s == 100 else "") for c, s in zip(grid.columns, scales, strict=True)]
    rows = [
        [v if v is None or s == 1 else v * s for v, s in zip(row, scales, strict=True)] for row in grid.rows
    ]
    return [headings, *rows]


def _script_json(value: Any) -> Markup:
    """JSON that cannot end its script element."""
    return Markup(json.dumps(_plain(value), separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return None if words.is_missing(value) else float(f"{value:.12g}")
    return value.isoformat() if isinstance(value, date) else value
