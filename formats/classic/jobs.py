"""What all classic forms share: routes of numbered machines, and a header whose counts may be wrong."""

from collections.abc import Sequence

from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, require_at_most
from agvshop.domain.machine import machine_names
from agvshop.formats.draft import Draft
from agvshop.formats.notices import notice

Route = list[dict[int, float]]


def classic_shop(routes: Sequence[Route], machines: int = 0, first: int | None = None) -> Draft:
    """Unless `first` says, machines count from 0 if a 0 appears, and otherwise from 1."""
    require_at_most(sum(map(len, routes)), MAX_OPERATIONS, "operations")
    used = {machine for route in routes for times in route for machine in times}
    offset = int(0 in used) if first is None else 1 - first
    highest = max(used, default=0) + offset
    if machines and highest > machines:
        raise InputError(
            f"there are {machines} machines, counted from {1 - offset}, so there is no machine {max(used)}"
        )
    require_at_most(machines or highest, MAX_MACHINES, "machines")
    jobs = [
        Job(f"J{number}", [{f"M{machine + offset}": time for machine, time in times.items()} for times in route])
        for number, route in enumerate(routes, 1)
    ]
    return Draft(jobs, machine_names(machines or highest), transport=False)


def declared_shop(routes: Sequence[Route], jobs: int, machines: int) -> Draft:
    """Where every job visits all machines, the routes are surer than the header; but jobs may have been cut off."""
    visits = {tuple(sorted(machine for times in route for machine in times)) for route in routes}
    count = len(routes[0]) if routes else 0
    is_regular = visits in ({tuple(range(count))}, {tuple(range(1, count + 1))})
    found = len(routes), count
    if is_regular and found != (jobs, machines) and (len(routes) >= jobs or found == (machines, jobs)):
        notice(
            "The header declares %d jobs and %d machines, but %d and %d are there, and are read.",
            jobs,
            machines,
            *found,
        )
        return classic_shop(routes)
    if len(routes) != jobs:
        raise InputError(
            f"the header declares {jobs} jobs, but there are lines for {len(routes)}; mend whichever is wrong"
        )
    return classic_shop(routes, machines)
