"""Moves that change the order on a machine, on a route, or among jobs."""

from agvshop.heuristics.annealing.draws import some_escorts, some_neighbour
from agvshop.heuristics.annealing.edits import NOWHERE, fit_vehicle, position_at, position_of, relocate, touch
from agvshop.heuristics.annealing.events import WORK, at
from agvshop.heuristics.annealing.window import Window
from agvshop.heuristics.kernel.arrays import signed
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.randomness import Random, below, coin, uniform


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
def slide_job(window: Window, direction: int, reach: float, random: Random) -> bool:
    """A stretch of one job moves earlier or later as a whole."""
    span = window.span[0]
    position = span.first + below(random, span.stop - span.first)
    time = at(window.trial, position).start + direction * (1 + int(reach * uniform(random) * uniform(random)))
    target = position_at(window, position, direction, time)
    if target != position:
        relocate(window, position, target, below(random, 8), coin(random), random)
    return bool(target != position)
