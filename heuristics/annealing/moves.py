"""The neighbourhood. A move edits the trial list, and says whether it found anything to try."""

from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.edits import (
    NOWHERE,
    exchange_vehicles,
    find,
    fit_vehicle,
    job_neighbour,
    position_at,
    position_of,
    reassign,
    relocate,
    touch,
)
from agvshop.heuristics.annealing.events import IDLE, TRIP, WORK, Event, at
from agvshop.heuristics.annealing.window import Window
from agvshop.heuristics.arrays import ShopArrays, option_count, signed
from agvshop.heuristics.compiling import kernel, routine
from agvshop.heuristics.randomness import Random, below, coin, other_than, uniform

# The first four change a machine. Those from FIRST_VEHICLE_MOVE on choose their own vehicles.
NEW_MACHINE, NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES = range(4)
JUMP_WORK, SWAP_WORK, SLIDE_JOB, JUMP_TRIP, SWAP_TRIPS = range(4, 9)
NEW_VEHICLE, FOLLOW_ON, CROSS_STRETCH, CROSS_REST, MOVE_CHARGE = range(9, 14)
FIRST_VEHICLE_MOVE = NEW_VEHICLE


@routine
def make_move(window: Window, move: int, prices: Prices, allowance: float, reach: float, random: Random) -> bool:
    """`allowance` is the most that a change of machine may add to the cost of processing and carrying."""
    position = some_event(window, WORK if move <= SWAP_WORK else TRIP, random)
    direction = 2 * below(random, 2) - 1
    if move == SLIDE_JOB:
        return slide_job(window, direction, reach, random)
    if position == NOWHERE:
        return False
    if move <= TRADE_MACHINES:
        return change_machine(window, position, direction, move, prices, allowance, random)
    if move in (JUMP_WORK, JUMP_TRIP, NEW_VEHICLE):
        return jump(window, position, direction, move == NEW_VEHICLE, random)
    if move in (SWAP_WORK, SWAP_TRIPS):
        return swap(window, position, random)
    if move == FOLLOW_ON:
        return follow_on(window, position, direction, random)
    if move == MOVE_CHARGE:
        return move_charge(window, position, direction)
    return cross_routes(window, position, move == CROSS_REST, random)


@kernel
def some_event(window: Window, kind: int, random: Random) -> int:
    span = window.span[0]
    for _ in range(8):
        position: int = span.first + below(random, span.stop - span.first)
        if at(window.trial, position).kind == kind:
            return position
    return NOWHERE


@kernel
def some_neighbour(window: Window, position: int, direction: int, resource: int, random: Random) -> int:
    """An event of the same kind on the given resource: mostly the nearest, and ever less often a farther one."""
    kind, found = at(window.trial, position).kind, NOWHERE
    while True:
        position = find(window, position, direction, kind, resource)
        if position == NOWHERE:
            return found
        found = position
        if coin(random):
            return found


@kernel
def some_escorts(random: Random) -> int:
    return max(0, below(random, 8) - 4)


@kernel
def option_on(shop: ShopArrays, step: int, machine: int) -> int:
    for option in range(signed(shop.first_option[step]), signed(shop.first_option[step + 1])):
        if shop.option_machine[option] == machine:
            return option
    return NOWHERE


@kernel
def other_option(shop: ShopArrays, work: Event, random: Random) -> int:
    step = signed(work.number >> 1)
    first, count = signed(shop.first_option[step]), option_count(shop, step)
    if count == 1:
        return NOWHERE
    return first + other_than(random, count, option_on(shop, step, signed(work.resource)) - first)


@kernel
def jump(window: Window, position: int, direction: int, new_vehicle: bool, random: Random) -> bool:
    """An event overtakes its neighbours on its machine or vehicle. A trip may change its vehicle first, or instead."""
    event = at(window.trial, position)
    if new_vehicle:
        fit_vehicle(window, position, signed(event.resource), random)
        if coin(random):
            return True
    target = some_neighbour(window, position, direction, signed(event.resource), random)
    if target != NOWHERE:
        relocate(window, position, target, some_escorts(random), event.kind == WORK and coin(random), random)
    return new_vehicle or target != NOWHERE


@kernel
def swap(window: Window, position: int, random: Random) -> bool:
    """Two operations on a machine take each other's places; two trips take each other's vehicles, or places too."""
    early = touch(window, position)
    resource, number, is_work = signed(early.resource), signed(early.number), early.kind == WORK
    rival = resource if is_work else below(random, window.shop.vehicles)
    other = some_neighbour(window, position, 1, rival, random)
    if other == NOWHERE:
        return False
    late = touch(window, other)
    early.resource, late.resource = rival, resource
    early.wants_charge, late.wants_charge = late.wants_charge, early.wants_charge
    if rival == resource or coin(random):
        time, escorts, refit = late.start, some_escorts(random), is_work and coin(random)
        relocate(window, other, position, escorts, refit, random)
        late.start = max(late.start, time)  # Whatever now stands there tells the other where in time it lands.
        if position_of(window, number) < other:
            relocate(window, position_of(window, number), other, escorts, refit, random)
    return True


