"""The dispatcher's compiled loop. Each open job waits in one queue: that of its next machine, or the fleet's.

Every queue knows which of its jobs it would serve next. The one that would start first is served, so events come in
about the order of time, and each costs only a look at its own queue. A job that lacks a part is set aside until
that is complete.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.dispatching.rule import (
    DispatchWeights,
    Guidance,
    price_of_machine,
    price_of_vehicle,
    sort_by_free_time,
    urgency,
)
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import NEVER, Floats, Records, Rules, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.events import EVENT, TRIP, Events, at, write_trip, write_work
from agvshop.heuristics.kernel.machines import Stint, next_stint
from agvshop.heuristics.kernel.needs import LATER, last_to_complete, linked, option_of
from agvshop.heuristics.kernel.state import of_job
from agvshop.heuristics.kernel.timing import nearest_vehicle, perform
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import entry_point, kernel, routine

NOBODY = UNDECIDED = -1
COUNTS = np.dtype(
    [
        ("events", np.int64),
        ("open_jobs", np.int64),
        ("woken", np.int64),
        ("trips_waiting", np.int64),
        ("last_pickup", np.int64),
        ("drafts", np.int64),  # the jobs that were looked at closely for the next trip,
        ("most_urgent", np.float64),  # and their least price before any vehicle's
        ("holds_for_route", np.int64),  # whether a job with a choice of machines is held until the caller has made it
        ("held", np.int64),
    ]
)


class PartialSchedule(NamedTuple):
    """How far a schedule has been built."""

    state: Ticks
    next_event: Ticks  # for each job, the number of its next event
    place: Ticks  # where each job is
    sites: Ticks  # where each step happens, once a trip has been made for it; or UNDECIDED


class Queues(NamedTuple):
    """The arrays from `head` to `start` have an entry for each machine, and a last one for the fleet."""

    shop: ShopArrays
    guidance: Guidance
    weights: DispatchWeights
    progress: PartialSchedule
    events: Events  # those made so far
    head: Ticks  # the first waiting job
    queued: Ticks  # the waiting work; the last entry is the sum
    choice: Ticks  # the job that would be served next,
    price: Floats  # its price,
    start: Ticks  # and its start
    behind: Ticks  # for each job: the next in its queue
    option: Ticks  # for each job: where it is going
    missing: Ticks  # for each event: the parts that it needs and that are not complete
    is_aside: Ticks  # for each job
    woken: Ticks  # the jobs that have yet to join a queue
    held: Ticks  # and those that wait for the caller to choose their machine
    vehicles: Ticks  # in the order in which they are free
    draft: Events
    counts: Records  # one COUNTS


def new_queues(
    shop: ShopArrays, guidance: Guidance, weights: DispatchWeights, progress: PartialSchedule, room: int
) -> Queues:
    head, queued, choice, start = (np.full(shop.machines + 1, value) for value in (NOBODY, 0, NOBODY, NEVER))
    behind, option, is_aside, woken, held = np.zeros((5, shop.jobs), np.int64)
    by_job = behind, option, np.zeros(2 * shop.steps, np.int64), is_aside, woken, held
    own = head, queued, choice, np.full(shop.machines + 1, 1e300), start, *by_job, np.arange(shop.vehicles)
    return Queues(
        shop, guidance, weights, progress, np.zeros(room, EVENT), *own, np.zeros(1, EVENT), np.zeros(1, COUNTS)
    )


@entry_point
def dispatch(queues: Queues, rules: Rules | None, jobs: Ticks, most_open: int, wanted: int) -> int:
    """Make `wanted` more events or a few more, or all that are left. Returns how many.

    `jobs` has the unfinished ones, in the order in which they may be opened.
    """
    shop, state, counts, opened = queues.shop, queues.progress.state, queues.counts[0], 0
    sort_by_free_time(state, queues.vehicles)
    for job in jobs:
        if _has_begun(queues, job):
            counts.open_jobs += 1
            join_queue(queues, rules, job)
    while counts.events < wanted:
        while opened < len(jobs) and _has_begun(queues, jobs[opened]):
            opened += 1
        first = first_queue(queues, rules)
        may_open = opened < len(jobs) and counts.open_jobs < most_open
        if may_open and state[of_job(shop, rules, jobs[opened])] - queues.guidance.unit <= queues.start[first]:
            counts.open_jobs += 1
            join_queue(queues, rules, jobs[opened])
            opened += 1
        elif queues.choice[first] == NOBODY:
            break
        else:
            if first == shop.machines:
                _draft_trip(queues, rules, queues.choice[first], shop.vehicles)
            serve(queues, rules, first)
    return signed(counts.events)


@kernel
def first_queue(queues: Queues, rules: Rules | None) -> int:
    """The one whose choice would start first. If a crew has been taken since it chose, it chooses again."""
    start, machines = queues.start, queues.shop.machines
    while True:
        first = 0
        for queue in range(machines + 1):
            first = queue if start[queue] < start[first] else first
        if rules is None or not rules.has_crews or queues.choice[first] == NOBODY:
            return first
        for queue in range(machines):  # Many wait for the same member.
            first = queue if start[queue] == start[first] and queues.price[queue] < queues.price[first] else first
        if first == machines or stint_of(queues, rules, first, queues.choice[first]).start == start[first]:
            return first
        _choose_again(queues, rules, first, signed(NOBODY))


@kernel
def _has_begun(queues: Queues, job: int) -> bool:
    return bool(queues.progress.next_event[job] >= 2 * queues.shop.first_step[job] + queues.shop.stride)


@routine
def join_queue(queues: Queues, rules: Rules | None, job: int) -> None:
    """If the job is complete instead, those that were set aside for it join theirs."""
    counts = queues.counts[0]
    queues.woken[0], counts.woken = job, 1
    while counts.woken:
        counts.woken -= 1
        _advance(queues, rules, queues.woken[counts.woken])


@kernel
def _advance(queues: Queues, rules: Rules | None, job: int) -> None:
    """Events that need neither machine nor vehicle happen at once."""
    shop, progress, counts = queues.shop, queues.progress, queues.counts[0]
    stop = 2 * signed(shop.first_step[job + 1])
    while progress.next_event[job] < stop and not _lacks_parts(queues, job):
        number = progress.next_event[job]
        if rules is not None and shop.has_needs:
            clock = of_job(shop, rules, job)
            progress.state[clock] = progress.state[last_to_complete(shop, rules, progress.state, number, clock)]
        if counts.holds_for_route and _has_choice(queues, signed(shop.leader[number >> 1])):
            queues.held[counts.held], counts.held = job, counts.held + 1
            return
        option = queues.option[job] = _route(queues, rules, job, number)
        machine, needs_trip = signed(shop.option_machine[option]), shop.option_place[option] != progress.place[job]
        if needs_trip or (number & 1 and machine < shop.machines):
            queue = shop.machines if needs_trip else machine
            queues.behind[job], queues.head[queue] = queues.head[queue], job
            counts.trips_waiting += needs_trip
            _book(queues, option, 1)
            _consider(queues, rules, queue, job)
            return
        write_trip(shop, queues.draft[0], number >> 1, progress.place[job], progress.place[job])
        _make_event(queues, rules, job)
    counts.open_jobs -= 1
    queues.is_aside[job] = progress.next_event[job] < stop
    if not queues.is_aside[job]:
        _wake_those_that_need(queues, stop - 1)


@kernel
def _has_choice(queues: Queues, step: int) -> bool:
    return bool(queues.guidance.stop_option[step] > queues.guidance.first_option[step] + 1)


@kernel
def _lacks_parts(queues: Queues, job: int) -> bool:
    """The trip to an operation also waits for the parts that are carried there, or it would pick a machine too soon."""
    number = queues.progress.next_event[job]
    return bool(queues.shop.has_needs and queues.missing[number] + queues.missing[number | 1])


@kernel
def _wake_those_that_need(queues: Queues, last_event: int) -> None:
    counts = queues.counts[0]
    for after in linked(queues.shop, last_event, LATER):
        job = signed(queues.shop.job_of[after >> 1])
        queues.missing[after] -= 1
        if queues.is_aside[job] and not _lacks_parts(queues, job):
            queues.is_aside[job], queues.woken[counts.woken] = False, job
            counts.woken, counts.open_jobs = counts.woken + 1, counts.open_jobs + 1


@kernel
def _route(queues: Queues, rules: Rules | None, job: int, number: int) -> int:
    """The option of an event's step. The first trip to a step decides, be it that of its job or of a part."""
    shop, sites, step = queues.shop, queues.progress.sites, number >> 1
    leader = signed(shop.leader[step])
    if sites[leader] == UNDECIDED:
        chosen = _cheapest_option(queues, rules, job, leader)
        sites[leader] = shop.option_place[chosen] if shop.vehicles else UNDECIDED
        _book(queues, chosen, int(leader != step))  # until that step's own job comes
    else:
        chosen = signed(shop.first_option[leader])
        while shop.option_place[chosen] != sites[leader]:
            chosen += 1
        _book(queues, chosen, -int(number == 2 * leader))
    return chosen + signed(shop.first_option[step]) - signed(shop.first_option[leader])


