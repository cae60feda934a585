"""Random choices that several moves make."""

from agvshop.heuristics.annealing.moves.edits import find
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.events import at
from agvshop.heuristics.kernel.randomness import Random, below, coin
from agvshop.runtime.kernels import kernel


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
