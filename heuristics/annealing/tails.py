"""The exact value of a window's edge, for the paper's makespan.

What follows the window keeps its orders and charges. So it is summed up by a tail for each job, machine and vehicle:
the longest path from its next event to the end. The makespan is then the greatest clock plus tail.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.window import Paths, Window, rewind, with_path
from agvshop.heuristics.kernel.arrays import Records, ShopArrays, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.events import TRIP, WORK, Event, Events, at, copy_events, job_of, sort_by_start
from agvshop.heuristics.kernel.state import FREE, of_job, of_machine, of_vehicle, reset_state, state_size
from agvshop.heuristics.kernel.timing import perform, score_of, time_list
from agvshop.heuristics.kernel.vehicles import ANY_CHARGER, charging_way, direct_way, reserve_at, way_by_charger
from agvshop.runtime.jit.kernels import kernel, routine

# The rest of one vehicle's route, after the window.
ONWARD = np.dtype(
    [
        ("position", np.int64),  # of its first trip, or -1 if there is none
        ("origin", np.int64),
        ("tail", np.int64),
        ("battery", np.int64),  # needed at that pickup, to last until its next charge
        ("charged", np.int64),
    ]
)


class Tails(NamedTuple):
    lengths: Ticks  # laid out like the state
    outside: Ticks  # one number: the longest path through jobs that have no event in the window
    slack: Ticks  # how far each event could be delayed for nothing, when the window opened
    onward: Records  # an ONWARD for each vehicle, as they were when the window opened
    scratch: Ticks  # for each job and each vehicle


def new_tails(shop: ShopArrays) -> Tails:
    sizes = state_size(shop, shop.jobs), 8, 2 * shop.steps, max(shop.jobs, shop.vehicles)
    lengths, outside, slack, scratch = (np.zeros(size, np.int64) for size in sizes)
    return Tails(lengths, outside, slack, np.zeros(shop.vehicles, ONWARD), scratch)


@routine
def open_with_tails(window: Window, tails: Tails, first: int, stop: int) -> None:
    """Save the state before the window, and sum up all that comes after it."""
    shop, state, events, span = window.shop, window.state, window.events, window.span[0]
    reset_state(shop, None, state)
    time_list(shop, None, state, events)
    makespan = score_of(None, state, state[of_job(shop, None, 0) :]).makespan
    sort_by_start(events, window.spare)
    span.first, span.stop = first, stop
    reset_state(shop, None, state)
    time_list(shop, None, state, events[:first])
    for boundary in (first, stop):  # The first pass is only for the slack.
        _sum_up_from(window, tails, boundary, makespan)
    _renumber_jobs(window, tails)
    copy_events(events, window.trial, first, stop)
    for position in range(len(events)):
        window.positions[at(events, position).number] = position


@kernel
def _sum_up_from(window: Window, tails: Tails, boundary: int, makespan: int) -> None:
    shop, lengths = window.shop, tails.lengths
    for index in range(len(lengths)):
        lengths[index] = 0
    for vehicle in range(shop.vehicles):
        window.continuations[vehicle] = window.trial_continuations[vehicle] = vehicle
        tails.onward[vehicle].position = -1
    for position in range(len(window.events) - 1, boundary - 1, -1):
        event = at(window.events, position)
        job = of_job(shop, None, job_of(shop, event))
        if event.kind == WORK:
            machine = of_machine(shop, event.resource)
            lengths[job] = lengths[machine] = event.duration + max(lengths[job], lengths[machine])
        elif event.kind == TRIP:
            onward = tails.onward[event.resource]
            battery, rest = reserve_at(shop, None, 0, signed(event.target)), 0
            if onward.position >= 0 and onward.charged:
                rest = way_by_charger(shop, signed(event.target), 0, onward.origin).arrival + onward.tail
            elif onward.position >= 0:
                empty = shop.travel[event.target, onward.origin]
                battery, rest = max(battery, empty + onward.battery), empty + onward.tail
            lengths[job] = onward.tail = event.duration + max(lengths[job], rest)
            onward.position, onward.origin = position, event.origin
            onward.battery, onward.charged = event.duration + battery, event.charged
        tails.slack[event.number] = makespan - event.start - lengths[job]


@kernel
def _renumber_jobs(window: Window, tails: Tails) -> None:
    """Give slots only to the jobs that have an event in the window, and save the state at its start."""
    shop, span, state, lengths, slots = window.shop, window.span[0], window.state, tails.lengths, tails.scratch
    for job in range(shop.jobs):
        slots[job] = 0
    for position in range(span.first, span.stop):
        slots[job_of(shop, at(window.events, position))] = 1
    tails.outside[0], count = 0, 0
    for job in range(shop.jobs):
        old, new = of_job(shop, None, job), of_job(shop, None, count)
        if slots[job]:
            state[new], lengths[new], slots[job] = state[old], lengths[old], new
            count += 1
        else:
            tails.outside[0] = max(tails.outside[0], state[old] + lengths[old])
    for position in range(span.first, span.stop):
        event = at(window.events, position)
        event.slot = slots[job_of(shop, event)]
    span.width = of_job(shop, None, count)
    copy(state[: span.width], window.checkpoints[0])


@kernel
def time_unless_late(window: Window, tails: Tails, tolerance: int) -> bool:
    """Time a move without recording. Gives up once an unchanged event is delayed past its slack plus `tolerance`."""
    shop, state, span = window.shop, window.state, window.span[0]
    settled = span.changed_last
    for position in range(rewind(window, span.changed_first), span.stop):
        event = at(window.trial, position)
        delay = perform(shop, None, state, event, unsigned(event.slot), False) - event.start
        if delay > tolerance and position > settled and delay > tolerance + tails.slack[event.number]:
            return False
    return True


@kernel
def paths_by_tails(window: Window, tails: Tails, level: float) -> tuple[Paths, int]:
    """Of a trial that is timed to the edge. Also returns the driving from there to the rest of each route."""
    shop, state = window.shop, window.state
    paths, driving = Paths(tails.outside[0], 0.0, 0.0), 0
    for index in range(signed(of_machine(shop, 0)), window.span[0].width):
        paths = with_path(paths, state[unsigned(index)] + tails.lengths[unsigned(index)], level)
    for vehicle in range(shop.vehicles):
        length, onward = state[of_vehicle(vehicle, FREE)], tails.onward[window.trial_continuations[vehicle]]
        if onward.position >= 0:
            arrival, drive, _ = _way_onward(window, vehicle, onward)
            length, driving = arrival + onward.tail, driving + drive
        paths = with_path(paths, length, level)
    return paths, driving


@kernel
def _way_onward(window: Window, vehicle: int, onward: Event) -> tuple[int, int, bool]:
    """From the edge to the rest of a route: the vehicle's arrival, its drive, and whether it charges."""
    direct = direct_way(window.shop, None, window.state, vehicle, onward.origin)
    charged = charging_way(window.shop, None, window.state, vehicle, onward.origin, ANY_CHARGER)
    if direct.battery >= onward.battery and direct.arrival <= charged.arrival:
        return direct.arrival, direct.drive, False
    return charged.arrival, charged.drive, True


@routine
def write_out(window: Window, tails: Tails, target: Events) -> None:
    """The whole schedule, with the rest's vehicles and charges fitted to the state at the edge."""
    copy_events(window.events, target, 0, len(target))
    heirs = tails.scratch
    for vehicle in range(window.shop.vehicles):
        heirs[window.continuations[vehicle]] = vehicle
    for position in range(window.span[0].stop, len(target)):
        event = at(target, position)
        if event.kind == TRIP:
            event.resource, event.wants_charge = heirs[event.resource], event.charged
    for vehicle in range(window.shop.vehicles):
        onward = tails.onward[window.continuations[vehicle]]
        if onward.position >= 0:
            at(target, onward.position).wants_charge = _way_onward(window, vehicle, onward)[2]
