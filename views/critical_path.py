"""The chain of operations and moves that decides the makespan."""

import math
from collections.abc import Sequence
from itertools import pairwise

from agvshop.domain.schedule import Move, Operation, Schedule

Item = Operation | Move
ACTIVITIES = {"operation": "processing", "loaded": "carrying", "empty": "driving empty", "charge": "charging"}


def critical_path(schedule: Schedule) -> list[Item]:
    """From the start to the last arrival, each item waits for the one before. Where several chains tie, this is one."""
    trips = [move for move in schedule.moves if move.kind == "loaded"]
    by_job: dict[str | None, list[Item]] = {}
    # The sort is stable, so a step's trip stays before its operation.
    in_job_order: list[Item] = [*trips, *schedule.operations]
    for item in sorted(in_job_order, key=lambda item: item.operation or 0):
        by_job.setdefault(item.job, []).append(item)

    awaited: dict[int, list[Item]] = {}
    chains: list[Sequence[Item]] = [*by_job.values(), *schedule.queues().values(), *schedule.routes().values()]
    for chain in chains:
        for before, after in pairwise(chain):
            awaited.setdefault(id(after), []).append(before)

    path: dict[int, Item] = {}
    candidates = in_job_order
    while candidates:
        item = max(candidates, key=lambda item: item.end)
        path[id(item)] = item
        candidates = [before for before in awaited.get(id(item), ()) if id(before) not in path]
    return list(reversed(path.values()))


def path_times(path: list[Item], makespan: float) -> dict[str, float]:
    """The path's time in each activity. Only a schedule with needless delays also has time waiting."""
    times: dict[str, float] = dict.fromkeys(ACTIVITIES.values(), 0)
    for item in path:
        times[ACTIVITIES[getattr(item, "kind", "operation")]] += item.end - item.start
    waiting = makespan - sum(times.values())
    times |= {} if math.isclose(waiting, 0, abs_tol=1e-4) else {"waiting": waiting}
    return {activity: round(time, 3) for activity, time in times.items()}
