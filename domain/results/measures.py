"""The measures of a schedule, exactly. An invalid schedule is measured as far as it makes sense."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from agvshop.domain.results.schedule import Schedule, driving_time
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.calendar import Span, overlaps
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.rules import MEASURES
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import THOUSAND, from_fraction, from_thousandths, later_by, to_thousandths


class Changeover(NamedTuple):
    """A machine's change to the family of an operation, which can begin at `free`."""

    operation: Operation
    free: float
    before: str | None
    after: str | None
    time: float

    def start(self, shop: Shop) -> float:
        """A result does not say when it is made. It is taken to be just in time."""
        calendar = shop.machine(self.operation.machine).calendar
        return from_thousandths(int(calendar.before(to_thousandths(self.operation.start), to_thousandths(self.time))))


def completions(shop: Shop, schedule: Schedule) -> dict[str, float]:
    ends: dict[str, float] = {job.name: job.release for job in shop.jobs}
    waiting = {job.name: job for job in shop.jobs if job.waits}
    worked = [
        (o.job, later_by(o.end, waiting[o.job].wait_after(o.operation)) if o.job in waiting else o.end)
        for o in schedule.operations
    ]
    for job, end in worked + [(move.job, move.end) for move in schedule.moves if move.job is not None]:
        ends[job] = max(ends.get(job, 0), end)
    return ends


def schedule_from(
    shop: Shop, operations: Sequence[Operation], moves: Sequence[Move], replanned_at: Sequence[float]
) -> Schedule:
    """With the makespan that these have."""
    makespan = max(completions(shop, Schedule(operations, moves, 0)).values())
    return Schedule(operations, moves, makespan, replanned_at)


def changeovers(shop: Shop, schedule: Schedule) -> Iterator[Changeover]:
    """The changes of family that take time."""
    machines = [machine for machine in shop.machine_rules if machine.setups]
    jobs, queues = ({job.name: job for job in shop.jobs}, schedule.queues()) if machines else ({}, {})
    for machine in machines:
        free = shop.state.machine_free(machine.name)
        before = machine.family
        for operation in queues.get(machine.name, ()):
            job = jobs.get(operation.job)
            after = (
                job.family_of(operation.operation) if job and 0 < operation.operation <= len(job.operations) else None
            )
            if time := machine.setup(before, after):
                yield Changeover(operation, free, before, after, time)
            free, before = operation.end, after


def crew_holders(shop: Shop, operations: Iterable[Operation]) -> dict[str, list[Operation]]:
    """For each crew, those of these operations that hold one of its members."""
    holders: dict[str, list[Operation]] = {crew: [] for crew in shop.crews}
    for o in operations if shop.crews else ():
        for crew in shop.crews_of(o.job, o.operation, o.machine) if o.start < o.end else ():
            holders[crew].append(o)
    return holders


def all_held(shop: Shop, crew: str, holders: Iterable[Operation]) -> list[Span]:
    """When these leave none of its members free, in thousandths."""
    return overlaps(((to_thousandths(o.start), to_thousandths(o.end)) for o in holders), shop.crews[crew])


def hold_ups(shop: Shop, move: Move) -> dict[str, float]:
    """Where on its path a vehicle stands for longer than its handling takes, and for how long."""
    is_handled = move.kind == "loaded" and 0 < move.vehicle <= shop.fleet.vehicles
    handling, waits = shop.fleet.members[move.vehicle - 1].handling if is_handled else 0, dict[str, float]()
    for node, arrival, departure in move.path if move.path and shop.layout.traffic and move.kind != "charge" else ():
        if departure > arrival and (wait := later_by(departure - arrival, -handling)) > 0:
            waits[node] = later_by(waits.get(node, 0), wait)
        handling = 0
    return waits


def held_up(shop: Shop, moves: Iterable[Move]) -> float:
    return from_thousandths(to_thousandths(sum(sum(hold_ups(shop, move).values()) for move in moves if move.path)))


def workloads(shop: Shop, operations: Iterable[Operation]) -> Counter[str]:
    """Each machine's processing time, in thousandths. Pauses and set-ups do not count."""
    routes, loads = {job.name: job.operations for job in shop.jobs}, Counter[str]()
    for o in operations:
        if 0 < o.operation <= len(route := routes.get(o.job, ())):
            loads[o.machine] += to_thousandths(route[o.operation - 1].get(o.machine, 0))
    return loads


