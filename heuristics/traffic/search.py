"""Safe-interval path planning (Phillips and Likhachev, 2011): A* over the free windows of time at the nodes.

One search covers a whole errand: to a charger, to the pickup, to the delivery, and on to a node where the vehicle can
stand for ever. It finds the earliest delivery from which there is such a way out.
"""

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.kernel.arrays import signed, unsigned
from agvshop.heuristics.kernel.plugs import first_free_plug
from agvshop.heuristics.traffic.book import (
    FOR_GOOD,
    driver_of,
    first_free_departure,
    interval_at,
    interval_before,
    visit_at,
)
from agvshop.heuristics.traffic.errands import (
    ANYWHERE,
    AT_REST,
    IN_A_BAY,
    STAGES,
    TO_CHARGER,
    TO_DELIVERY,
    TO_PICKUP,
    TO_REST,
    Errand,
    RouterState,
)
from agvshop.heuristics.traffic.labels import (
    MADE,
    NO_LABEL,
    QUEUED,
    Label,
    begin_search,
    has_room,
    is_new_best,
    label_at,
    queue_newest,
    take_first,
)
from agvshop.runtime.intrinsics import copy_record
from agvshop.runtime.kernels import kernel, routine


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
        drive, latest = (
            floor.lane_times[unsigned(errand.speed), unsigned(lane)],
            visit_at(book, visit_at(book, node).earlier),
        )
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