@kernel
def _cheapest_option(queues: Queues, rules: Rules | None, job: int, step: int) -> int:
    shop, guidance, state, origin = queues.shop, queues.guidance, queues.progress.state, queues.progress.place[job]
    chosen, stop, least = signed(guidance.first_option[step]), signed(guidance.stop_option[step]), 1e300
    if stop > chosen + 1:
        ready = state[of_job(shop, rules, job)]
        for option in range(chosen, stop):
            price = price_of_machine(
                shop, rules, state, guidance, queues.weights, queues.queued, step, option, origin, ready
            )
            if price < least:
                least, chosen = price, option
    return chosen


@kernel
def _book(queues: Queues, option: int, sign: int) -> None:
    """An unloading takes no time, so it does no harm that its machine's number is that of the sum."""
    time = sign * queues.shop.option_time[option]
    queues.queued[queues.shop.option_machine[option]] += time
    queues.queued[queues.shop.machines] += time


@kernel
def stint_of(queues: Queues, rules: Rules | None, machine: int, job: int) -> Stint:
    shop, state, step = queues.shop, queues.progress.state, queues.progress.next_event[job] >> 1
    ready = state[of_job(shop, rules, job)]
    return next_stint(shop, rules, state, machine, step, ready, shop.option_time[queues.option[job]])


