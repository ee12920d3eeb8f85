"""Read a run's inputs. Its streets, clock, zones, demand and kept columns can come from the folder."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np

from shareability.method.inputs import Inputs, read_inputs
from shareability.plumbing.files import Location
from shareability.records.sources import Source
from shareability.store import journal
from shareability.store.folder import OutputFolder, read_manifest
from shareability.store.keys import READING, streets_key
from shareability.streets.build import TrimmedGraph
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import RUNS, TRIPS, ZONES, kept_name
from shareability.vocabulary.settings import Settings

_MAP_OPTIONS = ("streets", "road_classes", "boundary", "crs")


def read_for(
    settings: Settings, out: Location, hadoop: dict[str, str], source: Source | None = None
) -> Inputs:
    journal.settle(out)
    manifest = read_manifest(out)
    if not settings.trips and settings.runs_to("snap") and not (manifest and manifest.days):
        raise InputError(f"No trips are given, and {settings.out} holds none.\nPass --trips FILE...")
    if settings.zones and not settings.trips:
        note = "--zones has no effect without --trips: trips get their zones as they are read."
        settings = replace(settings, notes=(*settings.notes, note))
    if not manifest or not manifest.streets:
        return read_inputs(settings, None, source, hadoop=hadoop)
    folder = OutputFolder(out, manifest)
    stored = [each.scenario for each in manifest.scenarios.values()]
    ruling = (name for each in stored for name in (each.within_column, each.requires_column))
    needed = (name for name in ruling if name and name not in TRIPS.schema.names)
    settings = replace(
        settings,
        keep=(*(settings.keep or manifest.kept), *needed),
        scenarios=(*settings.scenarios, *(each for each in stored if each.bookings)),
    )
    if settings.trips and manifest.days:
        settings = _at_stored_demand(settings, manifest.demand)
    zone_rows = folder.read(ZONES.name) if settings.trips else None
    if settings.trips and (left := sorted({*manifest.kept} - {*map(kept_name, settings.kept_columns)})):
        note = f"--keep leaves out {', '.join(left)}, so the days that are read now have nulls there."
        settings = replace(settings, notes=(*settings.notes, note))
    if not settings.streets:
        return read_inputs(settings, folder.graph(), source, manifest.timezone, hadoop, zone_rows)

    of_map = read_inputs(Settings(**{name: getattr(settings, name) for name in _MAP_OPTIONS}), hadoop=hadoop)
    graph, notes = of_map.graph, of_map.notes
    may_be_reread = manifest.days and manifest.reading != READING and streets_key(graph) != manifest.streets
    if may_be_reread and _is_stored_map(settings, folder, graph, hadoop):
        # Given street times may be for streets of either reading.
        others = [np.column_stack([graph.node_id[graph.source], graph.node_id[graph.target]])]
        others += [graph.left_out] if isinstance(graph, TrimmedGraph) else []
        graph = TrimmedGraph(**vars(folder.graph()), left_out=np.concatenate(others))
        notes = [
            f"This release reads {settings.streets} differently from the one that stored it, so the stored "
            "streets were used. To take up the new reading, run all the days into a new folder."
        ]
    inputs = read_inputs(settings, graph, source, hadoop=hadoop, zone_rows=zone_rows)
    inputs.notes += notes
    return inputs


def _at_stored_demand(settings: Settings, stored: float) -> Settings:
    if settings.demand == stored:
        return settings
    if "demand" in settings.given:
        raise InputError(
            f"{settings.out} holds trips at --demand {stored:g}, and one factor holds for a whole folder.\n"
            f"Run --demand {settings.demand:g} into a new folder."
        )
    note = f"--demand {stored:g} applies, as it does to the days that this folder holds."
    return replace(settings, demand=stored, notes=(*settings.notes, note))


def _is_stored_map(
    settings: Settings, folder: OutputFolder, graph: StreetGraph, hadoop: dict[str, str]
) -> bool:
    """Whether the last run to name a map named this one, which has not changed since, and is of that city."""
    runs = folder.read(RUNS.name, ["started", "settings"]).sort_by("started").to_pylist()
    named: list[tuple[datetime, dict[str, object]]] = [
        (run["started"], json.loads(run["settings"])) for run in runs
    ]
    started, told = next((run for run in reversed(named) if run[1].get("streets")), (datetime.min, {}))
    asked = json.loads(json.dumps({name: getattr(settings, name) for name in _MAP_OPTIONS}))
    if any((told.get(name) or None) != (asked[name] or None) for name in _MAP_OPTIONS):
        return False
    places = [Location.parse(path, hadoop) for path in (settings.streets, settings.boundary) if path]
    files = [
        info
        for place in places
        for _, info in (place.listing(True) if place.is_folder() else [(place, place.info())])
    ]
    is_unchanged = all(info.mtime <= started for info in files if info.is_file)
    return is_unchanged and bool(np.isin(folder.graph().lat.round(5), graph.lat.round(5)).mean() > 0.5)
