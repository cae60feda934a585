"""Enters a path that the search has found into the book, and chooses where the vehicle waits for its job."""

from agvshop.heuristics.kernel.arrays import signed
from agvshop.heuristics.traffic.paths import (
    ANYWHERE,
    AT_THE_PICKUP,
    AT_THE_QUIETEST,
    AT_THE_START,
    IN_A_BAY,
    NO_LABEL,
    OFF_THE_PATH,
    POLITE,
    TO_CHARGER,
    TO_DELIVERY,
    TO_PICKUP,
    TO_REST,
    Errand,
    RouterState,
    charge_at,
    find_path,
    giving_way,
    label_at,
)
from agvshop.heuristics.traffic.reservations import (
    FOR_GOOD,
    IS_FULL,
    NOBODY,
    VISITS,
    driver_of,
    enter,
    first_free_departure,
    is_tail_clear,
    resting_node,
    return_to,
    set_bookmark,
    strike_out,
    visit_at,
)
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import kernel, routine


@routine
def send(routing: RouterState, errand: Errand) -> bool:
    """Whether there is a path. If so, it replaces the vehicle's tail, and the vehicle yields no longer."""
    last, book, driver = find_path(routing, errand), routing.book, driver_of(routing.book, errand.vehicle)
    if last == NO_LABEL:
        return False
    count = _count_stops(routing, last)
    if book.counts[VISITS] + count > len(book.visits):
        book.counts[IS_FULL] = True
        return False
    rank = signed(driver.anchor_rank)
    _write_stops(routing, errand, last, count)
    if errand.stage != TO_REST:
        trip = routing.trips[errand.step]
        _put_off_driving(routing, errand, trip.at_charger - rank, trip.at_pickup - rank)
    _replace_tail(routing, errand.vehicle, rank, count)
    driver.yields = False
    return True


@kernel
def _count_stops(routing: RouterState, number: int) -> int:
    count, label = 1, label_at(routing.labels, number)
    while label.parent != NO_LABEL:
        parent = label_at(routing.labels, label.parent)
        count, label = count + (parent.stage == label.stage), parent
    return count


@kernel
def _write_stops(routing: RouterState, errand: Errand, last: int, count: int) -> None:
    """Also notes how the trip was driven, and makes its delivery the vehicle's anchor."""
    driver, label = driver_of(routing.book, errand.vehicle), label_at(routing.labels, last)
    trip, rank, index, departure = routing.trips[errand.step], signed(driver.anchor_rank), count - 1, FOR_GOOD
    driver.tail_drive = label.driven
    if errand.stage != TO_REST:
        trip.ready, trip.charger, trip.plug, trip.at_charger = errand.ready, errand.charger, 0, rank
    while True:
        stop = routing.stops[index]
        stop.node, stop.arrival, stop.departure, stop.closes = label.node, label.time, departure, label.closes
        if label.parent == NO_LABEL:
            return
        parent = label_at(routing.labels, label.parent)
        if parent.stage == label.stage:
            index, departure = index - 1, label.left
        elif parent.stage == TO_CHARGER:
            trip.plug, trip.plugged, trip.charge = charge_at(routing, errand, parent)
            trip.at_charger = rank + index
        elif parent.stage == TO_PICKUP:
            trip.pickup, trip.driven_empty, trip.at_pickup = max(parent.time, errand.ready), parent.driven, rank + index
        elif parent.stage == TO_DELIVERY:
            trip.delivery, trip.driven, trip.at_delivery = label.time, label.driven, rank + index
            driver.free, driver.level, driver.anchor_rank = label.time, label.level, rank + index
            driver.tail_drive -= label.driven
        label = parent


@kernel
def _put_off_driving(routing: RouterState, errand: Errand, first: int, last: int) -> None:
    """A vehicle that is early for its job waits at one of these stops, and drives the rest just in time."""
    stops, latest = routing.stops, routing.trips[errand.step].pickup
    for index in range(last - 1, _waiting_stop(routing, errand, first, last) - 1, -1):
        here, there = stops[index], stops[index + 1]
        drive = there.arrival - here.departure
        latest = min(latest - drive, here.closes)
        free = first_free_departure(routing.floor, routing.book, errand.vehicle, here.node, there.node, latest, drive)
        if latest <= here.departure or free != latest:
            return
        here.departure, there.arrival = latest, latest + drive


@kernel
def _waiting_stop(routing: RouterState, errand: Errand, first: int, last: int) -> int:
    choice, stops, bustle = errand.style & 3, routing.stops, routing.floor.bustle
    if choice in (AT_THE_START, AT_THE_PICKUP):
        return first if choice == AT_THE_START else last
    if choice != AT_THE_QUIETEST:
        return first + (errand.style >> 4) % (last - first + 1)
    chosen, latest = last, routing.trips[errand.step].pickup
    for index in range(last - 1, first - 1, -1):
        latest -= stops[index + 1].arrival - stops[index].departure
        if stops[index].closes >= latest and bustle[stops[index].node] <= bustle[stops[chosen].node]:
            chosen = index
    return chosen