@kernel
def second_change(
    window: Window, work: Event, option: int, direction: int, neighbour: int, random: Random
) -> tuple[int, int]:
    """A step and option to go with a change of machine: `neighbour` makes room, or else the job's next step follows."""
    shop = window.shop
    position, machine = neighbour, signed(work.resource)
    if neighbour == NOWHERE:
        if job_neighbour(window, signed(work.number) - (direction < 0), direction) == NOWHERE:
            return NOWHERE, NOWHERE
        position, machine = (
            position_of(window, signed(work.number) + 2 * direction),
            signed(shop.option_machine[option]),
        )
    partner = at(window.events, position)
    step = signed(partner.number >> 1)
    fitting = option_on(shop, step, machine)
    return step, other_option(shop, partner, random) if fitting == NOWHERE or below(random, 3) == 0 else fitting


@kernel
def change_machine(
    window: Window, position: int, direction: int, move: int, prices: Prices, allowance: float, random: Random
) -> bool:
    work = at(window.trial, position)
    option = other_option(window.shop, work, random)
    if option == NOWHERE:
        return False
    neighbour = NOWHERE
    if move in (NEW_MACHINE_AND_TURN, TRADE_MACHINES):
        neighbour = some_neighbour(window, position, direction, signed(window.shop.option_machine[option]), random)
    first, count = (signed(work.number >> 1), option), 1 + (move >= NEW_MACHINES_IN_JOB)
    changes = (first, first if count == 1 else second_change(window, work, option, direction, neighbour, random))

    # Most changes add too much work to be accepted, and that is known before anything is timed.
    added = 0.0
    for index in range(count):
        step, option = changes[index]
        if option == NOWHERE:
            return False
        is_possible, processing, carrying = reassign(window, step, option)
        if not is_possible:
            return False
        added += prices.processing * processing + prices.driving * carrying
    if added > allowance:
        return False

    refit = coin(random)
    for index in range(count):
        step = changes[index][0]
        for trip in (position_of(window, 2 * step), job_neighbour(window, 2 * step + 1, 1)):
            if trip != NOWHERE and (refit or at(window.events, trip).kind == IDLE):
                fit_vehicle(window, trip, NOWHERE, random)
    if neighbour != NOWHERE and (move == NEW_MACHINE_AND_TURN or coin(random)):
        relocate(window, position, neighbour, below(random, 2), refit, random)
    return True


@kernel
def slide_job(window: Window, direction: int, reach: float, random: Random) -> bool:
    """A stretch of one job moves earlier or later as a whole."""
    span = window.span[0]
    position = span.first + below(random, span.stop - span.first)
    time = at(window.trial, position).start + direction * (1 + int(reach * uniform(random) * uniform(random)))
    target = position_at(window, position, direction, time)
    if target != position:
        relocate(window, position, target, below(random, 8), coin(random), random)
    return bool(target != position)


@kernel
def follow_on(window: Window, position: int, side: int, random: Random) -> bool:
    """A trip moves right behind (side 1) or right before (side -1) a trip that leaves little to drive between them."""
    shop, span, trip = window.shop, window.span[0], touch(window, position)
    radius = 8 + below(random, 8 * shop.vehicles + 40)
    low, high = max(span.first, position - radius), min(span.stop, position + radius)
    partner, least = NOWHERE, 2**62
    for _ in range(12):
        candidate = low + below(random, high - low)
        other = at(window.trial, candidate)
        empty = shop.travel[other.target, trip.origin] if side > 0 else shop.travel[trip.target, other.origin]
        if (other.kind == TRIP) & (candidate != position) & (empty < least):
            partner, least = candidate, empty
    if partner == NOWHERE:
        return False
    vehicle = signed(at(window.trial, partner).resource)
    beyond = find(window, partner, side, TRIP, vehicle)
    if beyond == position:
        return False
    trip.resource = vehicle
    is_short_of_it = side * (partner - position) > 0
    if is_short_of_it or (beyond != NOWHERE and side * (position - beyond) > 0):
        relocate(window, position, partner if is_short_of_it else beyond, some_escorts(random), False, random)
    return True


@kernel
def cross_routes(window: Window, position: int, all_the_rest: bool, random: Random) -> bool:
    """Two vehicles exchange a stretch of their routes, or all the rest."""
    vehicles, stop, sequels = window.shop.vehicles, window.span[0].stop, window.trial_sequels
    one = signed(at(window.trial, position).resource)
    other = other_than(random, vehicles, one)
    if all_the_rest:
        sequels[one], sequels[other] = sequels[other], sequels[one]
    else:
        stop = min(stop, position + 2 + below(random, 10 * vehicles))
    exchange_vehicles(window, one, other, position, stop)
    return True


@kernel
def move_charge(window: Window, position: int, direction: int) -> bool:
    """Drop a trip's wish to charge first, or give it that wish, taken from a trip nearby if one has it."""
    trip = touch(window, position)
    trip.wants_charge ^= 1
    if not trip.wants_charge:
        return True
    for _ in range(3):
        position = find(window, position, direction, TRIP, signed(trip.resource))
        if position == NOWHERE:
            break
        if at(window.trial, position).charged:
            touch(window, position).wants_charge = 0
            break
    return not trip.charged
