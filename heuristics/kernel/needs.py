"""Rule (17): an event waits for the last event of each part that it needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import (
    FAR_AWAY,
    Calendars,
    Indices,
    Rules,
    ShopArrays,
    Ticks,
    indices,
    signed,
    unsigned,
)
from agvshop.heuristics.kernel.machines import fit_in
from agvshop.runtime.jit.kernels import entry_point, kernel, view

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
    """The room that `put_parts_first` works in."""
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


# When each event of a job must start at the latest, if the job and all that need it are to be on time.


@entry_point
def find_latest_starts(
    shop: ShopArrays, rules: Rules, parts_last: Ticks, due: Ticks, drive: int, latest: Ticks
) -> None:
    """For each event by its number, if its job never queues, and each trip takes `drive`."""
    calendars = rules.calendars
    for job in parts_last:
        deadline = due[job]
        for after in linked(shop, 2 * signed(shop.first_step[job + 1]) - 1, LATER):
            deadline = min(deadline, latest[after])
        for step in range(signed(shop.first_step[job + 1]) - 1, signed(shop.first_step[job]) - 1, -1):
            deadline -= rules.waits[step]
            start = -FAR_AWAY
            for option in range(signed(shop.first_option[step]), signed(shop.first_option[step + 1])):
                machine, time = signed(shop.option_machine[option]), shop.option_time[option]
                has_calendar = machine < shop.machines and calendars.machines[machine].first_era > 0
                start = max(
                    start, _latest_start(calendars, machine, time, deadline) if has_calendar else deadline - time
                )
            latest[2 * step + 1] = start
            latest[2 * step] = deadline = start - drive


@kernel
def _latest_start(calendars: Calendars, machine: int, time: int, deadline: int) -> int:
    """By bisection. A deadline that cannot be met at all heeds no calendar."""
    low, high = -1, min(FAR_AWAY, deadline - time)
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (
            (middle, high) if fit_in(calendars, machine, 0, 0, 0, middle, time)[1] <= deadline else (low, middle - 1)
        )
    return low if 0 <= low < FAR_AWAY else deadline - time
