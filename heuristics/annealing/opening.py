"""Opens a window: saves the floor before it, and sums up all that comes after it."""

from agvshop.heuristics.annealing.events import TRIP, WORK, at, copy_events, job_of, sort_by_start
from agvshop.heuristics.annealing.timing import retime
from agvshop.heuristics.annealing.window import Window
from agvshop.heuristics.kernel.arrays import copy, signed
from agvshop.heuristics.kernel.charging import reserve_at, way_by_charger
from agvshop.heuristics.kernel.compiling import kernel, routine
from agvshop.heuristics.kernel.floor import of_job, of_machine


@routine
def open_window(window: Window, first: int, stop: int) -> None:
    events, span = window.events, window.span[0]
    makespan = retime(window.shop, None, window.floor, events, len(events)).makespan
    sort_by_start(events, window.spare)
    span.first, span.stop, span.changed_first, span.changed_last = first, stop, first, stop - 1
    retime(window.shop, None, window.floor, events, first)
    for boundary in (first, stop):  # The first pass is only for the slack.
        _sum_up_from(window, boundary, makespan)
    _renumber_jobs(window)
    copy_events(events, window.trial, first, stop)
    for position in range(len(events)):
        window.positions[at(events, position).number] = position


@kernel
def _sum_up_from(window: Window, boundary: int, makespan: int) -> None:
    shop, tails = window.shop, window.tails
    for index in range(len(tails)):
        tails[index] = 0
    for vehicle in range(shop.vehicles):
        window.sequels[vehicle] = window.trial_sequels[vehicle] = vehicle
        window.onward[vehicle].position = -1
    for position in range(len(window.events) - 1, boundary - 1, -1):
        event = at(window.events, position)
        job = of_job(shop, job_of(shop, event))
        if event.kind == WORK:
            machine = of_machine(shop, event.resource)
            tails[job] = tails[machine] = event.duration + max(tails[job], tails[machine])
        elif event.kind == TRIP:
            onward = window.onward[event.resource]
            battery, rest = reserve_at(shop, None, 0, signed(event.target)), 0
            if onward.position >= 0 and onward.charged:
                rest = way_by_charger(shop, signed(event.target), 0, onward.origin).arrival + onward.tail
            elif onward.position >= 0:
                empty = shop.travel[event.target, onward.origin]
                battery, rest = max(battery, empty + onward.battery), empty + onward.tail
            tails[job] = onward.tail = event.duration + max(tails[job], rest)
            onward.position, onward.origin = position, event.origin
            onward.battery, onward.charged = event.duration + battery, event.charged
        window.slack[event.number] = makespan - event.start - tails[job]


@kernel
def _renumber_jobs(window: Window) -> None:
    """Give slots only to the jobs that have an event in the window, and save the floor at its start."""
    shop, span, floor, tails = window.shop, window.span[0], window.floor, window.tails
    for job in range(shop.jobs):
        window.slots[job] = 0
    for position in range(span.first, span.stop):
        window.slots[job_of(shop, at(window.events, position))] = 1
    span.outside, count = 0, 0
    for job in range(shop.jobs):
        old, new = of_job(shop, job), of_job(shop, count)
        if window.slots[job]:
            floor[new], tails[new], window.slots[job] = floor[old], tails[old], new
            count += 1
        else:
            span.outside = max(span.outside, floor[old] + tails[old])
    for position in range(span.first, span.stop):
        event = at(window.events, position)
        event.slot = window.slots[job_of(shop, event)]
    span.width = of_job(shop, count)
    copy(floor[: span.width], window.checkpoints[0])
