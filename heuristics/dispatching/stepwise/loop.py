"""Runs the dispatcher's queues in order of time, and stops at each decision that no compiled rule makes.

A job that is ready chooses its next machine. A machine, or the fleet, that can start something chooses among the jobs
that wait for it. A trip then chooses its vehicle.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.dispatching.queues import NOBODY, Queues, first_queue, join_queue, serve
from agvshop.heuristics.dispatching.rule import sort_by_free_time
from agvshop.heuristics.dispatching.stepwise.candidates import (
    ASK,
    JOB,
    MACHINE,
    VEHICLE,
    Facts,
    list_jobs,
    list_machines,
    list_vehicles,
    priority,
)
from agvshop.heuristics.kernel.arrays import Records, Rules, Ticks, option_on, signed
from agvshop.heuristics.kernel.events import write_trip
from agvshop.heuristics.kernel.randomness import Random
from agvshop.heuristics.kernel.state import of_job
from agvshop.heuristics.kernel.timing import score_of
from agvshop.heuristics.kernel.vehicles import ANY_CHARGER
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import entry_point, kernel, routine

NO_ROW = -1
DECISIONS_PER_SLICE = 2000  # Compiled code sees neither Ctrl-C nor the clock.
PENDING = np.dtype([(name, np.int64) for name in ("kind", "queue", "count", "now", "released", "cost", "makespan")])


class Stepper(NamedTuple):
    queues: Queues
    rules: Rules
    facts: Facts
    rule_of: Ticks  # for each kind of decision
    may_wait: bool  # for a job that has not arrived, or a vehicle that is not free
    by_release: Ticks  # the jobs
    random: Random
    rows: Records  # the candidates of the pending decision
    pending: Records  # one PENDING; with no candidates, the schedule is complete


@entry_point
def advance(stepper: Stepper, row: int) -> bool:
    """Take this candidate, if any, and go on. Returns False if it has only paused, and must be called again."""
    pending, queues = stepper.pending[0], stepper.queues
    sort_by_free_time(queues.progress.state, queues.vehicles)
    for _ in range(DECISIONS_PER_SLICE):
        if row != NO_ROW:
            _take(stepper, row)
        if not pending.count:
            _pose_next(stepper)
        if not pending.count or (pending.count > 1 and stepper.rule_of[pending.kind] == ASK):
            state = queues.progress.state
            pending.cost, pending.makespan = score_of(stepper.rules.objective, state, state[stepper.rules.first_job :])
            return True
        row = _best_row(stepper)
    return False


@kernel
def _best_row(stepper: Stepper) -> int:
    """A tie goes to the earlier start, then to the job that has waited longer, then to the lower action."""
    pending, rows, mean_time = stepper.pending[0], stepper.rows, 0.0
    for index in range(pending.count):
        mean_time += rows[index].time / pending.count
    best, least = 0, (1e300, 0.0, 0.0, 0.0)
    for index in range(pending.count):
        row = rows[index]
        key = priority(stepper.rule_of[pending.kind], row, mean_time, stepper.random), row.start, row.ready, row.action
        if key < least:
            best, least = index, key
    return best


@routine
def _pose_next(stepper: Stepper) -> None:
    """Whichever comes first: a job's release, its choice of a machine, or a queue's choice of a job."""
    queues, rules, pending = stepper.queues, stepper.rules, stepper.pending[0]
    while True:
        queue, held = first_queue(queues, rules), _first_held(stepper)
        soonest = min(queues.start[queue], 2**62 if held == NOBODY else _ready(stepper, queues.held[held]))
        if pending.released == queues.shop.jobs or _ready(stepper, stepper.by_release[pending.released]) > soonest:
            break
        pending.released += 1
        join_queue(queues, rules, stepper.by_release[pending.released - 1])
    pending.now, pending.queue = soonest, queue
    if held != NOBODY and _ready(stepper, queues.held[held]) == soonest:
        job, counts = queues.held[held], queues.counts[0]
        counts.held -= 1
        queues.held[held] = queues.held[counts.held]
        _pose(
            stepper,
            signed(MACHINE),
            list_machines(queues, rules, stepper.facts, job, _leader(queues, job), stepper.rows),
        )
    else:
        _pose(stepper, signed(JOB), list_jobs(queues, rules, stepper.facts, queue, stepper.rows))


@kernel
def _ready(stepper: Stepper, job: int) -> int:
    return signed(stepper.queues.progress.state[of_job(stepper.queues.shop, stepper.rules, job)])


@kernel
def _leader(queues: Queues, job: int) -> int:
    return signed(queues.shop.leader[queues.progress.next_event[job] >> 1])


@kernel
def _first_held(stepper: Stepper) -> int:
    """Its position among those that are held."""
    held, first = stepper.queues.held, signed(NOBODY)
    for position in range(stepper.queues.counts[0].held):
        if first == NOBODY or (_ready(stepper, held[position]), held[position]) < (
            _ready(stepper, held[first]),
            held[first],
        ):
            first = position
    return first


@routine
def _pose(stepper: Stepper, kind: int, listed: int) -> None:
    """Of the listed rows, it keeps the jobs that are there, or the vehicles that are free, by the soonest start."""
    pending, rows, soonest = stepper.pending[0], stepper.rows, 1e300
    for index in range(listed):
        soonest = min(soonest, rows[index].start)
    pending.kind, pending.count = kind, 0
    for index in range(listed):
        row = rows[index]
        if stepper.may_wait or kind == MACHINE or (row.ready if kind == JOB else row.free) <= soonest:
            row.now = pending.now
            copy_record(row, rows[pending.count])
            pending.count += 1


@routine
def _take(stepper: Stepper, index: int) -> None:
    queues, rules, pending, row = stepper.queues, stepper.rules, stepper.pending[0], stepper.rows[index]
    shop, job, resource, trip = queues.shop, signed(row.job), signed(row.resource), queues.draft[0]
    pending.count = 0
    if pending.kind == MACHINE:
        step = _leader(queues, job)
        option = option_on(shop, step, resource)
        queues.guidance.first_option[step], queues.guidance.stop_option[step] = option, option + 1
        join_queue(queues, rules, job)
    elif pending.kind == JOB and pending.queue == shop.machines:
        target = signed(shop.option_place[queues.option[job]])
        write_trip(shop, trip, queues.progress.next_event[job] >> 1, queues.progress.place[job], target)
        _pose(stepper, signed(VEHICLE), list_vehicles(queues, rules, stepper.facts, job, stepper.rows))
    else:
        if pending.kind == VEHICLE:
            trip.resource = resource - shop.machines - 1
            trip.wants_charge = ANY_CHARGER * (row.action >= shop.jobs + shop.machines + shop.vehicles)
        stepper.facts.used[resource] += signed(row.time if pending.kind == JOB else row.end - row.start)
        queues.choice[pending.queue] = job
        serve(queues, rules, pending.queue)
