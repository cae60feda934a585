"""The idle time that is left to each machine, member of a crew and vehicle. Bookings can be taken back, last first."""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import Records, Ticks, records, signed, unsigned
from agvshop.runtime.calendars import FOR_EVER
from agvshop.runtime.intrinsics import copy_record
from agvshop.runtime.kernels import kernel

# `before` and `after` are the families of the operations on either side, as rows of the machine's set-ups.
GAP = np.dtype([("opens", np.int64), ("closes", np.int64), ("before", np.int32), ("after", np.int32)])
BOOKING = np.dtype([(name, np.int64) for name in ("resource", "gap", "opened", "before", "has_split")])


class Gaps(NamedTuple):
    resources: Records  # Its gaps run from `first` to `stop`, in order of time. One below `shortest` is of no use.
    gaps: Records
    bookings: Records
    booked: Ticks  # how many of those there are


def new_gaps(free: Ticks, families: Ticks, shortest: Ticks, most_bookings: Ticks, all_bookings: int) -> Gaps:
    """The arrays have an entry for each resource, which is `free` from some moment on."""
    firsts = np.cumsum(most_bookings + 1) - most_bookings - 1
    gaps = np.zeros((most_bookings + 1).sum(), GAP)
    gaps["opens"][firsts], gaps["closes"][firsts], gaps["before"][firsts] = free, 2 * FOR_EVER, families
    resources = records("first stop shortest", zip(firsts, firsts + 1, shortest, strict=True))
    return Gaps(resources, gaps, np.zeros(all_bookings, BOOKING), np.zeros(8, np.int64))


@kernel
def first_gap_until(gaps: Gaps, resource: int, moment: int) -> int:
    """The first of its gaps that lasts until then. Most often that is the last, which is tried first."""
    own = gaps.resources[unsigned(resource)]
    gap, count = own.first, own.stop - own.first
    if count == 1 or gaps.gaps[unsigned(own.stop - 2)].closes < moment:
        return signed(own.stop - 1)
    while count > 1:
        half = count >> 1
        gap, count = gap + half * (gaps.gaps[unsigned(gap + half - 1)].closes < moment), count - half
    return signed(gap)


@kernel
def book(gaps: Gaps, resource: int, index: int, start: int, end: int, family: int) -> None:
    """What is left of the gap before `start` becomes a gap of its own."""
    own, booking, gap = gaps.resources[unsigned(resource)], gaps.bookings[gaps.booked[0]], gaps.gaps[unsigned(index)]
    booking.resource, booking.gap, booking.opened, booking.before = resource, index, gap.opens, gap.before
    booking.has_split = start - gap.opens >= own.shortest
    gaps.booked[0] += 1
    if booking.has_split:
        for later in range(own.stop, index, -1):
            copy_record(gaps.gaps[unsigned(later - 1)], gaps.gaps[unsigned(later)])
        own.stop += 1
        gap.closes, gap.after = start, family
    rest = gaps.gaps[unsigned(index + booking.has_split)]
    rest.opens, rest.before = end, family


@kernel
def take_back(gaps: Gaps, count: int) -> None:
    """Until only so many bookings are left."""
    for number in range(gaps.booked[0] - 1, count - 1, -1):
        booking = gaps.bookings[unsigned(number)]
        if booking.has_split:
            own = gaps.resources[unsigned(booking.resource)]
            own.stop -= 1
            for later in range(booking.gap, own.stop):
                copy_record(gaps.gaps[unsigned(later + 1)], gaps.gaps[unsigned(later)])
        gap = gaps.gaps[unsigned(booking.gap)]
        gap.opens, gap.before = booking.opened, booking.before
    gaps.booked[0] = count


@kernel
def first_member_free(gaps: Gaps, first: int, stop: int, start: int, end: int, least: int) -> tuple[int, int, int]:
    """Of some interchangeable resources, one that is idle from `start` to `end`, with its gap and that start.

    If none is, it is the one with the soonest later gap that is at least so long, with the start of that gap.
    """
    chosen, its_gap, soonest = first, 0, 4 * FOR_EVER
    for member in range(first, stop):
        gap = first_gap_until(gaps, member, end)
        if gaps.gaps[unsigned(gap)].opens <= start:
            return member, gap, start
        while gaps.gaps[unsigned(gap)].opens < soonest:
            if gaps.gaps[unsigned(gap)].closes - gaps.gaps[unsigned(gap)].opens >= least:
                chosen, its_gap, soonest = member, gap, gaps.gaps[unsigned(gap)].opens
            else:
                gap += 1
    return chosen, its_gap, soonest