@routine
def _consider(queues: Queues, rules: Rules | None, queue: int, job: int) -> None:
    """Make the job its queue's choice, if it is cheaper than the present one."""
    shop, weights, state, number = queues.shop, queues.weights, queues.progress.state, queues.progress.next_event[job]
    if queue == shop.machines:
        counts = queues.counts[0]
        soonest = max(state[of_job(shop, rules, job)], counts.last_pickup)
        bonus = weights.trip_urgency * urgency(queues.guidance, weights, job, number, soonest)
        # In a long queue, the later jobs get a closer look only if they are the most urgent so far.
        is_short = counts.drafts < queues.guidance.most_drafts
        if soonest - bonus >= (queues.price[queue] if is_short else counts.most_urgent):
            return
        counts.most_urgent = min(counts.most_urgent, soonest - bonus) if counts.drafts else soonest - bonus
        counts.drafts += 1
        price, start = _draft_trip(queues, rules, job, max(3, queues.guidance.pairs_looked_at // counts.trips_waiting))
        price -= bonus
    else:
        time = shop.option_time[queues.option[job]]
        stint = stint_of(queues, rules, queue, job)
        start = stint.start
        price = start + weights.setup * stint.setup + weights.processing * time
        price -= urgency(queues.guidance, weights, job, number, start)
    if price < queues.price[queue]:
        queues.choice[queue], queues.price[queue], queues.start[queue] = job, price, start


@routine
def _draft_trip(queues: Queues, rules: Rules | None, job: int, vehicles: int) -> tuple[float, int]:
    """Write the job's trip into `draft`, with the best of so many vehicles. Returns its price and its start."""
    shop, progress, trip = queues.shop, queues.progress, queues.draft[0]
    target, ready = signed(shop.option_place[queues.option[job]]), progress.state[of_job(shop, rules, job)]
    write_trip(shop, trip, progress.next_event[job] >> 1, progress.place[job], target)
    least, start, charger = 1e300, ready, 0
    for vehicle in queues.vehicles[:vehicles]:
        price, pickup = price_of_vehicle(
            shop, rules, progress.state, queues.weights, queues.guidance.unit, vehicle, trip, ready
        )
        if price < least:
            least, start, trip.resource, charger = price, pickup, vehicle, signed(trip.wants_charge)
    trip.wants_charge = charger
    return least, start


@routine
def _make_event(queues: Queues, rules: Rules | None, job: int) -> None:
    shop, progress, position = queues.shop, queues.progress, queues.counts[0].events
    if progress.next_event[job] & 1:
        write_work(shop, at(queues.events, position), progress.next_event[job] >> 1, queues.option[job])
    else:
        copy_record(queues.draft[0], queues.events[position])
    perform(shop, rules, progress.state, at(queues.events, position), of_job(shop, rules, job), True)
    progress.next_event[job] += shop.stride
    progress.place[job] = at(queues.events, position).target
    queues.counts[0].events += 1


@routine
def serve(queues: Queues, rules: Rules | None, queue: int) -> None:
    """Its choice. The fleet's trip must be in `draft`."""
    job = queues.choice[queue]
    _make_event(queues, rules, job)
    _book(queues, queues.option[job], -1)
    if queue == queues.shop.machines:
        counts = queues.counts[0]
        counts.trips_waiting, counts.last_pickup, counts.drafts = counts.trips_waiting - 1, queues.start[queue], 0
        sort_by_free_time(queues.progress.state, queues.vehicles)
    _choose_again(queues, rules, queue, job)
    join_queue(queues, rules, job)


@routine
def _choose_again(queues: Queues, rules: Rules | None, queue: int, served: int) -> None:
    """The job that was `served`, if any, leaves the queue."""
    queues.choice[queue], queues.price[queue], queues.start[queue] = NOBODY, 1e300, NEVER
    if queues.head[queue] == served:
        queues.head[queue] = queues.behind[served]
    other = queues.head[queue]
    while other != NOBODY:
        _consider(queues, rules, queue, other)
        if queues.behind[other] == served != NOBODY:
            queues.behind[other] = queues.behind[served]
        other = queues.behind[other]


# Makes a list of events from an order of the jobs and a choice of machines. Each trip gets the nearest vehicle.


@entry_point
def follow_chromosome(
    shop: ShopArrays, rules: Rules | None, progress: PartialSchedule, genes: Chromosome, events: Events
) -> None:
    """Its order has a turn for each event, and must have parts first."""
    for position in range(len(events)):
        job, event = signed(genes.order[position]), at(events, position)
        step, clock = progress.next_event[job] >> 1, of_job(shop, rules, job)
        option = option_of(shop, genes.options, step)
        if rules is not None:
            progress.state[clock] = progress.state[
                last_to_complete(shop, rules, progress.state, progress.next_event[job], clock)
            ]
        if progress.next_event[job] & 1:
            write_work(shop, event, step, option)
        else:
            write_trip(shop, event, step, progress.place[job], signed(shop.option_place[option]))
        if event.kind == TRIP:
            event.resource = nearest_vehicle(shop, rules, progress.state, event, progress.state[clock])
        perform(shop, rules, progress.state, event, clock, True)
        progress.next_event[job] += shop.stride
        progress.place[job] = event.target
