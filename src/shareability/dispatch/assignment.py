"""The policies that give requests to vehicles."""

from dataclasses import dataclass

import numpy as np

from shareability.dispatch.batch import Batch, whole_weight
from shareability.dispatch.chains import Search, improve
from shareability.dispatch.insertion import insert_each
from shareability.dispatch.plans import NONE

_SOON_S = 300
"""Until its start is this near, an accepted booking changes vehicles only to make room for another."""


def plain_insertion(batch: Batch) -> None:
    """Puts each new request in turn where it adds the least driving plus delay, and never moves it again."""
    insert_each(batch.new, *batch.drafts, whole_weight(1))


@dataclass(frozen=True)
class JointAssignment:
    """Serves as many of a batch's requests as it can, and then lowers the cost of all plans.

    Requests that are not yet picked up change vehicles in chains, each taking the next one's place, unless a
    policy of your own chose their vehicle. The cost is the driving plus `delay_weight` times the riders'
    delays up to their drop-offs. A round tries a chain from every request.
    """

    delay_weight: float = 0.5
    rounds: int = 3

    def __call__(self, batch: Batch) -> None:
        movers, weight = np.concatenate([batch.new, batch.waiting]), whole_weight(self.delay_weight)
        movers = movers[batch.requests["pinned"][movers] == 0]
        requests = batch.requests[movers]
        gives_way = (requests["start"] > batch.now + _SOON_S) & (requests["vehicle"] != NONE)
        search = Search.of(movers, gives_way, batch.drafts)
        improve(search, *batch.drafts, weight, self.rounds)
        insert_each(batch.new, *batch.drafts, weight)  # The last round may have made room.
