"""Safe-interval path planning (Phillips and Likhachev, 2011): A* over the free windows of time at the nodes.

One search covers a whole errand: to a charger, to the pickup, to the delivery, and on to a node where the vehicle can
stand for ever. It finds the earliest delivery from which there is such a way out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.kernel.arrays import Records, Rules, Ticks, signed, unsigned
from agvshop.heuristics.kernel.vehicles import first_free_plug
from agvshop.heuristics.traffic.floor import Floor
from agvshop.heuristics.traffic.reservations import (
    FOR_GOOD,
    Bookmark,
    ReservationTable,
    driver_of,
    first_free_departure,
    interval_at,
    interval_before,
    record_type,
    visit_at,
)
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import kernel, routine

# The labels of one path search, with their queue, and the best that each free window has seen.

# A vehicle that can be at a node from `time` until the window `closes`, having `left` its parent's node then.
# Labels are taken by the time of `delivery`, then by `effort`, then by `tie`; all three count what is yet to come.
LABEL = record_type("delivery effort tie time closes left level driven nuisance", "node window stage parent")
SEEN = record_type("search key time driven")
SEARCHES, MADE, QUEUED = range(3)  # in `counts`
NO_LABEL = -1
Label = Any


class Labels(NamedTuple):
    labels: Records
    heap: NDArray[np.int32]
    seen: Records  # a hash table, at most half full
    counts: Ticks


def new_labels(nodes: int) -> Labels:
    room = 1 << (4096 + 32 * nodes).bit_length()
    return Labels(np.zeros(room, LABEL), np.zeros(room, np.int32), np.zeros(2 * room, SEEN), np.zeros(8, np.int64))


@kernel
def label_at(labels: Labels, number: int) -> Label:
    return labels.labels[unsigned(number)]


@kernel
def begin_search(labels: Labels) -> None:
    labels.counts[SEARCHES] += 1
    labels.counts[MADE] = labels.counts[QUEUED] = 0


@kernel
def has_room(labels: Labels) -> bool:
    return labels.counts[MADE] < len(labels.labels)  # type: ignore[no-any-return]


@kernel
def is_new_best(labels: Labels, key: int, time: int, driven: int) -> bool:
    """Whether it is the earliest in its window so far, or has driven the least. If so, that is noted."""
    mask = len(labels.seen) - 1
    slot = key * 7919 & mask
    while labels.seen[unsigned(slot)].search == labels.counts[SEARCHES]:
        seen = labels.seen[unsigned(slot)]
        if seen.key == key:
            is_better = time < seen.time or driven < seen.driven
            seen.time, seen.driven = min(time, seen.time), min(driven, seen.driven)
            return bool(is_better)
        slot = slot + 1 & mask
    seen = labels.seen[unsigned(slot)]
    seen.search, seen.key, seen.time, seen.driven = labels.counts[SEARCHES], key, time, driven
    return True


@kernel
def _goes_first(labels: Labels, number: int, rival: int) -> bool:
    one, other = label_at(labels, number), label_at(labels, rival)
    if one.delivery != other.delivery:
        return bool(one.delivery < other.delivery)
    return bool(one.effort < other.effort if one.effort != other.effort else one.tie < other.tie)


@kernel
def queue_newest(labels: Labels) -> None:
    """The label that has just been written at the position MADE."""
    number, gap, heap = labels.counts[MADE], labels.counts[QUEUED], labels.heap
    labels.counts[MADE], labels.counts[QUEUED] = number + 1, gap + 1
    while gap and _goes_first(labels, number, signed(heap[unsigned(gap - 1 >> 1)])):
        heap[unsigned(gap)], gap = heap[unsigned(gap - 1 >> 1)], gap - 1 >> 1
    heap[unsigned(gap)] = number


@kernel
def take_first(labels: Labels) -> int:
    heap, size = labels.heap, labels.counts[QUEUED] - 1
    first, last, gap = signed(heap[0]), signed(heap[unsigned(size)]), 0
    labels.counts[QUEUED] = size
    while 2 * gap + 1 < size:
        child = 2 * gap + 1
        child += child + 1 < size and _goes_first(
            labels, signed(heap[unsigned(child + 1)]), signed(heap[unsigned(child)])
        )
        if not _goes_first(labels, signed(heap[unsigned(child)]), last):
            break
        heap[unsigned(gap)], gap = heap[unsigned(child)], child
    heap[unsigned(gap)] = last
    return first


# What a vehicle is sent to do, and all that the router works on.

# The stages of an errand. One that begins at TO_REST only gives way.
TO_CHARGER, TO_PICKUP, TO_DELIVERY, TO_REST, AT_REST, STAGES = range(6)
# Where it may come to rest.
ANYWHERE, OFF_THE_PATH, IN_A_BAY = range(3)

# A trip's style is one byte of choices that no rule settles, and that the annealing varies.
# The lowest two bits say where it waits for its job, and the highest four shuffle paths that are equally good.
AT_THE_QUIETEST, AT_THE_START, AT_THE_PICKUP, ON_THE_WAY = range(4)
POLITE = 4  # It first tries to go round the vehicles that stand idle.
BOLD = 8  # It makes detours even if it must then charge sooner than planned.

# A node of a path as it is being booked. The vehicle may stay until the window `closes`.
STOP = record_type("node arrival departure closes")
# How a trip was driven. Each of the last three is a rank among its vehicle's visits.
ROUTED_TRIP = record_type(
    "ready charger plug plugged charge pickup delivery driven driven_empty at_charger at_pickup at_delivery"
)


class Errand(NamedTuple):
    vehicle: int
    speed: int
    stage: int  # the first
    charger: int  # counting from 1, or 0
    origin: int
    target: int
    ready: int
    reserve: int  # the battery that must be left after the delivery
    style: int
    rests: int
    step: int


class RouterState(NamedTuple):
    floor: Floor
    rules: Rules
    book: ReservationTable
    state: Ticks  # of the shop, with the times that traffic gives
    trips: Records  # for each step
    starts: Ticks  # likewise, of its operation
    styles: NDArray[np.uint8]  # likewise
    budgets: Ticks  # likewise: the battery that lasts from its delivery to the next charge that is planned
    # The rest is scratch.
    labels: Labels
    stops: Records
    is_on_path: NDArray[np.bool_]  # for each node
    before_errand: Bookmark
    first_movers: Ticks
    next_calls: Ticks  # for each vehicle, a place and the battery that it needs there


@kernel
def giving_way(routing: RouterState, vehicle: int, rests: int, style: int) -> Errand:
    return Errand(vehicle, routing.rules.vehicles[vehicle].speed, TO_REST, 0, 0, 0, 0, 0, style, rests, 0)


# Safe-interval path planning (Phillips and Likhachev, 2011): A* over the free windows of time at the nodes.


@routine
def find_path(routing: RouterState, errand: Errand) -> int:
    """Returns the path's last label, or NO_LABEL."""
    labels, driver = routing.labels, driver_of(routing.book, errand.vehicle)
    anchor = visit_at(routing.book, driver.anchor)
    gap = interval_at(routing.floor, routing.book, errand.vehicle, signed(anchor.node), anchor.arrival)
    if gap.closes < driver.free:
        return NO_LABEL
    begin_search(labels)
    first = label_at(labels, 0)
    first.node, first.window, first.stage, first.parent = anchor.node, gap.closed_by, errand.stage, NO_LABEL
    first.time, first.closes, first.level = driver.free, gap.closes, driver.level
    first.delivery = first.driven = first.nuisance = 0
    is_new_best(labels, STAGES * gap.closed_by + errand.stage, driver.free, 0)
    queue_newest(labels)
    while labels.counts[QUEUED] and has_room(labels):
        number = take_first(labels)
        if label_at(labels, number).stage == AT_REST:
            return number
        _end_stage(routing, errand, number)
        _drive_on(routing, errand, number)
    return NO_LABEL


