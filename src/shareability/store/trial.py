"""Try on a store all that a commit will do there, before the long work."""

import uuid
from contextlib import suppress

import pyarrow as pa

from shareability.plumbing.failures import cause_of, passing
from shareability.plumbing.files import Location, remove
from shareability.store import delta
from shareability.store.change import Change
from shareability.store.layout import PRIVATE, Staging, place, read_file
from shareability.vocabulary.errors import InputError, ShareabilityError
from shareability.vocabulary.schemas import NODES


def try_store(folder: Location, table_format: str) -> None:
    scratch = folder / PRIVATE / f"trial-{uuid.uuid4().hex}"
    step = "write a file"
    try:
        staged = Staging(scratch / "staging").write(NODES, NODES.conform(pa.table({"node_id": [1]})))
        step = "list files"
        if not staged.root.listing():
            raise OSError("the file that was just written is not listed")
        step = "read a file"
        read_file(staged.location)
        step, root = "move a file", scratch / NODES.name
        place(staged.location, root / staged.path)
        if table_format == "delta":
            step = "write a Delta table"
            delta.publish(NODES, root, staged.root, Change.between(root, [], [staged]))
            step = "read a Delta table"
            delta.list_files(root)
        step = "delete files"
        remove(scratch)
    except ShareabilityError:
        raise
    except Exception as error:
        if known := passing(error, folder):
            raise known from None
        with suppress(OSError):
            remove(scratch)
        way_out = " --table-format parquet needs no Delta table." if "Delta" in step else ""
        raise InputError(
            f"{folder} cannot hold the output. A trial could not {step} at {folder.store}: "
            f"{cause_of(error)}.\n"
            f"Check the address, and that the credentials may write, list, read and delete.{way_out}"
        ) from None
