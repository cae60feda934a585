"""The serial schedule generation scheme: the tasks of a list, one by one, take the first gaps that they fit.

A vehicle is only a resource that a trip holds for its drive and a usual approach. The simulator later finds the true
routes, charges and times.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import (
    Floats,
    Records,
    Rules,
    ShopArrays,
    Ticks,
    records,
    signed,
    unsigned,
)
from agvshop.heuristics.kernel.machines import crews_held
from agvshop.heuristics.kernel.needs import EARLIER
from agvshop.heuristics.ranking.network import NONE, TaskNetwork, neighbours
from agvshop.heuristics.ranking.open_time import OpenTime, end_of, moment_of, open_time_at, unbroken_start
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import kernel, routine
from agvshop.runtime.problem.calendars import FOR_EVER

# The idle time that is left to each machine, member of a crew and vehicle. Bookings can be taken back, last first.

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


# The serial schedule generation scheme: the tasks of a list, one by one, take the first gaps that they fit.

# `ready` is when the operation could have started on an idle machine, and `done` when its job can go on.
PLACEMENT = np.dtype([(name, np.int64) for name in ("option", "place", "pickup", "ready", "start", "done")])


class Board(NamedTuple):
    """The resources of `gaps` are the machines, then the members of crews, then the vehicles in a fine network."""

    shop: ShopArrays
    rules: Rules
    network: TaskNetwork
    hours: OpenTime
    gaps: Gaps
    placements: Records  # for each task
    option_prices: (
        Floats  # A task takes the option with the least end, plus this and the prices of its set-up and drive.
    )
    setup_price: float
    drive_price: float
    first_vehicle: int
    approach: int  # how long a vehicle needs between two trips, charging included
    handling: int


class Placement(NamedTuple):
    gap: int
    worked: int  # its start in the machine's open time
    start: int
    end: int
    family: int
    setup: int  # that it adds to the machine's


@kernel
def place(board: Board, number: int) -> int:
    """Returns what the task adds to the cost by its drive, its set-ups, its energy and its work."""
    task, own = board.network.tasks[unsigned(number)], board.placements[unsigned(number)]
    free, origin = task.release, task.origin
    for other in neighbours(board.network, number, EARLIER):
        free = max(free, board.placements[other].done)
    if board.shop.vehicles and task.previous != NONE:
        origin = board.placements[unsigned(task.previous)].place
    if task.queues:
        return _place_in_queue(board, number, origin, free)
    option, drive = task.first_option, _carrying(board, origin, task.first_option)
    machine, work = signed(board.shop.option_machine[unsigned(option)]), board.shop.option_time[unsigned(option)]
    own.option, own.place, own.pickup = option, task.place, _book_vehicle(board, free, drive)
    own.ready = own.start = own.pickup + drive
    worked = unbroken_start(board.hours, machine, open_time_at(board.hours, machine, own.start), work)
    own.done = end_of(board.hours, machine, worked, work + task.delay) + task.wait
    return 0


@kernel
def _place_in_queue(board: Board, number: int, origin: int, free: int) -> int:
    shop, task, own = board.shop, board.network.tasks[unsigned(number)], board.placements[unsigned(number)]
    option, slot, least = task.first_option, Placement(0, 0, 0, 0, 0, 0), 1e300
    for other in range(task.first_option, task.stop_option):
        drive = _carrying(board, origin, other)
        its_slot = _first_slot(board, task.step, other, free + drive)
        price = board.option_prices[unsigned(other)] + board.drive_price * drive
        if board.rules.has_crews and its_slot.end + price < least:
            its_slot = _with_crews(board, task.step, other, its_slot)
        price += its_slot.end + board.setup_price * its_slot.setup
        if price < least:
            option, slot, least = other, its_slot, price
    drive = _carrying(board, origin, option)
    own.option, own.place, own.pickup = option, shop.option_place[unsigned(option)], _book_vehicle(board, free, drive)
    own.ready = own.pickup + drive
    if own.ready > slot.start:
        slot = _manned_slot(board, task.step, option, own.ready)
    own.start, own.done = slot.start, slot.end + task.wait
    _book_operation(board, option, slot)
    costs = board.rules.objective
    of_option = costs.energy * shop.option_energy[option] + costs.processing * shop.option_time[option]
    return signed(costs.driving * drive + costs.setting_up * slot.setup + of_option)


@routine
def _manned_slot(board: Board, step: int, option: int, ready: int) -> Placement:
    return _with_crews(board, step, option, _first_slot(board, step, option, ready))


@kernel
def _carrying(board: Board, origin: int, option: int) -> int:
    target = board.shop.option_place[unsigned(option)]
    return signed(board.shop.travel[unsigned(origin), target] + board.handling) if origin != target else 0


@kernel
def _first_slot(board: Board, step: int, option: int, ready: int) -> Placement:
    """On the option's machine, with room for the set-ups before and after it."""
    shop, rules, hours = board.shop, board.rules, board.hours
    machine, time = signed(shop.option_machine[unsigned(option)]), shop.option_time[unsigned(option)]
    table, family = rules.tables[unsigned(machine)], rules.families[unsigned(machine), rules.family_of[unsigned(step)]]
    soonest = open_time_at(hours, machine, ready)
    index, setup_before, setup_after = first_gap_until(board.gaps, machine, soonest + time), 0, 0
    while True:
        gap = board.gaps.gaps[unsigned(index)]
        if gap.closes - gap.opens >= time:
            if family:
                setup_before = rules.setups[unsigned(table.first + gap.before * table.width + family)]
                setup_after = rules.setups[unsigned(table.first + family * table.width + gap.after)]
            worked = unbroken_start(hours, machine, max(soonest, gap.opens + setup_before), time)
            if worked + time + setup_after <= gap.closes:
                break
        index += 1
    saved = rules.setups[unsigned(table.first + gap.before * table.width + gap.after)]
    end = end_of(hours, machine, worked, time)
    added = setup_before + setup_after - saved
    return Placement(index, worked, moment_of(hours, machine, worked), end, signed(family), added)


