"""Moves that rearrange routes and charges."""

from agvshop.heuristics.annealing.moves.draws import some_followers
from agvshop.heuristics.annealing.moves.edits import exchange_vehicles, find, relocate, touch
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.arrays import signed
from agvshop.heuristics.kernel.events import TRIP, at
from agvshop.heuristics.kernel.randomness import Random, below, other_than
from agvshop.runtime.kernels import kernel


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
