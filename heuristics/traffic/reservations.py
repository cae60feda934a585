"""The book of reservations: every vehicle's visits to nodes, from which the free windows of time follow.

A vehicle's visits are firm up to its last delivery, the *anchor*. Those after it are its *tail*, which ends at a node
where it can stand for ever. So the book is always a plan that can be driven. While a vehicle *yields*, the others
plan as if it had no tail, and it must then find another.
"""

from typing import Any, NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import Records, Ticks, signed, unsigned
from agvshop.heuristics.traffic.floor import Floor
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import entry_point, kernel

FOR_GOOD = 2**60
NOBODY = NO_VISIT = -1
VISITS, IS_FULL = range(2)  # in `counts`


def record_type(times: str, numbers: str = "") -> np.dtype[Any]:
    fields = [*((name, np.int64) for name in times.split()), *((name, np.int32) for name in numbers.split())]
    return np.dtype(fields, align=True)


# It came from the node `source`, which it `left` then. `rank` counts its vehicle's visits, and `before` is the last of
# those. `earlier` and `later` link a node's visits in a ring, which the visit with the node's own number closes.
VISIT = record_type("arrival departure left", "node source vehicle rank before earlier later")
# It is `free` at its anchor with that `level`, and its tail takes `tail_drive`.
DRIVER = record_type("free level tail_drive", "anchor anchor_rank last yields")
Visit = Any
Driver = Any


class ReservationTable(NamedTuple):
    visits: Records
    drivers: Records  # the fleet, and then any retired vehicles, which never yield
    counts: Ticks


class Bookmark(NamedTuple):
    drivers: Records
    counts: Ticks


def new_reservations(nodes: int, drivers: int, room: int) -> ReservationTable:
    visits = np.zeros(nodes + room, VISIT)
    visits["earlier"][:nodes] = visits["later"][:nodes] = np.arange(nodes)
    return ReservationTable(visits, np.zeros(drivers, DRIVER), np.array([nodes, 0], np.int64))


def new_bookmark(book: ReservationTable) -> Bookmark:
    return Bookmark(book.drivers.copy(), book.counts.copy())


@kernel
def visit_at(book: ReservationTable, number: int) -> Visit:
    return book.visits[unsigned(number)]


@kernel
def driver_of(book: ReservationTable, vehicle: int) -> Driver:
    return book.drivers[unsigned(vehicle)]


@kernel
def resting_node(book: ReservationTable, vehicle: int) -> int:
    return signed(visit_at(book, driver_of(book, vehicle).last).node)


@kernel
def enter(book: ReservationTable, number: int) -> None:
    """Into its node's ring, in order of time."""
    visit = visit_at(book, number)
    earlier = signed(visit_at(book, visit.node).earlier)
    while earlier != visit.node:
        other = visit_at(book, earlier)
        if other.arrival < visit.arrival or (other.arrival == visit.arrival and other.departure <= visit.departure):
            break
        earlier = signed(other.earlier)
    visit.earlier, visit.later = earlier, visit_at(book, earlier).later
    visit_at(book, earlier).later = visit_at(book, visit.later).earlier = number


@kernel
def strike_out(book: ReservationTable, number: int) -> None:
    visit = visit_at(book, number)
    if visit.earlier != NO_VISIT:
        visit_at(book, visit.earlier).later, visit_at(book, visit.later).earlier = visit.later, visit.earlier
        visit.earlier = NO_VISIT


@kernel
def set_bookmark(book: ReservationTable, bookmark: Bookmark) -> None:
    bookmark.counts[VISITS] = book.counts[VISITS]
    for vehicle in range(len(book.drivers)):
        copy_record(book.drivers[vehicle], bookmark.drivers[vehicle])


