"""Records as a file holds them, before their fields are understood, and a task's share of them."""

from dataclasses import dataclass

from shareability.plumbing.delimited.fields import BATCH_FIELDS, Part, Rows

__all__ = ["BATCH_FIELDS", "WHOLE", "Part", "Rows", "Share"]


@dataclass(frozen=True)
class Share:
    """One task's part of a file: of each `among` blocks or row groups, the one at `position`."""

    position: int = 0
    among: int = 1

    def takes(self, block: int) -> bool:
        return block % self.among == self.position


WHOLE = Share()
