"""The examples in the docs run, and the paper's configuration asks for every study."""

import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pyogrio
import pytest

import shareability
from shareability.vocabulary.settings import Settings

ROOT = Path(__file__).parent.parent


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def tables(city_run, spark):
    return shareability.open_tables(city_run, spark)


@pytest.mark.parametrize(
    "query", examples("queries.md", "sql"), ids=lambda query: re.findall(r"FROM (\w+)", query)[0]
)
def test_a_query_gives_whole_rows(tables, query):
    rows = tables.sql(query).toArrow()
    assert len(rows.drop_null()) == len(rows) > 0


@pytest.mark.usefixtures("spark")
def test_the_notebook_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = {}
    for cell in examples("queries.md", "python") + examples("report.md", "python"):
        exec(cell, notebook)

    result = notebook["results"].set_index("scenario").loc[notebook["scenario"]]
    assert 2 * notebook["rides"].count() == notebook["hours"].shared_trips.sum() == result.shared_trips
    assert notebook["delays"].worst_s.max() <= 300
    assert notebook["network"].edges.count() == result.links
    assert (len(notebook["whole"]), len(notebook["whole"].edges)) == (result.trips, result.links)
    assert notebook["matched"]
    assert nx.is_matching(notebook["whole"], notebook["matched"])


def test_the_readmes_example_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(examples("../README.md", "python")[0], {})
    assert capsys.readouterr().out == examples("../README.md", "text")[0]


def test_the_board_paper_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = {}
    for cell in examples("board-paper.md", "python"):
        exec(cell, notebook)
    assert capsys.readouterr().out == "".join(examples("board-paper.md", "text"))

    saved_s = notebook["today"].totals.set_index("name").saved_s
    sheet = pd.read_excel("board.xlsx", "by_zone", engine="calamine")
    assert sheet.groupby("name").saved_s.sum().to_dict() == pytest.approx(saved_s.to_dict())
    assert pd.read_csv("corridors.csv").saved_s.sum() == pytest.approx(saved_s["Half"])
    assert set(pyogrio.list_layers("board.gpkg")[:, 0]) == {"zones", "corridors", "rides", "stops"}
    assert "Half" in Path("board.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["tutorial.md", "proof.md", "larger-rides.md"])
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = {}
    for cell in examples(page, "python"):
        exec(cell, notebook)
    if page == "tutorial.md":
        online, oracle = notebook["chart"].data
        assert list(online.y) == sorted(online.y)
        assert (oracle.y > online.y).all()
        return
    if page == "larger-rides.md":
        pairs, triples, any_size = notebook["pooling"].totals.sort_values("ride_size").saved_s
        assert pairs < triples < any_size
        return
    links, pooling = notebook["links"], notebook["pooling"]
    assert len(pooling.odd_sets) > 0
    with pytest.raises(AssertionError):
        notebook["proved_bound"](links, pooling.prices, pooling.odd_sets.assign(price=0.0))


def test_the_manual_builds_with_every_link_whole(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    built = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "Run the whole method in memory" in (tmp_path / "api.html").read_text(encoding="utf-8")


def test_the_papers_configuration_asks_for_every_study():
    settings = Settings.of(ROOT / "conf" / "paper.toml", out="unused")

    def values(field, **fixed):
        return {getattr(one, field) for one in settings.scenarios if fixed.items() <= vars(one).items()}

    assert settings.paper
    assert settings.fit == "paper"
    assert values("packing", ride_size=3) == {"greedy", "best"}
    assert {30, 600} <= values("max_delay_s", model="oracle")
    for objective in ("min-time", "max-trips"):
        for model, ride_size in (("oracle", 2), ("online", 2), ("online", 3)):
            assert len(values("max_delay_s", model=model, ride_size=ride_size, objective=objective)) >= 3
        assert len(values("participation", model="oracle", objective=objective)) >= 5
    assert len(values("request_window_s", model="online", max_delay_s=300)) >= 3
