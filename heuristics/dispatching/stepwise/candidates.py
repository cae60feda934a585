"""What can be chosen at each of the dispatcher's three kinds of decision, and what is known about it."""

import math
from typing import Any, NamedTuple

import numpy as np

from agvshop.heuristics.dispatching.queues import NOBODY, Queues, stint_of
from agvshop.heuristics.kernel.arrays import NEVER, Floats, Records, Rules, Ticks, signed
from agvshop.heuristics.kernel.machines import next_stint
from agvshop.heuristics.kernel.randomness import Random, uniform
from agvshop.heuristics.kernel.state import BATTERY, FREE, of_job, of_machine, of_vehicle
from agvshop.heuristics.kernel.timing import approach, loaded_drive
from agvshop.heuristics.kernel.vehicles import ANY_CHARGER, direct_way, full_battery
from agvshop.runtime.jit.kernels import kernel, routine


class Candidate(NamedTuple):
    """One of the jobs, machines or vehicles that a decision is between. Times are in the shop's units.

    The *resource* is the machine in a machine's choice of a job and in a job's choice of a machine, and the vehicle in
    a trip's choice of a vehicle. In the fleet's choice of a job, it is the machine that the job is going to.

    Attributes:
        now: The moment of the decision.
        ready: When the job is ready: released, delivered, or done with its last operation.
        start: When the operation would start, or the job be picked up. In the choice of a machine, that is after the
            work that is queued there.
        end: When the operation would end, or the job be delivered.
        time: The operation's processing time on that machine.
        setup: Its set-up, after the machine's latest operation.
        drive: The loaded drive to that machine.
        empty_drive: The vehicle's drive to the pickup. In the fleet's choice of a job, that of the first free vehicle.
        energy: The operation's energy above idling, if the objective has energy.
        work_left: The job's shortest times from here on, with its waits, a usual drive for each trip, and the work that
            follows in the jobs that need it.
        operations_left: The job's operations that have not started.
        due: The job's due date. A part has the earliest of the jobs that need it. With none, it is after all others.
        weight: The job's weight. A part has the greatest of the jobs that need it.
        free: When the resource is done with all that it has begun.
        queued: The work that is bound for the machine and has not started.
        used: The resource's time so far in operations or loaded trips.
        battery: The share of its battery that the vehicle has left; 1 if it has none, and 0 in other decisions.
        charges: 1 if the vehicle would charge first, and otherwise 0.
        is_trip: 1 in the fleet's choice of a job and in a trip's choice of a vehicle, and otherwise 0.
        job: The job's name.
        resource: The machine's or the vehicle's name; None for a trip to be unloaded.
    """

    now: float
    ready: float
    start: float
    end: float
    time: float
    setup: float
    drive: float
    empty_drive: float
    energy: float
    work_left: float
    operations_left: float
    due: float
    weight: float
    free: float
    queued: float
    used: float
    battery: float
    charges: float
    is_trip: float
    job: str
    resource: str | None


FEATURES = Candidate._fields[:-2]
# In kernels, times are ticks. An action counts the jobs, the machines, the vehicles, and those again with a charge.
CANDIDATE = np.dtype([(name, np.float64) for name in (*FEATURES, "job", "resource", "action")])
Row = Any


class Facts(NamedTuple):
    """What rules want to know beyond the dispatcher's own state."""

    due: Floats  # for each job
    weight: Floats
    operations_left: Ticks  # for each event, by its number
    used: Ticks  # for each machine, for unloading, and for each vehicle


@kernel
def _describe(queues: Queues, rules: Rules, facts: Facts, job: int, option: int, row: Row) -> None:
    """All that follows from the job and its machine."""
    shop, state, number = queues.shop, queues.progress.state, queues.progress.next_event[job]
    machine = signed(shop.option_machine[option])
    is_unload = machine == shop.machines
    row.job, row.resource, row.action = job, machine, job
    row.ready = state[of_job(shop, rules, job)]
    row.time, row.energy = shop.option_time[option], shop.option_energy[option]
    row.drive = shop.travel[queues.progress.place[job], shop.option_place[option]]
    row.work_left, row.operations_left = queues.guidance.work_left[number], facts.operations_left[number]
    row.due, row.weight, row.used = facts.due[job], facts.weight[job], facts.used[machine]
    row.free, row.queued = (0, 0) if is_unload else (state[of_machine(shop, machine)], queues.queued[machine])
    row.setup = row.empty_drive = row.charges = row.battery = row.is_trip = 0


@routine
def list_jobs(queues: Queues, rules: Rules, facts: Facts, queue: int, rows: Records) -> int:
    """Those in a machine's queue or the fleet's. Like the next two, it returns how many rows it has filled."""
    job, count = queues.head[queue], 0
    while job != NOBODY:
        row = rows[count]
        _describe(queues, rules, facts, job, queues.option[job], row)
        if queue == queues.shop.machines:
            row.start = max(row.ready, queues.start[queue])
            row.end, row.is_trip = row.start + row.drive, 1
            origin = queues.progress.place[job]
            row.empty_drive = direct_way(queues.shop, rules, queues.progress.state, queues.vehicles[0], origin).drive
        else:
            stint = stint_of(queues, rules, queue, job)
            row.start, row.end, row.setup = stint.start, stint.end, stint.setup
        job, count = queues.behind[job], count + 1
    return count


