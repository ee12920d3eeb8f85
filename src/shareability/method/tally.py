"""The counts of what became of the records."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import OUTSIDE_PERIOD, InputPlan, diagnose
from shareability.records.schema import FLAGS
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError


@dataclass
class Tally:
    """Generated trips are no records. They count under their own flag, and nowhere else."""

    reasons: Counter[str | None] = field(default_factory=Counter)  # with the trips under None
    flags: Counter[str] = field(default_factory=Counter)  # of the trips

    @classmethod
    def of(cls, records: pa.Table) -> "Tally":
        totals = records.group_by("reason", use_threads=False).aggregate([("weight", "sum")]).to_pydict()
        flags = cls.of_trips(records.select(FLAGS).filter(records["reason"].is_null())).flags
        return cls(Counter(dict(zip(totals["reason"], totals["weight_sum"], strict=True))), flags)

    @classmethod
    def of_trips(cls, trips: pa.Table) -> "Tally":
        recorded = trips.select(FLAGS).filter(pc.invert(trips["generated"]))
        flags = {name: pc.sum(recorded[name], min_count=0).as_py() for name in FLAGS}
        return cls(Counter({None: len(recorded)}), Counter(flags | {"generated": len(trips) - len(recorded)}))

    @classmethod
    def of_counts(cls, counts: Mapping[str, Any]) -> "Tally":
        reasons = {None: counts["trips"], OUTSIDE_PERIOD: counts["outside_period"], **counts["rejected"]}
        return cls(+Counter(reasons), Counter({name: counts.get(name, 0) for name in FLAGS}))

    @property
    def trips(self) -> int:
        """Recorded and generated."""
        return self.reasons[None] + self.flags["generated"]

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.reasons + other.reasons, self.flags + other.flags)

    def rejecting(self, reason: str, lost: "Tally") -> "Tally":
        """After some of the trips were rejected at a later step."""
        rejected = Counter[str | None]({reason: lost.reasons[None]})
        return Tally(self.reasons + rejected - lost.reasons, self.flags - lost.flags)

    def counts(self) -> dict[str, object]:
        """As `runs` and a summary hold them."""
        rejected = {why: n for why, n in self.reasons.most_common() if why not in (None, OUTSIDE_PERIOD)}
        return {
            "records": self.reasons.total(),
            "trips": self.reasons[None],
            "outside_period": self.reasons[OUTSIDE_PERIOD],
            "rejected": rejected,
            **{name: self.flags[name] for name in FLAGS},
        }

    def judge(self, plan: InputPlan, graph: StreetGraph) -> list[str]:
        """The likely causes if many records were rejected. It is an error if all were."""
        from shareability.records.alignment import losses_to_max_snap  # `inspect` starts without SciPy.

        first, *others = plan.file_names
        causes = [
            said for find in (diagnose, losses_to_max_snap) if (said := find(plan, graph, self.reasons))
        ]
        if not self.reasons[None]:
            files = f"{first} and {len(others):,} more files" if others else first
            raise InputError(f"No record of {files} became a trip.\n{' '.join(causes)}")
        return causes
