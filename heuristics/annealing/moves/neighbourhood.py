"""The neighbourhood. A move edits the trial list, and says whether it found anything to try."""

from agvshop.heuristics.annealing.moves.draws import some_event
from agvshop.heuristics.annealing.moves.machines import change_machine
from agvshop.heuristics.annealing.moves.menu import (
    CROSS_REST,
    FOLLOW_ON,
    JUMP_TRIP,
    JUMP_WORK,
    MOVE_CHARGE,
    NEW_VEHICLE,
    REVERSE_ARC,
    SLIDE_JOB,
    SWAP_TRIPS,
    SWAP_WORK,
    TRADE_MACHINES,
)
from agvshop.heuristics.annealing.moves.orders import jump, reverse_arc, slide_job, swap
from agvshop.heuristics.annealing.moves.vehicles import cross_routes, follow_on, move_charge
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.events import TRIP, WORK
from agvshop.heuristics.kernel.randomness import Random, below
from agvshop.runtime.kernels import kernel, routine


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
