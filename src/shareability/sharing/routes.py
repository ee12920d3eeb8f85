"""The routes of a pair, and the closed form of a route's delay and saving.

A route is spelled by its stops: a letter's first occurrence is that trip's pickup, the second its
drop-off. Trip `a` starts first. Times here count from its start, so `b` starts at `gap`.
"""

from shareability.plumbing.jit import helper

PAIR_ROUTES = ("abab", "abba", "baab", "baba")

Four = tuple[int, int, int, int]


@helper
def pair_delays(gap: int, solo_a: int, solo_b: int, due_a: int, due_b: int, legs: tuple[int, ...]) -> Four:
    """The smallest feasible Δ of each of `PAIR_ROUTES`: begin as early as both pickups allow.

    `due_x` is x's arrival, counted from a's start. With A, B the origins and A', B' the destinations,
    `legs` holds the times of AB, BA, BA', AB', A'B' and B'A'.
    """
    ab, ba, b_a2, a_b2, a2_b2, b2_a2 = legs
    both = max(ab, gap)  # When the second rider boards, if a boards first.
    wait = abs(ab - gap)
    abab = max(wait, both + b_a2 - due_a, both + b_a2 + a2_b2 - due_b)
    abba = max(wait, both + solo_b - due_b, both + solo_b + b2_a2 - due_a)
    both = gap + ba  # If b boards first, this is also a's wait.
    baab = max(both, both + solo_a - due_a, both + solo_a + a2_b2 - due_b)
    baba = max(both, both + a_b2 - due_b, both + a_b2 + b2_a2 - due_a)
    return abab, abba, baab, baba


@helper
def pair_savings(solo_a: int, solo_b: int, legs: tuple[int, ...]) -> Four:
    """The saving of each of `PAIR_ROUTES`, with `legs` as in `pair_delays`."""
    ab, ba, b_a2, a_b2, a2_b2, b2_a2 = legs
    solo = solo_a + solo_b
    return solo - ab - b_a2 - a2_b2, solo_a - ab - b2_a2, solo_b - ba - a2_b2, solo - ba - a_b2 - b2_a2
