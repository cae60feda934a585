"""The neighbourhood. A move edits the trial list, and says whether it found anything to try."""

import numpy as np

from agvshop.heuristics.annealing.edits import (
    NOWHERE,
    exchange_vehicles,
    find,
    fit_vehicle,
    is_inside,
    job_neighbour,
    position_at,
    position_of,
    reassign,
    relocate,
    touch,
)
from agvshop.heuristics.annealing.events import IDLE, TRIP, WORK, Event, at
from agvshop.heuristics.annealing.window import Window
from agvshop.heuristics.arrays import NEVER, ShopArrays, option_count
from agvshop.heuristics.compiling import kernel, routine
from agvshop.heuristics.randomness import Random, below, other_than, uniform


@kernel
def coin(random: Random) -> bool:
    return below(random, 2) == 0


@kernel
def either_way(random: Random) -> int:
    return 2 * below(random, 2) - 1


@kernel
def some_event(window: Window, kind: int, random: Random) -> int:
    span = window.span[0]
    for _ in range(8):
        position = span.first + below(random, span.stop - span.first)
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
def option_on(shop: ShopArrays, step: int, machine: int) -> int:
    for option in range(shop.first_option[step], shop.first_option[step + 1]):
        if shop.option_machine[option] == machine:
            return np.int64(option)
    return NOWHERE


@kernel
def other_option(shop: ShopArrays, work: Event, random: Random) -> int:
    step = np.int64(work.number >> 1)
    first, count = np.int64(shop.first_option[step]), option_count(shop, step)
    if count == 1:
        return NOWHERE
    return first + other_than(random, count, option_on(shop, step, np.int64(work.resource)) - first)


@kernel
def jump(window: Window, kind: int, random: Random) -> bool:
    """An event overtakes its neighbours on its machine or vehicle."""
    position = some_event(window, kind, random)
    if position == NOWHERE:
        return False
    target = some_neighbour(window, position, either_way(random), np.int64(at(window.trial, position).resource), random)
    if target == NOWHERE:
        return False
    relocate(window, position, target, below(random, 2) * below(random, 4), kind == WORK and coin(random), random)
    return True


@kernel
def swap(window: Window, kind: int, random: Random) -> bool:
    """Two operations on a machine, or two trips, take each other's places."""
    position = some_event(window, kind, random)
    if position == NOWHERE:
        return False
    resource = np.int64(at(window.trial, position).resource)
    rival = resource if kind == WORK else below(random, window.shop.vehicles)
    other = some_neighbour(window, position, 1, rival, random)
    if other == NOWHERE:
        return False
    early, late = touch(window, position), touch(window, other)
    early.resource, late.resource = rival, resource
    early.wants_charge, late.wants_charge = late.wants_charge, early.wants_charge
    if rival == resource or coin(random):
        number, time, escorts = np.int64(early.number), late.start, below(random, 2) * below(random, 4)
        refit = kind == WORK and coin(random)
        relocate(window, other, position, escorts, refit, random)
        position = position_of(window, number)
        at(window.trial, other).start = max(at(window.trial, other).start, time)
        if position < other:
            relocate(window, position, other, escorts, refit, random)
    return True


@kernel
def change_machine(window: Window, variant: int, guide, allowance: float, random: Random) -> bool:
    shop, position = window.shop, some_event(window, WORK, random)
    option = NOWHERE if position == NOWHERE else other_option(shop, at(window.trial, position), random)
    if option == NOWHERE:
        return False
    work = at(window.trial, position)
    step, old, new = np.int64(work.number >> 1), np.int64(work.resource), np.int64(shop.option_machine[option])
    direction = either_way(random)
    neighbour = some_neighbour(window, position, direction, new, random) if variant & 1 else NOWHERE
    partner = partner_option = NOWHERE
    if variant == 2 and job_neighbour(window, 2 * step + (direction > 0), direction) != NOWHERE:
        partner = step + direction
        partner_option = option_on(shop, partner, new)
        if partner_option == NOWHERE or coin(random):
            partner_option = other_option(shop, at(window.events, position_of(window, 2 * partner + 1)), random)
    elif variant == 3 and neighbour != NOWHERE:
        partner = np.int64(at(window.trial, neighbour).number >> 1)
        partner_option = option_on(shop, partner, old)
        if partner_option == NOWHERE or below(random, 4) == 0:
            partner_option = other_option(shop, at(window.trial, neighbour), random)
    if variant >= 2 and partner_option == NOWHERE:
        return False
    changes = ((step, option), (partner, partner_option))
    added = 0.0
    for index in range(1 + (variant >= 2)):
        is_possible, processing, carrying = reassign(window, changes[index][0], changes[index][1])
        if not is_possible:
            return False
        added += guide.processing * processing + guide.driving * carrying
    if added > allowance:
        return False
    refit = coin(random)
    for index in range(1 + (variant >= 2)):
        changed = changes[index][0]
        for trip in (position_of(window, 2 * changed), job_neighbour(window, 2 * changed + 1, 1)):
            if trip != NOWHERE and (refit or at(window.events, trip).kind == IDLE):
                fit_vehicle(window, trip, NOWHERE, random)
    if neighbour != NOWHERE and (variant == 1 or coin(random)):
        relocate(window, position, neighbour, below(random, 2), refit, random)
    return True