class Energy(NamedTuple):
    """In power times the unit of time. `working` is by machine, and includes its set-ups."""

    working: dict[str, Fraction]
    idling: dict[str, Fraction]
    driving: list[Fraction]  # by vehicle

    @property
    def total(self) -> Fraction:
        return sum(self.working.values()) + sum(self.idling.values()) + sum(self.driving, Fraction())


def energy_of(shop: Shop, schedule: Schedule) -> Energy:
    """What each machine and vehicle draws, by rule (22)."""
    jobs, working, busy = {job.name: job for job in shop.jobs}, Counter[str](), Counter[str]()

    def add(machine: str, time: float, power: float | None = None) -> None:
        busy[machine] += to_thousandths(time)
        working[machine] += to_thousandths(time) * to_thousandths(
            shop.machine(machine).power if power is None else power
        )

    for o in schedule.operations:
        job = jobs.get(o.job)
        if job and 0 < o.operation <= len(job.operations) and o.machine in (times := job.operations[o.operation - 1]):
            add(o.machine, times[o.machine], job.power[o.operation - 1].get(o.machine) if job.power else None)
    for change in changeovers(shop, schedule):
        add(change.operation.machine, change.time)
    routes, driving = schedule.routes(), []
    for number, vehicle in enumerate(shop.fleet.members, 1):
        moves = routes.get(number, ()) if vehicle.power or vehicle.loaded_power else ()
        drives = ((vehicle.power_with(job=move.kind == "loaded"), driving_time(shop, move)) for move in moves)
        driving.append(sum(to_thousandths(power) * to_thousandths(time) for power, time in drives))
    makespan = to_thousandths(schedule.makespan)
    idling = {name: to_thousandths(shop.machine(name).idle_power) * (makespan - busy[name]) for name in shop.machines}
    return Energy(
        {name: Fraction(working[name], THOUSAND**2) for name in shop.machines},
        {name: Fraction(value, THOUSAND**2) for name, value in idling.items()},
        [Fraction(value, THOUSAND**2) for value in driving],
    )


def measures_of_jobs(ends: Iterable[tuple[Job, float]]) -> dict[str, Fraction]:
    """Those that follow from when each of these jobs is complete."""
    jobs = [(to_thousandths(job.weight), to_thousandths(end), job) for job, end in ends]
    delays = [(weight, end - to_thousandths(job.due)) for weight, end, job in jobs if job.due is not None]
    tardiness = [weight * delay for weight, delay in delays if delay > 0]
    millionths = {
        "tardiness": sum(tardiness),
        "max_tardiness": max(tardiness, default=0),
        "late_jobs": THOUSAND * sum(weight for weight, delay in delays if delay > 0),
        "flow_time": sum(weight * (end - to_thousandths(job.release)) for weight, end, job in jobs),
    }
    return {name: Fraction(value, THOUSAND**2) for name, value in millionths.items()}


def exact_measures(shop: Shop, schedule: Schedule, *, only_weighted: bool = False) -> dict[str, Fraction]:
    """With `only_weighted`, those that take long to add up count as 0 unless the objective has them."""
    wanted = shop.objective if only_weighted else MEASURES
    moves = schedule.moves if "driving" in wanted else ()
    changes = changeovers(shop, schedule) if "setup_time" in wanted else ()
    loads = workloads(shop, schedule.operations if "workload" in wanted or "max_workload" in wanted else ())
    with_earlier = loads + Counter({name: to_thousandths(time) for name, time in shop.in_use.workloads.items()})
    ends = completions(shop, schedule)
    return {
        "makespan": Fraction(to_thousandths(schedule.makespan), THOUSAND),
        **measures_of_jobs((job, ends[job.name]) for job in shop.jobs),
        "driving": Fraction(sum(to_thousandths(driving_time(shop, move)) for move in moves), THOUSAND),
        "setup_time": Fraction(sum(to_thousandths(change.time) for change in changes), THOUSAND),
        "energy": energy_of(shop, schedule).total if "energy" in wanted else Fraction(),
        "workload": Fraction(loads.total(), THOUSAND),
        "max_workload": Fraction(max(with_earlier.values(), default=0), THOUSAND),
    }


def weighted_sum(objective: Mapping[str, float], measures: Mapping[str, Fraction]) -> Fraction:
    return sum((to_thousandths(weight) * measures[name] for name, weight in objective.items()), Fraction()) / THOUSAND


def objective_value(shop: Shop, schedule: Schedule) -> float:
    if shop.minimises_makespan:
        return schedule.makespan
    return from_fraction(weighted_sum(shop.objective, exact_measures(shop, schedule, only_weighted=True)))
