"""Dispatch: a fleet of a given size serves requests as they come."""

from datetime import UTC, datetime

import numpy as np

from shareability.dispatch.assignment import JointAssignment, plain_insertion
from shareability.dispatch.batch import Batch, Policy
from shareability.dispatch.day import dispatch_day
from shareability.dispatch.dispatcher import FleetDispatcher, Progress, check_fleet
from shareability.dispatch.faults import dispatch_faults
from shareability.dispatch.rebalancing import Rebalancing
from shareability.routing.lookup import TimeTable
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.rules import Rules

__all__ = [
    "Batch",
    "FleetDispatcher",
    "JointAssignment",
    "Policy",
    "Progress",
    "Rebalancing",
    "Rules",
    "TimedStreets",
    "check_fleet",
    "dispatch_day",
    "dispatch_faults",
    "plain_insertion",
]


def warm_up() -> None:
    """Compiles the kernels that the default policies need."""
    ends, ones, now = np.arange(2, dtype=np.int32), np.ones(2), datetime(2000, 1, 1, tzinfo=UTC)
    graph = StreetGraph(np.arange(2), ones, ones, ends, ends[::-1], ones)
    streets = TimedStreets(graph, StreetTimes(np.ones((HOURS, 2))))
    dispatcher = FleetDispatcher(streets, Rules(), [0])
    when = {"pickup_time": [now], "day": [now.date()], "hour": [0]}
    dispatcher.add({"trip_id": [0], "origin": [0], "destination": [1], "passengers": [1], **when})
    dispatcher.finish()
    TimeTable(streets.in_slice(0))[0, 1]  # as policies ask on a large map
