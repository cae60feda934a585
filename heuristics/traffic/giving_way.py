"""Gets one vehicle through, by moving the idle ones out of its way. Each try either succeeds or changes nothing."""

from agvshop.heuristics.kernel.arrays import signed
from agvshop.heuristics.traffic.book import (
    NOBODY,
    driver_of,
    is_tail_clear,
    resting_node,
    return_to,
    set_bookmark,
    visit_at,
)
from agvshop.heuristics.traffic.booking import send
from agvshop.heuristics.traffic.errands import ANYWHERE, IN_A_BAY, OFF_THE_PATH, POLITE, Errand, RouterState, giving_way
from agvshop.runtime.kernels import kernel, routine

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