@kernel
def place_of_charger(routing: RouterState, charger: int) -> int:
    return signed(routing.rules.chargers[unsigned(charger - 1)].place)


@kernel
def drive_to(routing: RouterState, speed: int, place: int, node: int) -> int:
    return signed(routing.floor.to_place[unsigned(speed), unsigned(place), unsigned(node)])


@kernel
def drive_between(routing: RouterState, speed: int, origin: int, target: int) -> int:
    return drive_to(routing, speed, target, signed(routing.floor.node_of[unsigned(origin)]))


@kernel
def charge_at(routing: RouterState, errand: Errand, label: Label) -> tuple[int, int, int]:
    """The plug, the start and the length of a charge, for a vehicle that has come to its charger."""
    own, charger = routing.rules.vehicles[errand.vehicle], routing.rules.chargers[errand.charger - 1]
    length = own.charge_time + (own.charge_ratio * (own.battery - label.level) + own.charge_rounding) // THOUSAND
    plug, start = first_free_plug(routing.state, charger.first_plug, charger.stop_plug, label.time, length)
    return plug, start, length


@kernel
def _child_of(routing: RouterState, parent: int) -> Label:
    """It counts only once it is offered."""
    child = label_at(routing.labels, routing.labels.counts[MADE])
    copy_record(label_at(routing.labels, parent), child)
    child.parent = parent
    return child


