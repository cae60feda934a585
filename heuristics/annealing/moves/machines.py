"""Moves that put operations on other machines."""

from agvshop.heuristics.annealing.moves.draws import some_neighbour
from agvshop.heuristics.annealing.moves.edits import (
    fit_vehicle,
    is_inside,
    job_neighbour,
    position_of,
    reassign,
    relocate,
)
from agvshop.heuristics.annealing.moves.menu import NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.arrays import ShopArrays, option_count, option_on, signed
from agvshop.heuristics.kernel.events import IDLE, WORK, Event, at
from agvshop.heuristics.kernel.needs import EARLIER, linked
from agvshop.heuristics.kernel.randomness import Random, below, coin, other_than
from agvshop.runtime.kernels import kernel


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
        position, machine = (
            job_neighbour(window, signed(work.number), 2 * direction),
            signed(shop.option_machine[option]),
        )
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
