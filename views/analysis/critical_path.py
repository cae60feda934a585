"""The chain of operations and moves that decides the makespan."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from agvshop.domain.results.measures import changeovers, crew_holders, held_up
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.calendar import merged
from agvshop.domain.shop.job import needs_of
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import THOUSAND, to_thousandths
from agvshop.views.analysis.usage import (
    closed_time,
    crew_waits,
    fleet_time,
    length_of,
    machine_work,
    open_spans,
    open_time,
    plug_waits,
    wait_ends,
    working_spans,
)

Item = Operation | Move
ACTIVITIES = {"operation": "processing", "loaded": "carrying", "empty": "driving empty", "charge": "charging"}


def items_by_job(schedule: Schedule) -> dict[str | None, list[Item]]:
    """Each job's trips and operations, in order."""
    by_job: dict[str | None, list[Item]] = {}
    # The sort is stable, so a step's trip stays before its operation.
    items: list[Item] = [*(move for move in schedule.moves if move.kind == "loaded"), *schedule.operations]
    for item in sorted(items, key=lambda item: item.operation or 0):
        by_job.setdefault(item.job, []).append(item)
    return by_job


def awaited_parts(shop: Shop, by_job: Mapping[str | None, list[Item]]) -> dict[int, list[str]]:
    """For each trip or operation that needs parts, by its `id`: their names."""
    parts = defaultdict(list)
    for job, need in needs_of(shop.jobs):
        if items := [item for item in by_job.get(job.name, ()) if item.operation == need.operation]:
            parts[id(items[-1 if need.carried else 0])].append(need.job)
    return parts


def critical_path(shop: Shop, schedule: Schedule) -> list[Item]:
    """From the start to the last arrival, each item waits for the one before. Where several chains tie, this is one."""
    by_job, setups = items_by_job(schedule), {id(c.operation): c.time for c in changeovers(shop, schedule)}
    # For each item, when whatever it may have waited for let it go. None is a release, or a first set-up.
    awaited: dict[int, list[tuple[float, Item | None]]] = defaultdict(list)
    waits = wait_ends(shop, schedule)

    def job_goes_on(item: Item) -> tuple[float, Item | None]:
        return waits.get(id(item), item.end), item

    for before, after in (pair for items in by_job.values() for pair in pairwise(items)):
        awaited[id(after)].append(job_goes_on(before))
    for key, parts in awaited_parts(shop, by_job).items():
        awaited[key] += [job_goes_on(by_job[part][-1]) for part in parts if part in by_job]
    for before, after in (pair for moves in schedule.routes().values() for pair in pairwise(moves)):
        awaited[id(after)].append((before.end, before))
    for queue in schedule.queues().values():
        for previous, operation in zip([None, *queue], queue, strict=False):
            awaited[id(operation)].append(
                ((previous.end if previous else shop.state.at) + setups.get(id(operation), 0), previous)
            )
    for charge, other, _ in plug_waits(shop, schedule):
        awaited[id(charge)].append((other.end, other))
    for operation, _, holder in crew_waits(shop, schedule):
        awaited[id(operation)].append((holder.end, holder))
    for job in (job for job in shop.jobs if job.name in by_job):
        awaited[id(by_job[job.name][0])].append((job.release, None))

    path: dict[int, Item] = {}
    candidates = [job_goes_on(item) for items in by_job.values() for item in items]
    while (item := max(candidates, key=lambda c: (c[0], c[1] is not None), default=(0, None))[1]) is not None:
        path[id(item)] = item
        candidates = [candidate for candidate in awaited[id(item)] if id(candidate[1]) not in path]
    return list(reversed(path.values()))


def path_times(shop: Shop, schedule: Schedule, path: list[Item]) -> dict[str, float]:
    """The path's time in each activity. Waiting is for a release, for room in a shift, or without cause."""
    times: dict[str, float] = dict.fromkeys(ACTIVITIES.values() if shop.transport else ["processing"], 0)
    setups = {id(change.operation): change for change in changeovers(shop, schedule)}
    more: dict[str, float] = {"setting up": 0, "closed": 0, "waits after operations": 0, "held up in traffic": 0}
    free = shop.state.at
    waits = wait_ends(shop, schedule)
    for item, next_start in zip(path, [*(item.start for item in path[1:]), schedule.makespan], strict=False):
        activity = ACTIVITIES[getattr(item, "kind", "operation")]
        times[activity] = times.get(activity, 0) + item.end - item.start
        if isinstance(item, Operation):
            times["processing"] -= closed_time(shop, item.machine, item.start, item.end)
            more["closed"] += closed_time(shop, item.machine, free, item.end)
            if (change := setups.get(id(item))) is not None and change.free == free:
                more["setting up"] += change.time
        elif item.path:
            times[activity] -= (held := held_up(shop, [item]))
            more["held up in traffic"] += held
        free = item.end
        if waits.get(id(item), math.inf) <= next_start:
            more["waits after operations"] += waits[id(item)] - free
            free = waits[id(item)]
    more["waiting"] = length_of(shop, schedule) - sum(times.values()) - sum(more.values())
    times |= {activity: time for activity, time in more.items() if not math.isclose(time, 0, abs_tol=1e-4)}
    return {activity: round(time, 3) for activity, time in times.items()}


# The resource that is in use for the greatest share of its time: a machine, a crew, or the fleet.


def bottleneck(shop: Shop, schedule: Schedule) -> str:
    (share, name, activity), *others = sorted(_loads(shop, schedule), key=lambda load: -load[0])
    runners_up = ", ".join(f"{other} {own:.0%}" for own, other, _ in others[:2])
    return f"{name}, {activity.format(share)}" + (f"; then {runners_up}" if others else "")


def _loads(shop: Shop, schedule: Schedule) -> Iterator[tuple[float, str, str]]:
    makespan, used = schedule.makespan, Counter(machine_work(shop, schedule))
    for change in changeovers(shop, schedule):
        used[change.operation.machine] += change.time  # type: ignore[assignment]
    for name, time in used.items():
        yield time / (open_time(shop, schedule, name) or 1), name, "in use for {:.0%} of its open time"
    for crew, holders in crew_holders(shop, schedule.operations).items():
        held = sum(end - start for o in holders for start, end in working_spans(shop, o))
        # A crew has no calendar, but can work only while one of its machines is open.
        spans = (
            span for name in {o.machine for o in holders} for span in open_spans(shop, name, shop.state.at, makespan)
        )
        workable = sum(b - a for a, b in merged((to_thousandths(a), to_thousandths(b)) for a, b in spans)) / THOUSAND
        yield held / shop.crews[crew] / (workable or 1), f"crew {crew}", "at work for {:.0%} of the open time"
    if shop.transport:
        times = fleet_time(shop, schedule)
        yield (
            1 - times["idle"] / (sum(times.values()) or 1) if makespan else 0,
            "the fleet",
            "busy for {:.0%} of the time",
        )