@kernel
def _replace_tail(routing: RouterState, vehicle: int, rank: int, count: int) -> None:
    """The old anchor, which has this rank, is written anew too, since its departure changes."""
    book, driver = routing.book, driver_of(routing.book, vehicle)
    number, anchor = signed(driver.last), signed(driver.anchor)
    while number != anchor:
        strike_out(book, number)
        number = signed(visit_at(book, number).before)
    strike_out(book, anchor)
    for index in range(count):
        number, stop = book.counts[VISITS] + index, routing.stops[index]
        visit = visit_at(book, number)
        copy_record(visit_at(book, anchor), visit)
        visit.departure = stop.departure
        if index:
            visit.node, visit.arrival, visit.rank, visit.before = stop.node, stop.arrival, rank + index, number - 1
            visit.source, visit.left = routing.stops[index - 1].node, routing.stops[index - 1].departure
        enter(book, number)
    driver.anchor, driver.last = book.counts[VISITS] + driver.anchor_rank - rank, number
    book.counts[VISITS] += count


# Gets one vehicle through, by moving the idle ones out of its way. Each try either succeeds or changes nothing.

MOST_FIRST_MOVERS = 6


@kernel
def let_yield(routing: RouterState, does: bool) -> None:
    for vehicle in range(len(routing.rules.vehicles)):
        driver_of(routing.book, vehicle).yields = does


@routine
def push_through(routing: RouterState, errand: Errand) -> bool:
    """It drives as if no idle vehicle were there, and those then dodge. One that cannot is sent off first."""
    set_bookmark(routing.book, routing.before_errand)
    if errand.style & POLITE:
        let_yield(routing, False)
        if send(routing, errand):
            return True
    for count in range(MOST_FIRST_MOVERS + 1):
        let_yield(routing, True)
        is_sent = _send_first_movers(routing, count, errand.style) and send(routing, errand)
        trapped = dodge(routing, errand.style) if is_sent else NOBODY
        if is_sent and trapped == NOBODY:
            return True
        if is_sent:
            _mark_path(routing, errand.vehicle, is_first=count == 0)
        return_to(routing.book, routing.before_errand)
        if not is_sent:
            break
        routing.first_movers[count] = trapped
    let_yield(routing, False)
    return send(routing, errand)


@kernel
def _send_first_movers(routing: RouterState, count: int, style: int) -> bool:
    """The one that was trapped last goes first."""
    for turn in range(count - 1, -1, -1):
        if not send(routing, giving_way(routing, routing.first_movers[turn], OFF_THE_PATH, style)):
            return False
    return True


@routine
def dodge(routing: RouterState, style: int) -> int:
    """Each yielding vehicle that is now in the way gets another tail. Returns one that finds none, or NOBODY."""
    vehicle = 0
    while vehicle < len(routing.rules.vehicles):
        if driver_of(routing.book, vehicle).yields and not is_tail_clear(routing.floor, routing.book, vehicle):
            if not send(routing, giving_way(routing, vehicle, ANYWHERE, style)):
                return vehicle
            vehicle = 0  # Its new tail may displace one that was clear.
        else:
            vehicle += 1
    return NOBODY


@kernel
def _mark_path(routing: RouterState, vehicle: int, is_first: bool) -> None:
    if is_first:
        for node in range(len(routing.is_on_path)):
            routing.is_on_path[node] = False
    visit = visit_at(routing.book, driver_of(routing.book, vehicle).last)
    while visit.rank > routing.before_errand.drivers[vehicle].anchor_rank:
        routing.is_on_path[signed(visit.node)] = True
        visit = visit_at(routing.book, visit.before)


@routine
def clear_the_floor(routing: RouterState, errand: Errand) -> bool:
    """The last resort: one by one, the others leave its path, or else all go to the bays.

    The vehicle that is nearest to a bay always has a free way there. So with a bay, only a battery can make this fail.
    """
    set_bookmark(routing.book, routing.before_errand)
    let_yield(routing, False)
    for rests in (OFF_THE_PATH, IN_A_BAY):
        has_moved = True
        while has_moved:
            has_moved = False
            for vehicle in range(len(routing.rules.vehicles)):
                node = resting_node(routing.book, vehicle)
                if not routing.floor.is_bay[node] and (rests == IN_A_BAY or routing.is_on_path[node]):
                    has_moved |= send(routing, giving_way(routing, vehicle, rests, errand.style))
        if send(routing, errand):
            return True
    return_to(routing.book, routing.before_errand)
    return False
