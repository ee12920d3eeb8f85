"""Partners: pairs of trips that some route of three might have on board together.

The tests here are necessary conditions only; docs/triples.md proves them.
"""

import numpy as np

from shareability.plumbing.jit import helper, lean_kernel
from shareability.triples.routes import XYXY, XYYX, YXXY, YXYX
from shareability.vocabulary.arrays import Array

SLACK_S = 2
"""Travel times are rounded, so each of a third trip's two stops can shorten a drive by a second."""

TRIP = np.dtype(
    [
        ("start", np.int32),  # seconds since the first trip's start
        ("arrival", np.int32),
        ("solo", np.int32),
        ("passengers", np.int32),
        ("origin_column", np.uint32),  # places in the tables `outward` and `inward`
        ("destination_column", np.uint32),
        ("origin_row", np.uint32),
        ("destination_row", np.uint32),
    ]
)

PARTNER = np.dtype([("trip", np.int32), ("orders", np.int32)])


@helper
def allowed_delay(reaches: Array, gap: int) -> int:
    """The largest delay that a row (delay, gap) of `reaches` admits at this gap, or -1."""
    delay = -1
    for reach in range(len(reaches)):
        if gap <= reaches[reach, 1]:
            delay = max(delay, reaches[reach, 0])
    return delay


@helper
def _orders_led_by(
    first: np.void, second: np.void, pickups: int, to_first: int, onward: int, back: int, delay: int
) -> tuple[bool, bool]:
    """With `first` picked up first, can it be dropped first, and can it be dropped last?

    The legs are origin to origin, the second origin to the first destination, the first destination
    to the second, and the second destination to the first. The vehicle may wait, for a third trip.
    """
    boarded = max(first["start"] + pickups, second["start"])
    in_time = boarded <= second["start"] + delay
    first_due, second_due = first["arrival"] + delay, second["arrival"] + delay
    first_off, second_off = boarded + to_first, boarded + second["solo"]
    return (
        in_time & (first_off <= first_due) & (first_off + onward <= second_due),
        in_time & (second_off <= second_due) & (second_off + back <= first_due),
    )


@lean_kernel
def list_partners(
    trips: Array,
    outward: Array,
    inward: Array,
    reaches: Array,
    seats: int,
    subjects: Array,
    low: Array,
    high: Array,
    counts: Array,
    partners: Array,
) -> tuple[int, int]:
    """Write the partners of each subject among `trips[low:high]`, and their number in `counts`.

    Returns how many subjects were done before `partners` filled up, and their number of partners.
    """
    count = 0
    longest_delay = allowed_delay(reaches, 0) + SLACK_S
    for index in range(len(subjects)):
        if count + high[index] - low[index] > len(partners):
            return index, count
        x, count_before = trips[subjects[index]], count
        origin, destination = x["origin_row"], x["destination_row"]
        for other in range(low[index], high[index]):
            y = trips[other]
            column = y["origin_column"]
            x_to_y, y_to_x = outward[origin, column], inward[origin, column]
            y_to_end = inward[destination, column]
            # A rough test first, since it turns most trips away. The drive to x's end may pass y's.
            x_may_lead = (x["start"] + x_to_y <= y["start"] + longest_delay) & (
                max(x["start"] + x_to_y, y["start"]) + y_to_end <= x["arrival"] + longest_delay + 1
            )
            if not (x_may_lead | (y["start"] + y_to_x <= x["start"] + longest_delay)):
                continue
            if other == subjects[index] or x["passengers"] + y["passengers"] > seats:
                continue
            delay = allowed_delay(reaches, abs(y["start"] - x["start"])) + SLACK_S
            column = y["destination_column"]
            onward, back = outward[destination, column], inward[destination, column]
            xyxy, xyyx = _orders_led_by(x, y, x_to_y, y_to_end, onward, back, delay)
            yxyx, yxxy = _orders_led_by(y, x, y_to_x, outward[origin, column], back, onward, delay)
            partners[count]["trip"] = other
            partners[count]["orders"] = xyxy * XYXY + xyyx * XYYX + yxxy * YXXY + yxyx * YXYX
            count += xyxy | xyyx | yxxy | yxyx
        counts[index] = count - count_before
    return len(subjects), count
