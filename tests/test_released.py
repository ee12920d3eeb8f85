"""Programs that were written against a release keep working.

`released_names.txt` has a line for each name that a release made public, with its parameters.
"""

import inspect
import pkgutil
from pathlib import Path

import pytest

from shareability.vocabulary.scenarios import Scenario

LINES = (Path(__file__).parent / "released_names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.split()[0])
def test_a_released_name_is_at_its_old_path_with_its_parameters(line):
    path, *parameters = line.split()
    found = pkgutil.resolve_name(path)
    if parameters:
        today = inspect.signature(found).parameters
        assert [name for name in today if name in parameters] == parameters
        assert list(today)[: len(parameters)] == parameters or found is Scenario
        assert all(
            each.default is not each.empty or each.kind is each.VAR_KEYWORD
            for each in today.values()
            if each.name not in parameters
        )