@kernel
def _end_stage(routing: RouterState, errand: Errand, number: int) -> None:
    floor, label, own = routing.floor, label_at(routing.labels, number), routing.rules.vehicles[errand.vehicle]
    time, level, node, nuisance = label.time, label.level, unsigned(label.node), label.nuisance
    if label.stage == TO_CHARGER and node == floor.node_of[place_of_charger(routing, errand.charger)]:
        _, start, length = charge_at(routing, errand, label)
        time, level = start + length, own.battery
    elif label.stage == TO_PICKUP and node == floor.node_of[errand.origin]:
        time = max(time, errand.ready) + own.handling
    elif label.stage == TO_REST and label.closes == FOR_GOOD and _may_rest(routing, errand, signed(node)):
        nuisance += floor.bustle[node] * (errand.stage == TO_REST)  # After a delivery it stays until it is in the way.
    elif not (label.stage == TO_DELIVERY and node == floor.node_of[errand.target]):
        return
    if time <= label.closes:
        child = _child_of(routing, number)
        child.stage, child.time, child.level, child.nuisance = label.stage + 1, time, level, nuisance
        _offer(routing, errand, child)


@kernel
def _may_rest(routing: RouterState, errand: Errand, node: int) -> bool:
    if errand.rests == ANYWHERE or routing.floor.is_bay[node]:
        return True
    return errand.rests != IN_A_BAY and not routing.is_on_path[node]


@kernel
def _drive_on(routing: RouterState, errand: Errand, number: int) -> None:
    floor, book, label, vehicle = routing.floor, routing.book, label_at(routing.labels, number), errand.vehicle
    origin = signed(label.node)
    for lane in range(signed(floor.first_lane[unsigned(origin)]), signed(floor.first_lane[unsigned(origin + 1)])):
        node = signed(floor.lane_target[unsigned(lane)])
        drive = floor.lane_times[unsigned(errand.speed), unsigned(lane)]
        latest = visit_at(book, visit_at(book, node).earlier)
        is_taken = latest.departure == FOR_GOOD and latest.vehicle != vehicle and not floor.is_bay[unsigned(node)]
        gap = interval_before(floor, book, vehicle, node, node)
        while gap.closes >= label.time + drive and has_room(routing.labels):
            left, last = max(label.time, gap.opens - drive), min(label.closes, gap.closes - drive)
            if left <= last and gap.opens < FOR_GOOD:
                left = first_free_departure(floor, book, vehicle, origin, node, left, drive)
                if left <= last:
                    child = _child_of(routing, number)
                    child.node, child.window, child.closes = node, gap.closed_by, gap.closes
                    child.left, child.time, child.level = left, left + drive, label.level - drive
                    child.driven, child.nuisance = label.driven + drive, label.nuisance + is_taken * floor.usual_lane
                    _offer(routing, errand, child)
            if gap.opened_by == node:
                break
            gap = interval_before(floor, book, vehicle, node, gap.opened_by)


@routine
def _offer(routing: RouterState, errand: Errand, label: Label) -> None:
    """It joins the queue if its battery can last, and no other has done as well."""
    own, speed, node = routing.rules.vehicles[unsigned(errand.vehicle)], errand.speed, signed(label.node)
    drive, needed = 0, 0
    if label.stage == TO_DELIVERY:
        drive = drive_to(routing, speed, errand.target, node)
        needed, label.delivery = drive + errand.reserve, label.time + drive
    elif label.stage < TO_DELIVERY:
        loaded = drive_between(routing, speed, errand.origin, errand.target)
        if label.stage == TO_PICKUP:
            drive = drive_to(routing, speed, errand.origin, node)
            needed, arrival = drive + loaded + errand.reserve, label.time + drive
        else:
            charger = place_of_charger(routing, errand.charger)
            needed = drive_to(routing, speed, charger, node)
            drive = needed + drive_between(routing, speed, charger, errand.origin)
            arrival = label.time + drive + own.charge_time
        drive, label.delivery = drive + loaded, max(arrival, errand.ready) + own.handling + loaded
    elif label.stage == TO_REST:
        needed = routing.floor.reserve[unsigned(speed), unsigned(node)]
        if errand.rests != ANYWHERE:  # Another vehicle is waiting for it to be gone.
            label.delivery = label.time
    key = STAGES * label.window + label.stage
    if label.level >= needed and is_new_best(routing.labels, key, label.time, label.driven):
        label.effort = label.driven + drive + label.nuisance
        label.tie = 16 * min(drive, 2**50) + ((node + 1) * (errand.style >> 4) * 40503 >> 7 & 15) - 16 * label.stage
        queue_newest(routing.labels)
