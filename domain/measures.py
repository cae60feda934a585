"""The seven measures of a schedule, exactly. An invalid schedule is measured as far as it makes sense."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, from_fraction, from_thousandths, to_thousandths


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
    for job, end in [(o.job, o.end) for o in schedule.operations] + [(m.job, m.end) for m in schedule.moves]:
        if job is not None:
            ends[job] = max(ends.get(job, 0), end)
    return ends


def changeovers(shop: Shop, schedule: Schedule) -> Iterator[Changeover]:
    """Those that take time."""
    machines = [machine for machine in shop.machine_rules if machine.setups]
    jobs, queues = ({job.name: job for job in shop.jobs}, schedule.queues()) if machines else ({}, {})
    for machine in machines:
        free: float = 0
        before = machine.family
        for operation in queues.get(machine.name, ()):
            job = jobs.get(operation.job)
            after = (
                job.family_of(operation.operation) if job and 0 < operation.operation <= len(job.operations) else None
            )
            if time := machine.setup(before, after):
                yield Changeover(operation, free, before, after, time)
            free, before = operation.end, after


def driving_time(shop: Shop, move: Move) -> float:
    """What a move takes from the battery."""
    is_known = 0 < move.vehicle <= shop.fleet.vehicles and {move.origin, move.target} <= shop.layout.index.keys()
    return shop.fleet.members[move.vehicle - 1].drive(shop.layout.time(move.origin, move.target)) if is_known else 0


def exact_measures(shop: Shop, schedule: Schedule, *, only_weighted: bool = False) -> dict[str, Fraction]:
    """With `only_weighted`, the two that take long to add up count as 0 unless the objective has them."""
    moves = () if only_weighted and "driving" not in shop.objective else schedule.moves
    changes = () if only_weighted and "setup_time" not in shop.objective else changeovers(shop, schedule)
    ends = completions(shop, schedule)
    jobs = [(to_thousandths(job.weight), to_thousandths(ends[job.name]), job) for job in shop.jobs]
    delays = [(weight, end - to_thousandths(job.due)) for weight, end, job in jobs if job.due is not None]
    tardiness = [weight * delay for weight, delay in delays if delay > 0]
    millionths = {
        "makespan": THOUSAND * to_thousandths(schedule.makespan),
        "tardiness": sum(tardiness),
        "max_tardiness": max(tardiness, default=0),
        "late_jobs": THOUSAND * sum(weight for weight, delay in delays if delay > 0),
        "flow_time": sum(weight * (end - to_thousandths(job.release)) for weight, end, job in jobs),
        "driving": THOUSAND * sum(to_thousandths(driving_time(shop, move)) for move in moves),
        "setup_time": THOUSAND * sum(to_thousandths(change.time) for change in changes),
    }
    return {name: Fraction(value, THOUSAND**2) for name, value in millionths.items()}


def weighted_sum(objective: Mapping[str, float], measures: Mapping[str, Fraction]) -> Fraction:
    return sum((to_thousandths(weight) * measures[name] for name, weight in objective.items()), Fraction()) / THOUSAND


def objective_value(shop: Shop, schedule: Schedule) -> float:
    if shop.minimises_makespan:
        return schedule.makespan
    return from_fraction(weighted_sum(shop.objective, exact_measures(shop, schedule, only_weighted=True)))
