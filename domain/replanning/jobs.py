"""Each job from the moment of replanning on: where it is, when it is ready, and what it still needs."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from agvshop.domain.assemblies import needs_of
from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.objective import NEED_DUE_DATES
from agvshop.domain.replanning.running_shop import ProcessedJob
from agvshop.domain.schedule import Move, Operation, Schedule, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by

Sites = Mapping[tuple[str, int], str]


class Standing(NamedTuple):
    """Where a job is once all that it has started is over, a wait included."""

    job: Job
    done: int  # operations
    place: str | None
    ready: float
    is_complete: bool


def sites_of(shop: Shop, past: Schedule) -> Sites:
    """The machine of each operation that has started, or to which a vehicle has set off with its job or a part."""
    sites = {(o.job, o.operation): o.machine for o in past.operations}
    operations = dict(sites)
    for move in past.moves:
        if move.job is not None and move.operation is not None:
            is_unloading = move.operation > len(shop.job(move.job).operations)
            goal = shop.destinations.get(move.job) if is_unloading else None
            sites.setdefault(goal or (move.job, move.operation), move.target)
    # A part that lay where it was to be carried was complete. If other work has relied on that, it must stay.
    started = {(item.job, item.operation) for item in work_on_jobs(past.operations, past.moves)}
    for job, need in needs_of(shop.jobs):
        goal, place = shop.destinations.get(need.job), operations.get((need.job, len(shop.job(need.job).operations)))
        is_relied_on = shop.transport and not need.carried and (job.name, need.operation) in started
        if is_relied_on and goal and place is not None and place in shop.job(goal.job).operations[goal.operation - 1]:
            sites.setdefault(goal, place)
    return sites


def standings(shop: Shop, past: Schedule, sites: Sites) -> Iterator[Standing]:
    items: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in work_on_jobs(past.operations, past.moves):
        items[item.job].append(item)
    for job in shop.jobs:
        last = max(items[job.name], key=lambda item: (item.operation, isinstance(item, Operation)), default=None)
        done, place, ready = 0, job.at, job.release
        if isinstance(last, Operation):
            done, place, ready = last.operation, last.machine, later_by(last.end, job.wait_after(last.operation))
        elif last is not None:
            done, place, ready = (last.operation or 1) - 1, last.target, last.end
        is_carried = shop.transport and job.name in shop.destinations
        has_arrived = (
            sites.get(shop.destinations[job.name]) == place if is_carried else shop.layout.unload in (None, place)
        )
        yield Standing(job, done, place, ready, done == len(job.operations) and has_arrived)


def require_parts_first(everything: Sequence[Standing]) -> None:
    unfinished = {standing.job.name for standing in everything if not standing.is_complete}
    for job, done, *_ in everything:
        for need in (need for need in job.needs if need.operation <= done and need.job in unfinished):
            raise InputError(
                f"the new shop contradicts the past: operation {need.operation} of job {job.name} has started, "
                f"but its part {need.job} is not complete"
            )


def job_left(shop: Shop, standing: Standing, at: float, sites: Sites, awaited: Container[str]) -> Job:
    """With its times counted from `at`, and its needs of the jobs that are still `awaited`.

    It may have no operations, but only its last trip.
    """
    job, done, place = standing.job, standing.done, standing.place
    release, due = max(0, later_by(standing.ready, -at)), None if job.due is None else later_by(job.due, -at)
    if done == len(job.operations):
        return ProcessedJob(job.name, (), release, due, job.weight, at=place)
    numbers = range(done + 1, len(job.operations) + 1)
    operations = [
        {
            machine: time
            for machine, time in job.operations[number - 1].items()
            if sites.get((job.name, number), machine) == machine
        }
        for number in numbers
    ]
    return replace(
        job,
        operations=operations,
        release=release,
        due=due,
        family=[job.family_of(number) for number in numbers],
        at=place if shop.transport else None,
        needs=[replace(n, operation=n.operation - done) for n in job.needs if n.operation > done and n.job in awaited],
        uses=job.uses[done:],
        waits=job.waits[done:],
        power=[
            {m: own[m] for m in own if m in times} for own, times in zip(job.power[done:], operations, strict=False)
        ],
    )


def may_stay(shop: Shop, standing: Standing, at: float) -> bool:
    """Whether a part lies ready on a machine that its operation may yet get, and so may be complete already."""
    goal = shop.destinations.get(standing.job.name)
    is_ready = standing.done == len(standing.job.operations) and standing.ready < at
    return is_ready and goal is not None and standing.place in shop.job(goal.job).operations[goal.operation - 1]


def record_holders(shop: Shop, complete: Sequence[Standing], at: float) -> list[Standing]:
    """Complete jobs add a constant to a sum. But to a maximum they set a floor, so the jobs that do must stay."""
    holders = [max(complete, key=lambda s: s.ready)] if any(s.ready > at for s in complete) else []
    dated = [standing for standing in complete if standing.job.due is not None]
    if dated and any(measure in shop.objective for measure in NEED_DUE_DATES):
        holders.append(max(dated, key=lambda s: s.job.weight * (s.ready - (s.job.due or 0))))
    return list({standing.job.name: standing for standing in holders}.values())


def stand_in(standing: Standing, at: float, place: str | None, idle_machine: str) -> Job:
    """A job that needs nothing, and is as late as a complete one. With no `place` to end at, it needs a machine."""
    job, release = standing.job, max(0, later_by(standing.ready, -at))
    due = None if job.due is None else later_by(release, min(0, later_by(job.due, -standing.ready)))
    if place is None:
        return Job(job.name, [{idle_machine: 0}], release, due, job.weight, at=idle_machine)
    return ProcessedJob(job.name, (), release, due, job.weight, at=place)
