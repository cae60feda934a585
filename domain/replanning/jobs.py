"""Each job from the moment of replanning on: where it is, when it is ready, and what it still needs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agvshop.domain.job import Job
from agvshop.domain.objective import NEED_DUE_DATES
from agvshop.domain.replanning.past import Past
from agvshop.domain.schedule import Move, Operation, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by, settle


class Standing(NamedTuple):
    """Where a job is once all that it has started is over."""

    job: Job
    done: int  # operations
    place: str | None
    ready: float
    is_delivered: bool  # A job has one trip to each operation, so the next one must be done there.

    def is_complete(self, shop: Shop) -> bool:
        return self.done == len(self.job.operations) and shop.layout.unload in (None, self.place)


def standings(shop: Shop, past: Past) -> Iterator[Standing]:
    items: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in work_on_jobs(past.schedule.operations, past.schedule.moves):
        items[item.job].append(item)
    for job in shop.jobs:
        last = max(items[job.name], key=lambda item: (item.operation, isinstance(item, Operation)), default=None)
        if last is None:
            yield Standing(job, 0, job.at, job.release, is_delivered=False)
        elif isinstance(last, Operation):
            yield Standing(job, last.operation, last.machine, last.end, is_delivered=False)
        else:
            yield Standing(job, (last.operation or 1) - 1, last.target, last.end, is_delivered=True)


def job_left(shop: Shop, standing: Standing, at: float) -> Job:
    """With its times counted from `at`. It may have no operations, but only its trip to the unload station."""
    job, done, place = standing.job, standing.done, standing.place
    operations = list(job.operations[done:])
    if operations and place is not None and standing.is_delivered:
        operations[0] = {place: operations[0][place]}
    release, due = max(0, later_by(standing.ready, -at)), None if job.due is None else later_by(job.due, -at)
    if not operations:
        return _without_operations(replace(job, release=release, due=due, family=None, at=place))
    families = [job.family_of(number) for number in range(done + 1, len(job.operations) + 1)]
    return Job(job.name, operations, release, due, job.weight, families, place if shop.transport else None)


def record_holders(shop: Shop, complete: Sequence[Standing], at: float) -> list[Standing]:
    """Complete jobs add a constant to a sum. But to a maximum they set a floor, so the jobs that do must stay."""
    holders = [max(complete, key=lambda s: s.ready)] if any(s.ready > at for s in complete) else []
    dated = [standing for standing in complete if standing.job.due is not None]
    if dated and any(measure in shop.objective for measure in NEED_DUE_DATES):
        holders.append(max(dated, key=lambda s: s.job.weight * (s.ready - (s.job.due or 0))))
    return list({standing.job.name: standing for standing in holders}.values())


def stand_in(standing: Standing, at: float, unload: str | None, idle_machine: str) -> Job:
    """A job that needs nothing, and is as late as a complete one. With no unload station, it needs a machine."""
    job, release = standing.job, max(0, later_by(standing.ready, -at))
    due = None if job.due is None else later_by(release, min(0, later_by(job.due, -standing.ready)))
    idle = Job(job.name, [{idle_machine: 0}], release, due, job.weight, at=unload or idle_machine)
    return idle if unload is None else _without_operations(idle)


def _without_operations(job: Job) -> Job:
    settle(job, operations=())  # Users cannot build such a job.
    return job