@entry_point
def return_to(book: ReservationTable, bookmark: Bookmark) -> None:
    """Visits are only ever added at the end, so those of the old tails are still there to be entered again."""
    for number in range(bookmark.counts[VISITS], book.counts[VISITS]):
        strike_out(book, number)
    book.counts[VISITS] = bookmark.counts[VISITS]
    for vehicle in range(len(book.drivers)):
        copy_record(bookmark.drivers[vehicle], book.drivers[vehicle])
        number = signed(book.drivers[vehicle].last)
        while number != NO_VISIT and visit_at(book, number).earlier == NO_VISIT:
            enter(book, number)
            number = signed(visit_at(book, number).before)


@kernel
def counts_for(book: ReservationTable, visit: Visit, vehicle: int) -> bool:
    """Whether that vehicle must heed the visit."""
    owner = driver_of(book, visit.vehicle)
    return (visit.vehicle != vehicle) & ((owner.yields == 0) | (visit.rank <= owner.anchor_rank))  # type: ignore[no-any-return]


class SafeInterval(NamedTuple):
    """A free window of time at a node, between two visits. It may be empty."""

    opens: int
    closes: int
    opened_by: int  # the node's own number, if it is the first
    closed_by: int  # likewise, if it is the last


@kernel
def interval_before(floor: Floor, book: ReservationTable, vehicle: int, node: int, closed_by: int) -> SafeInterval:
    if floor.is_bay[unsigned(node)]:
        return SafeInterval(-FOR_GOOD, FOR_GOOD, node, node)
    closes = FOR_GOOD if closed_by == node else visit_at(book, closed_by).arrival - floor.headway
    number = signed(visit_at(book, closed_by).earlier)
    while number != node:
        visit = visit_at(book, number)
        if counts_for(book, visit, vehicle):
            owner = driver_of(book, visit.vehicle)
            left = owner.free if owner.yields and visit.rank == owner.anchor_rank else visit.departure
            return SafeInterval(left + floor.headway, closes, number, closed_by)
        number = signed(visit.earlier)
    return SafeInterval(-FOR_GOOD, closes, node, closed_by)


@kernel
def interval_at(floor: Floor, book: ReservationTable, vehicle: int, node: int, time: int) -> SafeInterval:
    """The last that has opened by then. It may have closed again."""
    gap = interval_before(floor, book, vehicle, node, node)
    while gap.opens > time:
        gap = interval_before(floor, book, vehicle, node, gap.opened_by)
    return gap


@kernel
def first_free_departure(
    floor: Floor, book: ReservationTable, vehicle: int, origin: int, target: int, time: int, drive: int
) -> int:
    """From that time on: when it neither meets another vehicle on this lane, nor overtakes or is overtaken."""
    while True:
        departure = _after_clashes(book, vehicle, origin, target, time, drive, True)
        if floor.has_mixed_speeds:
            departure = _after_clashes(book, vehicle, target, origin, departure, drive, False)
        if departure == time:
            return time
        time = departure


@kernel
def _after_clashes(
    book: ReservationTable, vehicle: int, node: int, source: int, time: int, drive: int, is_opposed: bool
) -> int:
    """With those that come to the node from `source`."""
    number = signed(visit_at(book, node).earlier)
    while number != node and visit_at(book, number).arrival > time:
        visit = visit_at(book, number)
        if visit.source == source and counts_for(book, visit, vehicle):
            first, last = visit.left - drive, visit.arrival
            if not is_opposed:
                first, last = min(visit.left, last - drive), max(visit.left, last - drive)
            time = last if first < time < last else time
        number = signed(visit.earlier)
    return time


@kernel
def is_tail_clear(floor: Floor, book: ReservationTable, vehicle: int) -> bool:
    driver = driver_of(book, vehicle)
    visit = visit_at(book, driver.last)
    while interval_at(floor, book, vehicle, signed(visit.node), visit.arrival).closes >= visit.departure:
        if visit.rank == driver.anchor_rank:
            return True
        source, node, drive = signed(visit.source), signed(visit.node), visit.arrival - visit.left
        if first_free_departure(floor, book, vehicle, source, node, visit.left, drive) != visit.left:
            return False
        visit = visit_at(book, visit.before)
    return False
