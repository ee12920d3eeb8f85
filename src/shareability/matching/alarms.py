"""The clock's queue, with at most one alarm for each node.

It is a radix heap: an alarm waits in the bucket of the highest bit in which its time differs from the
clock's. Bucket 0 is due now, and is served in order of arrival, so ties are searched breadth first.
Each bucket is a ring through the node records, with its head after the real nodes.
"""

from collections.abc import Callable
from typing import cast

from numba.cpython.unsafe import numbers

from shareability.matching.state import BUCKETS, NEVER, NONE, State
from shareability.plumbing.jit import helper

leading_zeros = cast(Callable[[int], int], numbers.leading_zeros)
trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


@helper
def set_alarm(state: State, node: int, time: int) -> None:
    """Have `node` looked at no later than `time`."""
    record = state.nodes[node]
    if time < record.alarm and time <= state.clock.horizon:
        if record.alarm != NEVER:
            _unlink(state, node)
        record.alarm = time
        _link(state, node)


@helper
def wake_blossom(state: State, leader: int) -> None:
    """Have every node of a blossom looked at before the clock moves."""
    node, size = leader, 1
    if state.nodes[leader].blossom != leader:
        blossom = state.blossoms[state.nodes[leader].blossom]
        node, size = blossom.first_node, blossom.size
    for _ in range(size):
        set_alarm(state, node, state.clock.now)
        node = state.nodes[node].next_node


@helper
def next_alarm(state: State) -> int:
    """Run the clock to the earliest alarm and return its node, or NONE."""
    due = _head(state, 0)
    while state.nodes[due].next_alarm == due:
        state.clock.used_buckets &= ~1
        if state.clock.used_buckets == 0:
            return NONE
        _spread_bucket(state, trailing_zeros(state.clock.used_buckets))
    node = state.nodes[due].next_alarm
    _unlink(state, node)
    state.nodes[node].alarm = NEVER
    return int(node)


@helper
def reset_clock(state: State) -> None:
    """Drop all alarms and go back to time 0. No tree may be left."""
    while state.clock.used_buckets:
        bucket = trailing_zeros(state.clock.used_buckets)
        node = _detach(state, bucket)
        while node != _head(state, bucket):
            state.nodes[node].alarm = NEVER
            node = state.nodes[node].next_alarm
    state.clock.now, state.clock.horizon = 0, NEVER


@helper
def _spread_bucket(state: State, bucket: int) -> None:
    """Move the clock to the lowest bucket's earliest alarm, which sends all its alarms to lower ones."""
    head, first = _head(state, bucket), _detach(state, bucket)
    if first == head:
        return
    node, earliest = first, NEVER
    while node != head:
        earliest = min(earliest, state.nodes[node].alarm)
        node = state.nodes[node].next_alarm
    state.clock.now = earliest
    node = first
    while node != head:
        following = state.nodes[node].next_alarm
        _link(state, node)
        node = following


@helper
def _head(state: State, bucket: int) -> int:
    return len(state.nodes) - BUCKETS + bucket


@helper
def _detach(state: State, bucket: int) -> int:
    """Empty a bucket and return its first node. The chain from there still ends at the bucket's head."""
    head = _head(state, bucket)
    first = state.nodes[head].next_alarm
    state.nodes[head].next_alarm = state.nodes[head].previous_alarm = head
    state.clock.used_buckets &= ~(1 << bucket)
    return int(first)


@helper
def _link(state: State, node: int) -> None:
    record = state.nodes[node]
    bucket = 64 - leading_zeros(record.alarm ^ state.clock.now)
    head = _head(state, bucket)
    last = state.nodes[head].previous_alarm
    record.previous_alarm, record.next_alarm = last, head
    state.nodes[last].next_alarm = state.nodes[head].previous_alarm = node
    state.clock.used_buckets |= 1 << bucket


@helper
def _unlink(state: State, node: int) -> None:
    record = state.nodes[node]
    state.nodes[record.previous_alarm].next_alarm = record.next_alarm
    state.nodes[record.next_alarm].previous_alarm = record.previous_alarm
