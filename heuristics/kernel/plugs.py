"""Rule (16): the plugs of a charger. Each remembers its last idle stretch, in which a later comer may still fit."""

import numpy as np

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks
from agvshop.heuristics.kernel.state import (
    GAP_FROM,
    GAP_UNTIL,
    PLUG_FIELDS,
    PLUG_FREE,
    first_plug_of,
)
from agvshop.runtime.kernels import kernel


@kernel
def first_free_plug(state: Ticks, first: int, stop: int, arrival: int, time: int) -> tuple[int, int]:
    """The plug and the start of a charge, among the plugs from `first` to `stop` in the state."""
    if first == stop or time == 0:
        return 0, arrival
    chosen, soonest = 0, 2**62
    for plug in range(first, stop, PLUG_FIELDS):
        start = max(arrival, state[plug + GAP_FROM])
        if start + time > state[plug + GAP_UNTIL]:
            start = max(arrival, state[plug + PLUG_FREE])
        if start < soonest:
            chosen, soonest = plug, start
    return chosen, soonest


@kernel
def take_plug(state: Ticks, plug: int, start: int, time: int) -> None:
    if start < state[plug + PLUG_FREE]:
        state[plug + GAP_FROM] = start + time
    else:
        if start > state[plug + PLUG_FREE]:
            state[plug + GAP_FROM], state[plug + GAP_UNTIL] = state[plug + PLUG_FREE], start
        state[plug + PLUG_FREE] = start + time


def plug_queues(shop: ShopArrays, plugs: Ticks, starts: Ticks) -> list[list[int]]:
    """Each plug's steps in order, from each step's plug (or 0) and the start of its charge."""
    in_order = np.argsort(starts, kind="stable")
    up_to_the_last = range(first_plug_of(shop), int(plugs.max()) + 1, PLUG_FIELDS)
    return [in_order[plugs[in_order] == plug].tolist() for plug in up_to_the_last]
