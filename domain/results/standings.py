"""Where each job stands once the work of a schedule, which may be only a beginning, is over."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation, work_on_jobs
from agvshop.domain.shop.job import Job, needs_of
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import later_by

Sites = Mapping[tuple[str, int], str]


class Standing(NamedTuple):
    """Where a job is then, and when it can go on."""

    job: Job
    done: int  # operations
    place: str | None
    ready: float
    is_complete: bool


def sites_of(shop: Shop, settled: Schedule) -> Sites:
    """The machine of each operation that is settled, or to which a trip with its job or a part is."""
    sites = {(o.job, o.operation): o.machine for o in settled.operations}
    operations = dict(sites)
    for move in settled.moves:
        if move.job is not None and move.operation is not None:
            is_unloading = move.operation > len(shop.job(move.job).operations)
            goal = shop.destinations.get(move.job) if is_unloading else None
            sites.setdefault(goal or (move.job, move.operation), move.target)
    # A part that lay where it was to be carried was complete. If other work has relied on that, it must stay.
    started = {(item.job, item.operation) for item in work_on_jobs(settled.operations, settled.moves)}
    for job, need in needs_of(shop.jobs):
        goal, place = shop.destinations.get(need.job), operations.get((need.job, len(shop.job(need.job).operations)))
        is_relied_on = shop.transport and not need.carried and (job.name, need.operation) in started
        if is_relied_on and goal and place is not None and place in shop.job(goal.job).operations[goal.operation - 1]:
            sites.setdefault(goal, place)
    return sites


def standings(shop: Shop, settled: Schedule, sites: Sites) -> Iterator[Standing]:
    items: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in work_on_jobs(settled.operations, settled.moves):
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
