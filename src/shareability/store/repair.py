"""The way out of a commit that can be neither finished nor undone: keep what was read, and drop what a run
can make again."""

import json
from contextlib import suppress

from shareability.method.trips import Day, in_order
from shareability.plumbing.files import Location, remove
from shareability.store import journal, lock
from shareability.store.folder import OutputFolder, read_manifest
from shareability.store.keys import digest, streets_key, trips_key
from shareability.store.layout import JOURNAL, PROGRESS, STAGING
from shareability.store.manifest import Manifest, StoredDay
from shareability.store.transaction import Transaction
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TABLES

_READ = ("nodes", "streets", "street_times", "fit_quality", "trips", "rejected_trips", "record_counts")
_KEPT = (*_READ, "zones", "runs", "network_stats", "network_degrees")  # The last two say what to measure.


def repair(location: Location) -> list[str] | None:
    """Returns the days whose trips may be those of the commit, or a part; None if no commit is stuck."""
    if not (location / JOURNAL).exists():
        return None
    with lock.hold(location) as check_lock:
        with suppress(journal.StuckError):
            journal.replay(location)
            return None
        if (manifest := read_manifest(location)) is None:
            raise InputError(f"No run into {location} has ever finished.\nDelete the folder, and run again.")
        _require_droppable(OutputFolder(location, manifest))
        changes = Transaction(OutputFolder(location, _settle_what_was_read(location, manifest)), check_lock)
        _adopt_streets(changes)
        in_doubt = _adopt_trips(changes)
        for name in TABLES.keys() - _KEPT:
            changes.drop(TABLES[name])
        remove(location / "report.html")
        changes.commit()  # Its journal takes the place of the stuck one.
        remove(location / STAGING)
        return in_doubt


def _require_droppable(folder: OutputFolder) -> None:
    for name in sorted(TABLES.keys() - _KEPT):
        files = folder.files(name)
        if files and (found := folder.kept_as(name).obstacle(folder.location / name, files)):
            raise InputError(
                f"{folder} cannot be repaired: {found}.\n"
                "Undo that, or delete the folder of that table, which a run makes again. Then repair again."
            )


def _settle_what_was_read(location: Location, manifest: Manifest) -> Manifest:
    """Take those tables all back, or else all forward, if that can be done. Returns their manifest."""
    try:
        stuck = journal.Journal.read(location)
    except journal.StuckError:
        return manifest
    names = [name for name in stuck.order if name in _READ]
    intended = Manifest.parse(json.dumps(stuck.manifest).encode(), str(location / JOURNAL))
    for way, result in ((stuck.backwards(), manifest), (stuck, intended)):
        if not way.obstacle(names):
            remove(location / PROGRESS)
            for name in names:
                way.publish(name)
            return result
    if (intended.streets, intended.timezone) != (manifest.streets, manifest.timezone):
        raise _other_basis(location)
    return manifest


def _other_basis(location: Location) -> InputError:
    return InputError(
        f"{location} was being given other streets or another clock, so its trips cannot be trusted.\n"
        "Repeat that run into a new folder."
    )


def _adopt_streets(changes: Transaction) -> None:
    stored, manifest = changes.stored, changes.manifest
    if streets_key(stored.graph()) != manifest.streets:
        raise _other_basis(stored.location)
    times = digest(stored.street_times().seconds) if stored.has("street_times") else None
    if times != manifest.times:
        manifest.times, manifest.fitted_on = times, None


def _adopt_trips(changes: Transaction) -> list[str]:
    """Describe the days by their rows, with every scenario yet to be made. Returns those that differ."""
    before, days = changes.manifest.days, {}
    for day in sorted({str(file.partition["day"]) for file in changes.stored.files("trips")}):
        trips = in_order(changes.stored.read("trips", day=day))
        days[day] = StoredDay(**vars(Day.of(trips)), input="", files=None, records=trips_key(trips))
    same = {day for day in days.keys() & before.keys() if days[day].records == before[day].records}
    for day in days.keys() & before.keys():
        days[day].outcomes = dict.fromkeys(before[day].outcomes)
        days[day].files, days[day].kept = (before[day].files, before[day].kept) if day in same else (None, [])
    changes.manifest.days, changes.manifest.inputs = days, {}
    return sorted({*days, *before} - same)
