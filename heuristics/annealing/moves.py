"""The moves of the annealer. Each edits the trial list of a window, and says whether it found anything to try."""

from typing import NamedTuple

from agvshop.heuristics.annealing.edits import (
    exchange_vehicles,
    find,
    fit_vehicle,
    is_inside,
    job_neighbour,
    position_at,
    position_of,
    put,
    reassign,
    relocate,
    restore_needs,
    touch,
)
from agvshop.heuristics.annealing.window import NOWHERE, Weights, Window
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, indices, option_count, option_on, signed, unsigned
from agvshop.heuristics.kernel.events import BY_CREW, BY_RESOURCE, IDLE, TRIP, WORK, Event, at
from agvshop.heuristics.kernel.needs import EARLIER, LATER, linked
from agvshop.heuristics.kernel.randomness import Random, below, coin, other_than, uniform
from agvshop.heuristics.kernel.timing import clock_of
from agvshop.runtime.jit.kernels import kernel, routine

# The kinds of move, and how often each is drawn.

# The first four change a machine.
NEW_MACHINE, NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES = range(4)
REVERSE_ARC, JUMP_WORK, SWAP_WORK, SLIDE_JOB, JUMP_TRIP, SWAP_TRIPS = range(4, 10)
NEW_VEHICLE, FOLLOW_ON, CROSS_STRETCH, CROSS_REST, MOVE_CHARGE = range(10, 15)
WITH_TAILS, WITH_PRICES, WITH_ONLY_ORDERS = range(3)
Frequencies = tuple[int, int, int]


class MoveFrequencies(NamedTuple):
    """In the order of the moves' numbers. Each has one WITH_TAILS, one WITH_PRICES, and one WITH_ONLY_ORDERS to set."""

    new_machine: Frequencies = 32, 36, 0
    new_machine_and_turn: Frequencies = 10, 10, 0
    new_machines_in_job: Frequencies = 16, 9, 0
    trade_machines: Frequencies = 10, 7, 0
    reverse_arc: Frequencies = 0, 20, 36
    jump_work: Frequencies = 4, 5, 14
    swap_work: Frequencies = 4, 6, 4
    slide_job: Frequencies = 5, 4, 9
    jump_trip: Frequencies = 6, 5, 0
    swap_trips: Frequencies = 8, 10, 0
    new_vehicle: Frequencies = 8, 11, 0
    follow_on: Frequencies = 12, 13, 0
    cross_stretch: Frequencies = 8, 7, 0
    cross_rest: Frequencies = 8, 4, 0
    move_charge: Frequencies = 3, 3, 0


def menu_for(shop: ShopArrays, frequencies: MoveFrequencies, case: int) -> Indices:
    """Each move that can do anything in this shop, as often as it should be drawn. A job can always slide."""
    pointless = [*range(TRADE_MACHINES + 1)] if not len(shop.flexible_steps) else []
    pointless += [REVERSE_ARC] if case == WITH_TAILS else []
    pointless += [NEW_VEHICLE, CROSS_STRETCH, CROSS_REST] if shop.vehicles == 1 else []
    pointless += [MOVE_CHARGE] if not shop.chargers else []
    pointless += range(JUMP_TRIP, MOVE_CHARGE) if not shop.vehicles else []
    menu = [move for move, counts in enumerate(frequencies) if move not in pointless for _ in range(counts[case])]
    return indices(menu or [SLIDE_JOB])


# Random choices that several moves make.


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
def some_followers(random: Random) -> int:
    return max(0, below(random, 8) - 4)


# Moves that put operations on other machines.


