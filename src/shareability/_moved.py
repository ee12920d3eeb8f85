"""Modules that a release had at other paths. A program that imports one by its old name gets today's."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "batches": ["cli.batches"],
    "errors": ["vocabulary.errors"],
    "files": ["plumbing.files"],
    "impacts.choose": ["exports.choose"],
    "impacts.geojson": ["exports.geojson"],
    "outcome": ["sharing.outcome"],
    "scenarios": ["vocabulary.scenarios"],
    "session": ["stages.session"],
    "settings": ["vocabulary.settings"],
    "sharing.model": ["vocabulary.trips", "vocabulary.rules"],
    "store.schemas": ["vocabulary.schemas"],
    "tables": ["stages.frames"],
}
"""Each old module, and those that now hold its names."""


class Finder(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and module in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"{__package__}.{home}"))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


sys.meta_path.append(Finder())
