"""What the steps of one run share."""

from dataclasses import dataclass, field

from pyspark.sql import SparkSession

from shareability.pipeline.progress import Progress
from shareability.store.manifest import Manifest
from shareability.store.transaction import Transaction
from shareability.vocabulary.settings import Settings


@dataclass
class Context:
    settings: Settings
    spark: SparkSession
    changes: Transaction
    progress: Progress
    notes: list[str] = field(default_factory=list)

    @property
    def manifest(self) -> Manifest:
        return self.changes.manifest
