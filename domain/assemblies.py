"""Rule (17): the graph of which jobs need which. A job that is needed is called a part."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.job import Job, Need
from agvshop.domain.limits import MAX_NEEDS, require_at_most

NAMES_SHOWN = 20


class Destination(NamedTuple):
    """The operation to whose machine a part is carried."""

    job: str
    operation: int


def needs_of(jobs: Iterable[Job]) -> Iterator[tuple[Job, Need]]:
    return ((job, need) for job in jobs for need in job.needs)


def parts_first(jobs: Sequence[Job]) -> tuple[Job, ...]:
    """Each job after all that it needs. Raises `InputError` if there is no such order."""
    if not any(job.needs for job in jobs):
        return tuple(jobs)
    require_at_most(sum(len(job.needs) for job in jobs), MAX_NEEDS, "needs")
    by_name = {job.name: job for job in jobs}
    for job, need in needs_of(jobs):
        if need.job not in by_name:
            raise InputError(f"job {job.name} needs {quoted(need.job)}, which is no job{suggestion(need.job, by_name)}")
    sorter = TopologicalSorter({job.name: [need.job for need in job.needs] for job in jobs})
    try:
        return tuple(by_name[name] for name in sorter.static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = (
            circle if len(circle) <= NAMES_SHOWN else [*circle[:NAMES_SHOWN], f"... ({len(circle) - 1:,} jobs in all)"]
        )
        raise InputError(f"the jobs need each other in a circle: {' needs '.join(shown)}") from None


def products_of(jobs: Sequence[Job]) -> dict[str, str]:
    """For each part, a job that it ends up in and that no other needs. The jobs must have parts first."""
    products: dict[str, str] = {}
    for job, need in needs_of(reversed(jobs)):
        products[need.job] = products.get(job.name, job.name)
    return products


def destinations(jobs: Sequence[Job]) -> dict[str, Destination]:
    """For each part that is carried. Raises `InputError` if one has two."""
    found: dict[str, Destination] = {}
    for job, need in needs_of(jobs):
        if not need.carried:
            continue
        if (other := found.get(need.job)) is not None:
            raise InputError(
                f"job {need.job} is carried into both operation {other.operation} of job {other.job} and "
                f"operation {need.operation} of job {job.name}, but can go only to one"
            )
        found[need.job] = Destination(job.name, need.operation)
    return found
