"""A schedule as one list of events: each step's trip, and later its operation.

Machines, crews and vehicles work through their events in list order. So any list is a valid schedule that keeps each
job's own order, and has each part complete before it is needed. Unlike the paper's encoding, it names each trip's
vehicle and can ask for a charge.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, in_turn, options_at, unsigned
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import kernel
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem

# Staying on one machine needs no trip, and unloading no machine. Those events are IDLE.
# A shop with no transport has no trip events at all.
IDLE, TRIP, WORK = range(3)
# What an event waited for last: its own job, its machine or vehicle, a crew, or a part.
BY_JOB, BY_RESOURCE, BY_CREW, BY_PART = range(4)

EVENT = np.dtype(
    [
        ("number", np.uint32),  # 2s for the trip of step s, 2s + 1 for its operation
        ("slot", np.uint16),  # where the clock of its job is kept
        ("resource", np.uint16),  # its vehicle or machine
        ("origin", np.uint16),
        ("target", np.uint16),
        ("kind", np.uint8),
        ("wants_charge", np.uint8),  # at this charger, from 1, even if that is neither necessary nor free
        ("charged", np.uint8),  # where, as last timed
        ("held_by", np.uint8),  # as last timed
        ("duration", np.int64),
        ("start", np.int64),  # as last timed
    ],
    align=True,
)
Event = Any
Events = NDArray[Any]


def events_of(problem: Problem, shop: ShopArrays, plan: Plan) -> Events:
    times = earliest_times(problem, plan)
    options = options_at(shop, plan.places)
    events = np.zeros(2 * shop.steps, EVENT)
    events["number"] = np.arange(len(events))
    trips, works = events[::2], events[1::2]
    trips["target"] = works["target"] = shop.option_place[options]
    trips["origin"] = np.roll(trips["target"], 1)
    trips["origin"][shop.first_step[:-1]] = shop.job_place
    trips["kind"] = np.where(trips["origin"] == trips["target"], IDLE, TRIP)
    trips["duration"], trips["start"] = shop.travel[trips["origin"], trips["target"]], times.pickups
    for vehicle, route in enumerate(plan.routes):
        trips["resource"][list(route)] = vehicle
    trips["wants_charge"][list(plan.charges)] = [charger + 1 for charger in plan.charges.values()]
    works["resource"] = shop.option_machine[options]
    works["kind"] = np.where(works["resource"] == shop.machines, IDLE, WORK)
    works["duration"], works["start"] = shop.option_time[options], times.starts
    events = events[in_turn(parts_first(shop, shop.job_of[_in_order(plan, events) >> 1], per_turn=1))]
    return events if problem.transport else events[events["number"] % 2 == 1]


def _in_order(plan: Plan, events: Events) -> NDArray[np.intp]:
    """By start. What takes no time goes first, in its machine's order, as far as its job's order allows."""
    turns = np.zeros(len(events), int)
    for queue in plan.queues:
        turns[1::2][list(queue)] = range(len(queue))
    is_instant = events["duration"] == 0
    for number in np.flatnonzero(is_instant[:-1] & (events["start"][:-1] == events["start"][1:])):
        turns[number + 1] = max(turns[number : number + 2])
    return np.lexsort((turns, ~is_instant, events["start"]))


def joined(*lists: Events) -> Events:
    """NumPy would otherwise drop the padding of the records."""
    return np.concatenate(lists, dtype=EVENT)


def places_of(shop: ShopArrays, events: Events) -> Indices:
    works, places = events[events["number"] % 2 == 1], np.zeros(shop.steps, np.uint32)
    places[works["number"] // 2] = np.where(works["kind"] == WORK, works["resource"], works["target"])
    return places


def plan_of(shop: ShopArrays, events: Events) -> Plan:
    """The plan of a list that has been timed, but for the orders of plugs and crews."""
    steps, kinds, resources = events["number"] // 2, events["kind"], events["resource"]
    charging = events[(kinds == TRIP) & (events["charged"] != 0)]
    return Plan(
        places=places_of(shop, events).tolist(),
        queues=[steps[(kinds == WORK) & (resources == machine)].tolist() for machine in range(shop.machines)],
        routes=[steps[(kinds == TRIP) & (resources == vehicle)].tolist() for vehicle in range(shop.vehicles)],
        charges=dict(zip((charging["number"] // 2).tolist(), (charging["charged"] - 1).tolist(), strict=True)),
    )


@kernel
def at(events: Events, position: int) -> Event:
    """The event itself, not a copy. The cast spares the test for a negative index."""
    return events[unsigned(position)]


@kernel
def copy_events(source: Events, target: Events, first: int, stop: int) -> None:
    for position in range(first, stop):
        copy_record(at(source, position), at(target, position))


@kernel
def job_of(shop: ShopArrays, event: Event) -> int:
    return shop.job_of[event.number >> 1]  # type: ignore[no-any-return]


@kernel
def set_leg(shop: ShopArrays, trip: Event, origin: int, target: int) -> int:
    """Returns the time that this adds."""
    added: int = shop.travel[origin, target] - trip.duration
    trip.origin, trip.target, trip.duration = origin, target, trip.duration + added
    trip.wants_charge *= trip.kind == TRIP
    trip.kind = IDLE if origin == target else TRIP
    return added


@kernel
def set_option(shop: ShopArrays, work: Event, option: int) -> int:
    """Returns the time that this adds."""
    added: int = shop.option_time[option] - work.duration
    work.target, work.resource = shop.option_place[option], shop.option_machine[option]
    work.duration += added
    return added


@kernel
def begin_event(event: Event, number: int) -> None:
    event.number, event.kind, event.resource, event.duration = number, IDLE, 0, 0
    event.origin = event.wants_charge = event.charged = 0


@kernel
def write_work(shop: ShopArrays, event: Event, step: int, option: int) -> None:
    begin_event(event, 2 * step + 1)
    set_option(shop, event, option)
    event.kind = IDLE if event.resource == shop.machines else WORK


@kernel
def write_trip(shop: ShopArrays, event: Event, step: int, origin: int, target: int) -> None:
    """It has yet to be given a vehicle."""
    begin_event(event, 2 * step)
    set_leg(shop, event, origin, target)


@kernel
def sort_by_start(events: Events, spare: Events) -> None:
    """An insertion sort: the list is nearly in order, and ties must keep theirs."""
    for position in range(1, len(events)):
        if at(events, position).start < at(events, position - 1).start:
            copy_record(events[position], spare[0])
            gap = position
            while gap > 0 and spare[0].start < at(events, gap - 1).start:
                copy_record(at(events, gap - 1), at(events, gap))
                gap -= 1
            copy_record(spare[0], events[gap])