@routine
def list_machines(queues: Queues, rules: Rules, facts: Facts, job: int, step: int, rows: Records) -> int:
    """For the job's next step, or for the one that it is carried into."""
    shop, state = queues.shop, queues.progress.state
    first, stop = signed(shop.first_option[step]), signed(shop.first_option[step + 1])
    for option in range(first, stop):
        row, machine = rows[option - first], signed(shop.option_machine[option])
        _describe(queues, rules, facts, job, option, row)
        arrival = signed(max(row.ready + row.drive, row.free + row.queued))
        stint = next_stint(shop, rules, state, machine, step, arrival, shop.option_time[option])
        row.start, row.end, row.setup, row.action = stint.start, stint.end, stint.setup, shop.jobs + machine
    return stop - first


@routine
def list_vehicles(queues: Queues, rules: Rules, facts: Facts, job: int, rows: Records) -> int:
    """For the trip in `draft`. One that could charge first, but need not, is listed again with a charge."""
    shop, state, trip, count = queues.shop, queues.progress.state, queues.draft[0], 0
    ready = state[of_job(shop, rules, job)]
    for vehicle in range(shop.vehicles):
        level, full = state[of_vehicle(vehicle, BATTERY)], full_battery(shop, rules, vehicle)
        for asks in range(2):
            trip.wants_charge = ANY_CHARGER * asks
            row, way = rows[count], approach(shop, rules, state, vehicle, trip, ready)[0]
            _describe(queues, rules, facts, job, queues.option[job], row)
            row.resource = shop.machines + 1 + vehicle
            row.action = shop.jobs + shop.machines + asks * shop.vehicles + vehicle
            row.start, row.drive = max(ready, way.arrival), loaded_drive(shop, rules, vehicle, trip)
            row.end, row.empty_drive = row.start + row.drive + rules.vehicles[vehicle].handling, way.drive
            row.free, row.used = state[of_vehicle(vehicle, FREE)], facts.used[shop.machines + 1 + vehicle]
            row.battery, row.charges = 1 if full in (0, NEVER) else level / full, way.charger > 0
            row.is_trip, count = 1, count + 1
            if way.charger or row.battery == 1:
                break
    return count


# The textbook dispatching rules. Each gives a candidate a priority, and the lowest wins.

JOB, MACHINE, VEHICLE = range(3)
DECISIONS = ("job", "machine", "vehicle")
ASK, RANDOM, FIFO, SHORTEST, MOST_WORK, EARLIEST_DUE, TARDINESS_COST = range(7)
EARLIEST_END, LEAST_QUEUED, LEAST_DRIVE, LEAST_EMPTY_DRIVE, LONGEST_IDLE, LEAST_USED, FULLEST = range(7, 14)
NAMED_RULES = {
    "job": {"fifo": FIFO, "spt": SHORTEST, "mwkr": MOST_WORK, "edd": EARLIEST_DUE, "atc": TARDINESS_COST},
    "machine": {"earliest": EARLIEST_END, "spt": SHORTEST, "least_queued": LEAST_QUEUED, "nearest": LEAST_DRIVE},
    "vehicle": {
        "earliest": EARLIEST_END,
        "nearest": LEAST_EMPTY_DRIVE,
        "longest_idle": LONGEST_IDLE,
        "least_used": LEAST_USED,
        "most_battery": FULLEST,
    },
}
LOOK_AHEAD = 2.0  # ATC's k: slack counts in so many mean processing times


@kernel
def priority(rule: int, row: Row, mean_time: float, random: Random) -> float:
    """`mean_time` is over all candidates."""
    if rule == RANDOM:
        return uniform(random)
    if rule == TARDINESS_COST:
        return _apparent_tardiness_cost(row, mean_time)
    by_rule = (
        (FIFO, row.ready),
        (SHORTEST, row.time),
        (MOST_WORK, -row.work_left),
        (EARLIEST_DUE, row.due),
        (EARLIEST_END, row.end),
        (LEAST_QUEUED, row.queued + max(0.0, row.free - row.now)),
        (LEAST_DRIVE, row.drive),
        (LEAST_EMPTY_DRIVE, row.empty_drive),
        (LONGEST_IDLE, row.free),
        (LEAST_USED, row.used),
        (FULLEST, -row.battery),
    )
    for name, value in by_rule:
        if name == rule:
            return float(value)
    return 0.0


@kernel
def _apparent_tardiness_cost(row: Row, mean_time: float) -> float:
    """Minus the logarithm of weight / time * exp(-slack / (k * mean time)), which itself would soon round to zero."""
    slack = max(0.0, row.due - row.work_left - row.now)
    return float(slack / (LOOK_AHEAD * max(mean_time, 0.5)) + math.log(max(row.time, 0.5) / max(row.weight, 1e-9)))
