"""The fewest vehicles that can drive a day's rides."""

from shareability.fleet.plan import plan_fleet, warm_up
from shareability.vocabulary import schemas, views

__all__ = ["TABLES", "VIEWS", "plan_fleet", "warm_up"]

TABLES = (schemas.FLEET, schemas.FLEET_CHAINS)
VIEWS = {"fleet_savings": views.VIEWS["fleet_savings"]}
