"""A freeze: the work that is about to start keeps its machines and its order, and is settled before any search."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from agvshop.domain.measures import schedule_from
from agvshop.domain.schedule import Move, Operation, Schedule, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.planning.timetable import Timetable

Step = tuple[str | None, int | None, bool]  # a job, an operation, and whether it is that or the trip to it


def step_of(item: Operation | Move) -> Step:
    return item.job, item.operation, isinstance(item, Operation)


def beginning_of(shop: Shop, plan: Schedule, frozen: Collection[Step]) -> Schedule:
    """These steps of a valid plan, with all that they come after on their machines, vehicles and jobs."""
    before: dict[Step, list[Step]] = defaultdict(list)
    by_job: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in sorted(work_on_jobs(plan.operations, plan.moves), key=lambda item: step_of(item)[1:]):
        by_job[item.job].append(item)
    trips = [[move for move in route if move.kind == "loaded"] for route in plan.routes().values()]
    for line in (*plan.queues().values(), *trips, *by_job.values()):
        for earlier, later in zip(line, line[1:], strict=False):
            before[step_of(later)].append(step_of(earlier))
    for job in shop.jobs:
        for need in job.needs:
            for is_operation in (True,) if need.carried else (True, False):
                before[job.name, need.operation, is_operation] += map(step_of, by_job[need.job][-1:])
    steps = {step_of(item) for items in by_job.values() for item in items}
    kept = [step for step in frozen if step in steps]
    found = set(kept)
    for step in kept:
        kept += (new := set(before[step]) - found)
        found |= new
    moves = []
    for route in plan.routes().values():
        last = max((turn for turn, move in enumerate(route, 1) if step_of(move) in found), default=0)
        moves += route[:last]
    operations = [o for o in plan.operations if step_of(o) in found]
    return schedule_from(shop, operations, moves, plan.replanned_at)


def with_gaps_filled(shop: Shop, settled: Schedule, plan: Schedule) -> Schedule:
    """No search goes before settled work, so other operations take the idle time between it here, the most urgent first."""
    timetable = Timetable(shop, settled)
    ends = {name: to_thousandths(queue[-1].start) for name, queue in settled.queues().items()}
    starts = {(o.job, o.operation): o.start for o in plan.operations}

    def urgency(name: str) -> tuple[bool, float]:
        due = shop.job(name).due
        return due is None, starts.get((name, timetable.standings[name].done + 1), 0) if due is None else due

    latest = max(ends.values(), default=0)
    for name in sorted(
        (n for n, own in timetable.standings.items() if to_thousandths(own.ready) < latest), key=urgency
    ):
        while timetable.can_advance(name) and not (slot := timetable.best_slot(name)).is_last:
            if not timetable.advance_in_time(name, slot.machine):
                break
    return replace(timetable.schedule, replanned_at=settled.replanned_at)
