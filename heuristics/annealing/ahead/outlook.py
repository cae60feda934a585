"""Judges a change by timing on from it, but only for as long as it looks as if it could be accepted.

The floor is saved at regular marks. So is how fast the guide rises with each clock there, which follows from
each job's critical path. A changed floor times those slopes estimates the change in the guide. Without
calendars and batteries the guide is convex in the clocks, so the estimate is never too high.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.ahead.guide import Aim, Slopes
from agvshop.heuristics.annealing.events import IDLE, WORK, at, job_of
from agvshop.heuristics.annealing.timing import perform
from agvshop.heuristics.annealing.window import Window, new_window
from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.compiling import kernel, routine
from agvshop.heuristics.kernel.floor import (
    DRIVING,
    FAMILY,
    FREE,
    PLACE,
    SETTING_UP,
    more_of_machine,
    of_job,
    of_machine,
    of_vehicle,
)
from agvshop.heuristics.kernel.rules import Rules

HOPELESS, ABSORBED, AT_THE_END = range(3)


class Outlook(NamedTuple):
    bits: int  # a mark stands before every 2 ** bits events, and one after the last
    marks: Ticks
    slopes: Slopes  # A negative one is no slope, but what any change of that number might save.
    pressure: Slopes  # for each event, how much of the guide waits on its machine or vehicle there
    scratch: Slopes


def new_outlook(shop: ShopArrays, rules: Rules) -> tuple[Window, Outlook]:
    size, count = len(rules.first_floor), 2 * shop.steps
    bits = max(3, (size // 6).bit_length())  # so that the marks cost no more than the events between them
    rows = (count >> bits) + 2
    window = new_window(shop)._replace(floor=np.zeros(size, np.int64))
    return window, Outlook(
        bits, np.zeros((rows, size), np.int64), np.zeros((rows, size)), np.zeros(count), np.zeros(size)
    )


@routine
def time_on(window: Window, rules: Rules, outlook: Outlook, allowance: float, record: bool) -> tuple[int, int]:
    """Time the trial list from its first change. Returns how that ended, and at which position."""
    shop, floor, span, bits = window.shop, window.floor, window.span[0], outlook.bits
    mark = span.changed_first >> bits
    copy(outlook.marks[mark], floor)
    while True:
        stop = min(len(window.trial), (mark + 1) << bits)
        for position in range(mark << bits, stop):
            event = at(window.trial, position)
            perform(shop, rules, floor, event, unsigned(event.slot), record)
        mark += 1
        if stop > span.changed_last:
            estimate, is_same = _compare(floor, outlook.marks[mark], outlook.slopes[mark])
            if is_same:
                return ABSORBED, stop
            if estimate > allowance:
                return HOPELESS, stop
        if record:
            copy(floor, outlook.marks[mark])
        if stop == len(window.trial):
            return AT_THE_END, stop


@kernel
def _compare(floor: Ticks, before: Ticks, slopes: Slopes) -> tuple[float, bool]:
    estimate, changes = 0.0, 0
    for index in range(len(floor)):
        change, slope = floor[index] - before[index], slopes[index]
        estimate += slope * (min(1, abs(change)) if slope < 0 else change)
        changes |= change
    return estimate, changes == 0


@kernel
def last_mark(window: Window, outlook: Outlook) -> int:
    return ((len(window.trial) - 1) >> outlook.bits) + 1


@routine
def trace_slopes(window: Window, rules: Rules, outlook: Outlook, aim: Aim) -> None:
    """From the slopes at the last mark back to the window's start. Each event passes them to what held it up."""
    shop, slopes, mark = window.shop, outlook.scratch, last_mark(window, outlook)
    copy(outlook.slopes[mark], slopes)
    while mark > (window.span[0].first >> outlook.bits):
        mark -= 1
        for position in range(min(len(window.trial), (mark + 1) << outlook.bits) - 1, (mark << outlook.bits) - 1, -1):
            event = at(window.trial, position)
            if event.kind == IDLE:
                continue
            resource, job = signed(event.resource), unsigned(event.slot)
            clock = of_machine(shop, resource) if event.kind == WORK else of_vehicle(resource, FREE)
            total = slopes[job] + slopes[clock]
            held = total * event.was_held
            slopes[job], slopes[clock], outlook.pressure[event.number] = total - held, held, held
            if event.kind == WORK:
                slopes[more_of_machine(rules, resource, FAMILY)] = -aim.setup * (
                    held + slopes[rules.extras + SETTING_UP]
                )
            else:
                slopes[of_vehicle(resource, PLACE)] = -aim.drive * (held + slopes[DRIVING])
        copy(slopes, outlook.slopes[mark])


@kernel
def give_slots(window: Window) -> None:
    for event in window.events:
        event.slot = of_job(window.shop, signed(job_of(window.shop, event)))