@kernel
def change_machine(
    window: Window, position: int, direction: int, move: int, weights: Weights, allowance: float, random: Random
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
        if weights.energy:
            added += weights.energy * _added_energy(window, step, option)
        is_possible, processing, carrying = reassign(window, step, option)
        if not is_possible:
            return False
        added += (
            weights.processing * processing + (weights.driving + weights.energy * window.shop.driving_power) * carrying
        )
    if added > allowance:
        return False

    refit = coin(random)
    for index in range(count if window.shop.vehicles else 0):
        step = changes[index][0]
        for trip in (position_of(window, 2 * step), job_neighbour(window, 2 * step + 1, 1)):
            _refit(window, trip, refit, random)
        for unloading in linked(window.shop, 2 * step + 1, EARLIER):
            _refit(window, position_of(window, signed(unloading) - 1), refit, random)
    if neighbour != NOWHERE and (move == NEW_MACHINE_AND_TURN or coin(random)):
        relocate(window, position, neighbour, below(random, 2), refit, random)
    return True


@kernel
def _added_energy(window: Window, step: int, option: int) -> int:
    shop, machine = window.shop, signed(at(window.trial, position_of(window, 2 * step + 1)).resource)
    return signed(shop.option_energy[option] - shop.option_energy[option_on(shop, step, machine)])


@kernel
def _refit(window: Window, trip: int, is_wanted: bool, random: Random) -> None:
    """A trip that was idle has no vehicle yet."""
    if trip != NOWHERE and (is_wanted or at(window.events, trip).kind == IDLE):
        fit_vehicle(window, trip, NOWHERE, random)


@kernel
def second_change(
    window: Window, work: Event, option: int, direction: int, neighbour: int, random: Random
) -> tuple[int, int]:
    """A step and option to go with a change of machine: `neighbour` makes room, or else the job's next step follows."""
    shop = window.shop
    position, machine = neighbour, signed(work.resource)
    if neighbour == NOWHERE:
        position = job_neighbour(window, signed(work.number), 2 * direction)
        machine = signed(shop.option_machine[option])
        if not is_inside(window, position) or at(window.events, position).kind != WORK:
            return NOWHERE, NOWHERE
    partner = at(window.events, position)
    step = signed(partner.number >> 1)
    fitting = option_on(shop, step, machine)
    return step, other_option(shop, partner, random) if fitting == NOWHERE or below(random, 3) == 0 else fitting


@kernel
def other_option(shop: ShopArrays, work: Event, random: Random) -> int:
    step = signed(work.number >> 1)
    first, count = signed(shop.first_option[step]), option_count(shop, step)
    if count == 1:
        return NOWHERE
    return first + other_than(random, count, option_on(shop, step, signed(work.resource)) - first)


# Moves that change the order on a machine, on a route, or among jobs.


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
        relocate(window, position, target, some_followers(random), event.kind == WORK and coin(random), random)
    return new_vehicle or target != NOWHERE


@kernel
def reverse_arc(window: Window, position: int) -> bool:
    """An operation that waited for its machine or a crew overtakes the one that had it, and no other order changes.

    So whatever lies between them in the list, and waits for the one that is overtaken, goes behind with it.
    """
    late = at(window.events, position)
    first = _held_up_by(window, position)
    if first == NOWHERE:
        return False
    touch(window, first)
    touch(window, position)
    window.span[0].stamp += 1
    stamp, waiting, free, count = window.span[0].stamp, window.stamps, first, 0
    waiting[at(window.events, first).slot] = stamp
    for source in range(first, position + 1):
        event = at(window.events, source)
        job = unsigned(event.slot)
        resource = clock_of(window.shop, event) if source < position or late.held_by == BY_CREW else job
        if waiting[job] == stamp or waiting[resource] == stamp:
            waiting[job] = waiting[resource] = stamp
            window.held_back[count], count = source, count + 1
        else:
            put(window, event, free)
            free += 1
    for index in range(count):
        put(window, at(window.events, window.held_back[index]), free + index)
    if window.shop.has_needs:
        restore_needs(window, signed(LATER))
    return bool(waiting[late.slot] != stamp)


@kernel
def _held_up_by(window: Window, position: int) -> int:
    """Nobody notes who had a crew's member, so it is taken to be the last operation that ended just then."""
    late = at(window.events, position)
    if late.held_by == BY_RESOURCE:
        return find(window, position, -1, WORK, signed(late.resource))
    for earlier in range(position - 1 if late.held_by == BY_CREW else NOWHERE, window.span[0].first - 1, -1):
        event = at(window.events, earlier)
        if event.kind == WORK and event.start + event.duration == late.start:
            return earlier
    return NOWHERE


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
        time, followers, refit = late.start, some_followers(random), is_work and coin(random)
        relocate(window, other, position, followers, refit, random)
        late.start = max(late.start, time)  # Whatever now stands there tells the other where in time it lands.
        if position_of(window, number) < other:
            relocate(window, position_of(window, number), other, followers, refit, random)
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


# Moves that rearrange routes and charges.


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
        relocate(window, position, partner if is_short_of_it else beyond, some_followers(random), False, random)
    return True


@kernel
def cross_routes(window: Window, position: int, all_the_rest: bool, random: Random) -> bool:
    """Two vehicles exchange a stretch of their routes, or all the rest."""
    vehicles, stop, continuations = window.shop.vehicles, window.span[0].stop, window.trial_continuations
    one = signed(at(window.trial, position).resource)
    other = other_than(random, vehicles, one)
    if all_the_rest:
        continuations[one], continuations[other] = continuations[other], continuations[one]
    else:
        stop = min(stop, position + 2 + below(random, 10 * vehicles))
    exchange_vehicles(window, one, other, position, stop)
    return True


@kernel
def move_charge(window: Window, position: int, direction: int, random: Random) -> bool:
    """Drop a trip's wish to charge first, or give it that wish, taken from a trip nearby if one has it."""
    trip, chargers = touch(window, position), window.shop.chargers
    if trip.wants_charge:
        trip.wants_charge = 0
        return True
    trip.wants_charge = 1 if chargers == 1 else 1 + below(random, chargers)
    for _ in range(3):
        position = find(window, position, direction, TRIP, signed(trip.resource))
        if position == NOWHERE:
            break
        if at(window.trial, position).charged:
            touch(window, position).wants_charge = 0
            break
    return bool(trip.charged != trip.wants_charge)


# The neighbourhood. A move edits the trial list, and says whether it found anything to try.


@kernel
def some_subject(window: Window, move: int, random: Random) -> int:
    """The position of an event that this kind of move can start from."""
    return some_event(window, WORK if move <= SWAP_WORK else TRIP, random)


@routine
def make_move(
    window: Window, move: int, position: int, weights: Weights, allowance: float, reach: float, random: Random
) -> bool:
    """`allowance` is the most that a change of machine may add to the cost of processing and carrying."""
    direction = 2 * below(random, 2) - 1
    if move == SLIDE_JOB:
        return slide_job(window, direction, reach, random)
    if position == NOWHERE:
        return False
    if move <= TRADE_MACHINES:
        return change_machine(window, position, direction, move, weights, allowance, random)
    if move == REVERSE_ARC:
        return reverse_arc(window, position)
    if move in (JUMP_WORK, JUMP_TRIP, NEW_VEHICLE):
        return jump(window, position, direction, move == NEW_VEHICLE, random)
    if move in (SWAP_WORK, SWAP_TRIPS):
        return swap(window, position, random)
    if move == FOLLOW_ON:
        return follow_on(window, position, direction, random)
    if move == MOVE_CHARGE:
        return move_charge(window, position, direction, random)
    return cross_routes(window, position, move == CROSS_REST, random)
