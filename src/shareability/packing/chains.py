"""Local search by ejection chains, which the prices steer.

A chain gives one node another row. That ejects the rows in its way, whose other nodes take new rows in
turn, and so on. Then the chain is cut back to the step at which the packing weighed most.

By weight alone, every step in the middle of a chain looks like a heavy loss. So steps are compared by
*eased* weights, which take for granted that a freed node will earn most of its price in some other row.
That part of its price is the node's *credit*, and a row's eased weight is its weight less its credits.

A packing falls short of the prices' total by its *waste*: the prices of its free nodes, and what its rows
cost beyond their weight. Any better packing gets rid of some, so most chains start where there is waste.

All weights among the constants below are shares of the weight of a typical chosen row.
"""

from typing import NamedTuple

import numpy as np

from shareability.packing.core import best_rows, union
from shareability.packing.greedy import in_turn
from shareability.packing.rows import Rows, size_of
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Floats, Int32s, Int64s

AT_RISK = 0.08  # The part of a price that is not credit.
NOISE = 0.25  # The most that chance adds to a step's worth.
GIVE_UP = 0.45  # A chain ends once it has lost this much eased weight.
TOLERANCE = 0.3  # The most that a kept chain may lose. It falls to 0 by the last pass.
SURE_START = 0.2  # A node with this much waste starts a chain in every pass, and others less often.
LEAST_CHANCE = 0.015

OPTIONS_PER_NODE = 12
MOST_STEPS = 16
VISITS = 6_000_000
PASSES = 100, 1_000
"""Each pass visits every node. Within these limits, there are enough passes for VISITS."""

NONE = -1


class Search(NamedTuple):
    members: Int32s
    weight: Int32s
    eased: Floats  # Ends in a 0, which is the eased weight of NONE.
    credit: Floats
    options: Int32s  # For each node, the rows that it may take, filled up with NONE.
    owner: Int32s  # For each node, its chosen row or NONE.
    held_by: Int64s  # For each node, the last chain that gave it a row. That chain may not eject it.
    freed: Int32s  # The nodes that wait for this chain to give them a row.
    changed: Int32s  # The rows that this chain took or ejected, in order.
    dice: Int64s  # The state of the random numbers.
    scale: float


def searched(rows: Rows, prices: Floats, scale: float) -> Int64s:
    """A heavy packing. `scale` is the weight of a typical chosen row."""
    indexes, options = _options(rows, prices)
    core = rows.take(indexes)
    loss = -core.less(prices)
    first = in_turn(core, np.argsort(loss, kind="stable"))
    owner = np.full(rows.n + 1, NONE, np.int32)  # The last entry takes the -1s.
    owner[core.members[first]] = first[:, None]
    credit = np.maximum(prices - AT_RISK * scale, 0)
    freed, changed = np.empty((2, 1 + MOST_STEPS * core.members.shape[1] ** 2), np.int32)
    search = Search(
        members=core.members,
        weight=core.weight,
        eased=np.append(core.less(credit), 0),
        credit=credit,
        options=options,
        owner=owner[:-1],
        held_by=np.full(rows.n, NONE, np.int64),
        freed=freed,
        changed=changed,
        dice=np.zeros(1, np.int64),
        scale=scale,
    )
    _run(search, prices, loss, int(np.clip(VISITS // rows.n, *PASSES)))
    return indexes[union(core, search.owner)]


def _options(rows: Rows, prices: Floats) -> tuple[Int64s, Int32s]:
    """The indexes of the rows worth trying, and each node's best as positions among those."""
    best = best_rows(rows, prices, OPTIONS_PER_NODE)
    indexes = union(rows, best)
    position = np.full(len(rows.weight) + 1, NONE, np.int32)
    position[indexes] = np.arange(len(indexes))
    best.sort(axis=1)
    return indexes, position[best]


@lean_kernel
def _run(search: Search, prices: Floats, loss: Floats, passes: int) -> None:
    n = len(search.owner)
    for done in range(passes):
        tolerance = TOLERANCE * search.scale * (1 - (done + 1) / passes)
        for node in range(n):
            waste = prices[node] if search.owner[node] == NONE else loss[search.owner[node]]
            if _random(search) < LEAST_CHANCE + waste / (SURE_START * search.scale):
                _follow_chain(search, node, done * n + node, -tolerance * _random(search))


@helper
def _follow_chain(search: Search, start: int, chain: int, least_gain: float) -> None:
    """Keep the chain from `start` up to its best step, if that gains at least `least_gain`."""
    members, owner, freed, changed = search.members, search.owner, search.freed, search.changed
    freed[0] = start
    waiting, served, steps, changes, kept = 1, 0, 0, 0, 0
    gain = eased_gain = 0.0
    while served < waiting and steps < MOST_STEPS and eased_gain > -GIVE_UP * search.scale:
        node = freed[served]
        served += 1
        if steps and owner[node] != NONE:
            continue
        # A node may stay free. That loses its credit, unless a later row takes it in: count half.
        forfeit = search.credit[node] / 2 if steps else np.inf
        row = _best_step(search, node, chain, -forfeit)
        steps += 1
        if row == NONE:
            eased_gain -= forfeit
            continue
        for place in range(size_of(members, row)):
            rival = owner[members[row, place]]
            if rival != NONE:
                _toggle(search, rival)
                changed[changes] = rival
                changes += 1
                gain -= search.weight[rival]
                eased_gain -= search.eased[rival]
                for other in range(size_of(members, rival)):
                    freed[waiting] = members[rival, other]
                    waiting += 1
        _toggle(search, row)
        changed[changes] = row
        changes += 1
        gain += search.weight[row]
        eased_gain += search.eased[row]
        search.held_by[node] = chain
        if gain >= least_gain:
            least_gain, kept = gain, changes
    for change in range(changes - 1, kept - 1, -1):
        _toggle(search, changed[change])


@helper
def _best_step(search: Search, node: int, chain: int, least_worth: float) -> int:
    """The node's new row that gains the most eased weight over those that it would eject, or NONE."""
    members, owner, best = search.members, search.owner, NONE
    for option in range(search.options.shape[1]):
        row = search.options[node, option]
        if row == NONE:
            break
        worth = search.eased[row] + NOISE * search.scale * (_random(search) - 0.3)
        barred = row == owner[node]
        for place in range(members.shape[1]):
            member = members[row, place]
            if member < 0:
                break
            counted = False
            for earlier in range(place):
                counted |= owner[members[row, earlier]] == owner[member]
            worth -= search.eased[owner[member]] * (not counted)
            barred |= search.held_by[member] == chain
        if (worth > least_worth) & (not barred):
            least_worth, best = worth, row
    return best


@helper
def _toggle(search: Search, row: int) -> None:
    """Drop a chosen row, or choose one whose members are free."""
    owner = NONE if search.owner[search.members[row, 0]] == row else row
    for place in range(size_of(search.members, row)):
        search.owner[search.members[row, place]] = owner


@helper
def _random(search: Search) -> float:
    """From 0 to 1, by a linear congruential generator, so that every machine draws the same."""
    search.dice[0] = (search.dice[0] * 1_664_525 + 1_013_904_223) & 0xFFFFFFFF
    return float(search.dice[0] / 2**32)