@kernel
def _members(board: Board, first_clock: int, last_clock: int) -> tuple[int, int]:
    first = board.shop.machines + first_clock - board.rules.first_member
    return first, first + last_clock + 1 - first_clock


@routine
def _with_crews(board: Board, step: int, option: int, slot: Placement) -> Placement:
    """From that slot on, the first in which each of its crews has a member for it."""
    while True:
        manned, time = slot.start, board.shop.option_time[unsigned(option)]
        for crew in crews_held(board.rules, option):
            first, stop = _members(board, crew.first, crew.last)
            manned = max(manned, first_member_free(board.gaps, first, stop, slot.start, slot.end, time)[2])
        if manned == slot.start:
            return slot
        slot = _first_slot(board, step, option, manned)


@kernel
def _book_operation(board: Board, option: int, slot: Placement) -> None:
    machine, time = signed(board.shop.option_machine[unsigned(option)]), board.shop.option_time[unsigned(option)]
    book(board.gaps, machine, slot.gap, slot.worked, slot.worked + time, slot.family)
    if board.rules.has_crews:
        for crew in crews_held(board.rules, option):
            first, stop = _members(board, crew.first, crew.last)
            member, gap, _ = first_member_free(board.gaps, first, stop, slot.start, slot.end, time)
            book(board.gaps, member, gap, slot.start, slot.end, 0)


@kernel
def _book_vehicle(board: Board, free: int, drive: int) -> int:
    """Returns the pickup."""
    first, stop, time = board.first_vehicle, len(board.gaps.resources), board.approach + drive
    if first == stop or not drive:
        return free
    sets_off = max(0, free - board.approach)
    vehicle, gap, sets_off = first_member_free(board.gaps, first, stop, sets_off, sets_off + time, time)
    book(board.gaps, vehicle, gap, sets_off, sets_off + time, 0)
    return sets_off + board.approach
