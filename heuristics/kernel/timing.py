"""Times events by the kernel's rules, decides when a vehicle charges unasked, and scores the outcome."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import NEVER, Objective, Rules, ShopArrays, Ticks, records, signed, unsigned
from agvshop.heuristics.kernel.events import (
    BY_CREW,
    BY_JOB,
    BY_PART,
    BY_RESOURCE,
    IDLE,
    TRIP,
    WORK,
    Event,
    Events,
    job_of,
    sort_by_start,
)
from agvshop.heuristics.kernel.machines import finish, stint_on_machine, with_crews_free, work
from agvshop.heuristics.kernel.needs import last_to_complete
from agvshop.heuristics.kernel.state import (
    DRIVING,
    ENERGY,
    FREE,
    PROCESSING,
    SETTING_UP,
    of_job,
    of_machine,
    of_vehicle,
)
from agvshop.heuristics.kernel.vehicles import (
    Way,
    carry,
    charging_way,
    direct_way,
    drive_time,
    full_battery,
    reserve_at,
)
from agvshop.runtime.jit.kernels import entry_point, kernel, routine
from agvshop.runtime.problem.costs import Costs


class Score(NamedTuple):
    """Lower is better, and the makespan settles a tie."""

    cost: int
    makespan: int


def objective_of(costs: Costs, first_workload: int, stop_workload: int) -> Objective:
    jobs = zip(costs.due, costs.flow_from, costs.tardiness, costs.max_tardiness, costs.late, costs.flow, strict=True)
    return Objective(
        records("due flow_from tardiness peak late flow", jobs),
        costs.makespan,
        costs.driving,
        costs.setup_time,
        costs.energy,
        costs.workload,
        costs.max_workload,
        first_workload,
        stop_workload,
    )


@kernel
def cost_of_job(objective: Objective, index: int, completion: int) -> tuple[int, int]:
    """What it adds to the sums, and its bid for the maximum tardiness."""
    job, delay = objective.jobs[index], max(0, completion - objective.jobs[index].due)
    return job.tardiness * delay + job.late * (delay > 0) + job.flow * (completion - job.flow_from), job.peak * delay


@kernel
def max_workload(objective: Objective, state: Ticks) -> int:
    busiest = 0
    for index in range(objective.first_workload, objective.stop_workload):
        busiest = max(busiest, state[unsigned(index)])
    return busiest


@kernel
def score_of(objective: Objective | None, state: Ticks, completions: Ticks) -> Score:
    """With no objective, the cost is the makespan."""
    makespan = 0
    for completion in completions:
        makespan = max(makespan, completion)
    if objective is None:
        return Score(makespan, makespan)
    cost, peak = objective.makespan * makespan + objective.driving * state[DRIVING], 0
    for index in range(len(completions)):
        own_sums, own_peak = cost_of_job(objective, index, completions[index])
        cost, peak = cost + own_sums, max(peak, own_peak)
    cost += peak + objective.setting_up * state[SETTING_UP] + objective.energy * state[ENERGY]
    cost += objective.processing * state[PROCESSING] + objective.max_workload * max_workload(objective, state)
    return Score(cost, makespan)


@entry_point
def score_of_jobs(objective: Objective, state: Ticks, completions: Ticks) -> Score:
    return score_of(objective, state, completions)


@kernel
def loaded_drive(shop: ShopArrays, rules: Rules | None, vehicle: int, trip: Event) -> int:
    if rules is None:
        return signed(trip.duration)
    return drive_time(shop, rules, vehicle, signed(trip.origin), signed(trip.target))


@kernel
def approach(
    shop: ShopArrays, rules: Rules | None, state: Ticks, vehicle: int, trip: Event, ready: int
) -> tuple[Way, bool]:
    """How a vehicle would get to a trip, and whether a charge on the way needs no asking.

    It charges unasked when it must, or when the job is not ready anyway.
    """
    origin, wanted = signed(trip.origin), signed(trip.wants_charge)
    direct = direct_way(shop, rules, state, vehicle, origin)
    if full_battery(shop, rules, vehicle) == NEVER:
        return direct, False
    must = direct.battery < loaded_drive(shop, rules, vehicle, trip) + reserve_at(
        shop, rules, vehicle, signed(trip.target)
    )
    if rules is not None and not (must | (wanted != 0) | _may_top_up(shop, rules, vehicle, direct, ready)):
        return direct, False
    charged = charging_way(shop, rules, state, vehicle, origin, wanted)
    unasked = must | ((charged.arrival <= ready) & (charged.battery > direct.battery) & shop.may_top_up)
    if unasked | (wanted != 0):
        return charged, unasked
    return direct, False


@kernel
def _may_top_up(shop: ShopArrays, rules: Rules, vehicle: int, direct: Way, ready: int) -> bool:
    own = rules.vehicles[vehicle]
    has_time = direct.arrival - direct.drive + own.charge_time <= ready
    return has_time & (2 * direct.battery < own.battery) & shop.may_top_up  # type: ignore[no-any-return]


@kernel
def nearest_vehicle(shop: ShopArrays, rules: Rules | None, state: Ticks, trip: Event, ready: int) -> int:
    """The vehicle with the least sum of its pickup and its empty drive, and then the least waiting.

    In a mixed fleet, the time that a vehicle loses on the trip itself counts as a later pickup.
    """
    chosen, pickup, empty, latest = 0, 2**61, 0, 0
    for vehicle in range(shop.vehicles):
        way, _ = approach(shop, rules, state, vehicle, trip, ready)
        # The drive to a charge has to be made some time, so it is not held against this trip.
        start, drive = max(ready, way.arrival), 0 if way.charger else way.drive
        if rules is not None:
            start += loaded_drive(shop, rules, vehicle, trip) + rules.vehicles[vehicle].handling - trip.duration
        if (start + drive < pickup + empty) | ((start + drive == pickup + empty) & (way.arrival > latest)):
            chosen, pickup, empty, latest = vehicle, start, drive, way.arrival
    return chosen


@kernel
def perform(shop: ShopArrays, rules: Rules | None, state: Ticks, event: Event, job: int, record: bool) -> int:
    """Let one event happen as early as it can, and return its start."""
    ready: int = state[job]
    held_by = BY_JOB
    if rules is not None and shop.has_needs:
        complete = state[last_to_complete(shop, rules, state, signed(event.number), job)]
        if complete > ready:
            state[job], ready, held_by = complete, complete, BY_PART
    start, resource = ready, signed(event.resource)
    if event.kind == WORK:
        step, free = signed(event.number >> 1), state[of_machine(shop, resource)]
        manned = with_crews_free(shop, rules, state, resource, step, ready)
        stint = stint_on_machine(shop, rules, state, resource, step, manned, event.duration)
        work(shop, rules, state, resource, stint, event.duration)
        start, state[job] = stint.start, finish(shop, rules, state, resource, step, stint)
        held_by = BY_RESOURCE if free + stint.setup > ready else held_by
        if rules is not None and manned > max(ready, free + stint.setup):
            held_by = BY_CREW
    elif event.kind == TRIP:
        way, unasked = approach(shop, rules, state, resource, event, ready)
        drive = loaded_drive(shop, rules, resource, event)
        start, state[job] = carry(rules, state, resource, way, ready, drive, signed(event.target))
        held_by = BY_RESOURCE if start > ready else held_by
        if record:
            event.charged = way.charger
            if rules is None:
                event.wants_charge = way.charger and not unasked
    if record:
        event.start, event.held_by = start, held_by
    return start


@routine
def time_list(shop: ShopArrays, rules: Rules | None, state: Ticks, events: Events) -> None:
    """Let the events happen in turn, from the given state on."""
    for event in events:
        perform(shop, rules, state, event, of_job(shop, rules, signed(job_of(shop, event))), True)


@entry_point
def time_and_score(shop: ShopArrays, rules: Rules | None, objective: Objective, state: Ticks, events: Events) -> Score:
    time_list(shop, rules, state, events)
    return score_of(objective, state, state[of_job(shop, rules, 0) :])


@kernel
def clock_of(shop: ShopArrays, event: Event) -> int:
    """Where the clock of its machine or vehicle is in the state; for an idle event, that of its job."""
    if event.kind == IDLE:
        return unsigned(event.slot)
    return of_machine(shop, signed(event.resource)) if event.kind == WORK else of_vehicle(signed(event.resource), FREE)


@entry_point
def sort_keeping_times(shop: ShopArrays, rules: Rules | None, events: Events, latest: Ticks, spare: Events) -> None:
    """Put timed events with slots in the order of time, as far as that changes no time. `latest` is scratch.

    The order of the list is also the order at the plugs, so charges keep theirs. Some starts are left too late.
    With crews, some events may then start sooner.
    """
    for index in range(len(latest)):
        latest[index] = 0
    last_charge = 0
    for event in events:
        job, resource = unsigned(event.slot), clock_of(shop, event)
        event.start = max(event.start, latest[job], latest[resource])
        if rules is not None and shop.has_needs:
            event.start = max(event.start, latest[last_to_complete(shop, rules, latest, signed(event.number), job)])
        if event.kind == TRIP and event.charged and not shop.may_top_up:
            event.start = last_charge = max(event.start, last_charge)
        latest[job] = latest[resource] = event.start
    sort_by_start(events, spare)


@entry_point
def trace_charges(shop: ShopArrays, rules: Rules, state: Ticks, events: Events, plugs: Ticks, starts: Ticks) -> None:
    """For each step, its plug and the start of its charge."""
    for event in events:
        job = of_job(shop, rules, signed(job_of(shop, event)))
        if event.kind == TRIP:
            ready = state[last_to_complete(shop, rules, state, signed(event.number), job)]
            way, _ = approach(shop, rules, state, signed(event.resource), event, ready)
            plugs[event.number >> 1], starts[event.number >> 1] = way.plug, way.plugged
        perform(shop, rules, state, event, job, False)
