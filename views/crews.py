"""Who does what. A schedule does not say which member of a crew an operation holds, so they are numbered here."""

from bisect import bisect_left
from collections.abc import Iterator

from agvshop.domain.activities import Operation
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop


def member_queues(shop: Shop, schedule: Schedule) -> dict[str, list[list[Operation]]]:
    """For each crew, the operations of each member that has any. One who is free stays at their machine."""
    crews: dict[str, list[list[Operation]]] = {name: [] for name in shop.crews}
    for o in sorted(schedule.operations if crews else (), key=lambda operation: operation.start):
        for members in map(crews.__getitem__, shop.crews_of(o.job, o.operation, o.machine) if o.start < o.end else ()):
            if free := [queue for queue in members if round(queue[-1].end - o.start, 6) <= 0]:
                min(free, key=lambda queue: queue[-1].machine != o.machine).append(o)
            else:
                members.append([o])
    return crews


def member_name(shop: Shop, crew: str, number: int) -> str:
    return crew if shop.crews[crew] == number == 1 else f"{crew} {number}"


def crew_waits(shop: Shop, schedule: Schedule) -> Iterator[tuple[Operation, str, Operation]]:
    """Each operation that began just as another let go of a crew that had no member to spare, with that other."""
    for crew, members in member_queues(shop, schedule).items():
        held = [operation for queue in members for operation in queue]
        starts, ends = sorted(o.start for o in held), sorted(o.end for o in held)
        ending = {operation.end: operation for operation in held}
        for o in held:
            if o.start in ending and bisect_left(starts, o.start) - bisect_left(ends, o.start) >= shop.crews[crew]:
                yield o, crew, ending[o.start]
