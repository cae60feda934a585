"""Moves that change the order on a machine, on a route, or among jobs."""

from agvshop.heuristics.annealing.moves.draws import some_followers, some_neighbour
from agvshop.heuristics.annealing.moves.edits import (
    find,
    fit_vehicle,
    position_at,
    position_of,
    put,
    relocate,
    restore_needs,
    touch,
)
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.arrays import signed, unsigned
from agvshop.heuristics.kernel.events import BY_CREW, BY_RESOURCE, WORK, at
from agvshop.heuristics.kernel.needs import LATER
from agvshop.heuristics.kernel.randomness import Random, below, coin, uniform
from agvshop.heuristics.kernel.timing import clock_of
from agvshop.runtime.kernels import kernel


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
