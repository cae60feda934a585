"""Rule (17): an event waits for the last event of each part that it needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, indices, signed, unsigned
from agvshop.heuristics.kernel.rules import Rules
from agvshop.runtime.kernels import entry_point, kernel, view

EARLIER, LATER = -1, 1


@view
def linked(shop: ShopArrays, number: int, direction: int) -> Indices:
    """The events of other jobs that must be EARLIER than this one, or LATER."""
    key = unsigned(2 * number + (direction > 0))
    return shop.links[shop.first_link[key] : shop.first_link[key + unsigned(1)]]


@kernel
def last_to_complete(shop: ShopArrays, rules: Rules, state: Ticks, number: int, own: int) -> int:
    """Where the latest clock is, among its job's `own` and those of the parts that an event needs."""
    latest = unsigned(own)
    for before in linked(shop, number, EARLIER):
        clock = unsigned(rules.clocks[shop.job_of[before >> 1]])
        latest = clock if state[clock] > state[latest] else latest
    return latest


@kernel
def option_of(shop: ShopArrays, options: Indices, step: int) -> int:
    """A carried part is unloaded wherever the step that it joins happens, whatever its own option says."""
    leader = shop.leader[unsigned(step)]
    return signed(shop.first_option[unsigned(step)]) + signed(options[leader]) - signed(shop.first_option[leader])


def new_scratch(shop: ShopArrays) -> Ticks:
    """For `put_parts_first`."""
    return np.zeros(shop.has_needs * (4 * shop.steps + 2 * shop.jobs + 1), np.int64)


@entry_point
def put_parts_first(shop: ShopArrays, turns: Indices, per_turn: int, scratch: Ticks, result: Indices) -> None:
    """Each of a job's turns is for its next `per_turn` events. One that comes too soon is put off until its parts are
    complete, so turns that are in a valid order keep it.
    """
    events, jobs = 2 * shop.steps, shop.jobs
    missing, next_event = scratch[:events], scratch[events : events + jobs]
    owed, woken = scratch[events + jobs : events + 2 * jobs], scratch[events + 2 * jobs :]
    for number in range(events):
        missing[number] = len(linked(shop, number, EARLIER))
    for job in range(jobs):
        next_event[job], owed[job] = 2 * shop.first_step[job], 0
    made = 0
    for turn in turns:
        owed[turn] += 1
        woken[0], count = turn, 1
        while count:
            job, count = woken[count - 1], count - 1
            while owed[job] and not missing[next_event[job]] + missing[next_event[job] + per_turn - 1]:
                result[made], made = job, made + 1
                owed[job], next_event[job] = owed[job] - 1, next_event[job] + per_turn
                for after in linked(shop, next_event[job] - 1, LATER):
                    missing[after] -= 1
                    woken[count], count = shop.job_of[after >> 1], count + (missing[after] == 0)


def parts_first(shop: ShopArrays, turns: NDArray[Any], per_turn: int = 2) -> Indices:
    """The same from Python. By default each turn is for a whole step."""
    result = indices(turns)
    if shop.has_needs:
        put_parts_first(shop, result.copy(), per_turn, new_scratch(shop), result)
    return result