@kernel
def change_vehicle(window: Window, random: Random) -> bool:
    position = some_event(window, TRIP, random)
    if position == NOWHERE or window.shop.vehicles == 1:
        return False
    fit_vehicle(window, position, np.int64(at(window.trial, position).resource), random)
    if coin(random):
        target = some_neighbour(window, position, either_way(random), np.int64(at(window.trial, position).resource), random)
        if target != NOWHERE:
            relocate(window, position, target, below(random, 2) * below(random, 3), False, random)
    return True


@kernel
def cross_routes(window: Window, to_the_end: bool, random: Random) -> bool:
    """Two vehicles exchange a stretch of their routes, or all the rest."""
    shop, span, position = window.shop, window.span[0], some_event(window, TRIP, random)
    if position == NOWHERE or shop.vehicles == 1:
        return False
    one = np.int64(touch(window, position).resource)
    other = other_than(random, shop.vehicles, one)
    stop = span.stop if to_the_end else min(span.stop, position + 2 + below(random, 10 * shop.vehicles))
    exchange_vehicles(window, one, other, position, stop)
    if to_the_end:
        sequels = window.trial_sequels
        sequels[one], sequels[other] = sequels[other], sequels[one]
    return True


@kernel
def move_charge(window: Window, random: Random) -> bool:
    """Ask for a charge, drop the wish, or pass it on to a neighbouring trip."""
    position = some_event(window, TRIP, random)
    if position == NOWHERE or window.shop.battery == NEVER:
        return False
    trip, direction = touch(window, position), either_way(random)
    if trip.wants_charge:
        trip.wants_charge = 0
        return True
    trip.wants_charge = 1
    for _ in range(3):
        position = find(window, position, direction, TRIP, np.int64(trip.resource))
        if position == NOWHERE:
            break
        if at(window.trial, position).charged:
            touch(window, position).wants_charge = 0
            break
    return not trip.charged


@kernel
def slide_job(window: Window, reach: float, random: Random) -> bool:
    """A stretch of one job moves earlier or later as a whole."""
    span = window.span[0]
    position, direction = span.first + below(random, span.stop - span.first), either_way(random)
    time = at(window.trial, position).start + direction * (1 + int(reach * uniform(random) * uniform(random)))
    target = position_at(window, position, direction, time)
    if target == position:
        return False
    relocate(window, position, target, below(random, 8), coin(random), random)
    return True


@kernel
def follow_on(window: Window, random: Random) -> bool:
    """A trip moves right behind, or right before, a trip that leaves its vehicle nearby."""
    shop, span, position = window.shop, window.span[0], some_event(window, TRIP, random)
    if position == NOWHERE:
        return False
    trip, behind = at(window.trial, position), coin(random)
    reach = 8 + below(random, 8 * shop.vehicles + 40)
    low, high = max(span.first, position - reach), min(span.stop, position + reach)
    partner, least = NOWHERE, 2**62
    for _ in range(12):
        candidate = low + below(random, high - low)
        other = at(window.trial, candidate)
        empty = shop.travel[other.target, trip.origin] if behind else shop.travel[trip.target, other.origin]
        if (other.kind == TRIP) & (candidate != position) & (empty < least):
            partner, least = candidate, empty
    if partner == NOWHERE:
        return False
    vehicle, side = np.int64(at(window.trial, partner).resource), 1 if behind else -1
    beyond = find(window, partner, side, TRIP, vehicle)
    if beyond == position:
        return False
    touch(window, position).resource = vehicle
    if side * (partner - position) > 0:
        relocate(window, position, partner, below(random, 2) * below(random, 4), False, random)
    elif beyond != NOWHERE and side * (position - beyond) > 0:
        relocate(window, position, beyond, below(random, 2) * below(random, 4), False, random)
    return True


@routine
def make_move(window: Window, move: int, guide, allowance: float, random: Random) -> bool:
    if move < 2:
        return jump(window, WORK if move == 0 else TRIP, random)
    if move < 4:
        return swap(window, WORK if move == 2 else TRIP, random)
    if move < 8:
        return change_machine(window, move - 4, guide, allowance, random)
    if move == 8:
        return change_vehicle(window, random)
    if move < 11:
        return cross_routes(window, move == 10, random)
    if move == 11:
        return move_charge(window, random)
    if move == 12:
        return slide_job(window, guide.reach, random)
    return follow_on(window, random)
