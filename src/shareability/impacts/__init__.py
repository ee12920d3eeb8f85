"""What pooling does to distance, emissions and fares."""

from shareability.impacts.totals import assess
from shareability.vocabulary import schemas, views

__all__ = ["TABLES", "VIEWS", "assess"]

TABLES = (schemas.IMPACTS,)
VIEWS = {"fare_split": views.VIEWS["fare_split"]}
