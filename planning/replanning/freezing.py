"""A freeze: the work that is about to start keeps its machines and its order, and is settled before any search."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import schedule_from
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation, work_on_jobs
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.planning.lanes import with_room_made
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.timetable import Timetable
from agvshop.runtime.plans.delaying import delayed_plan
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of

Route = Callable[[Plan], Schedule | str]  # With traffic, it may give the reason why a plan cannot be driven.
RouterFor = Callable[[Problem], Route]
Step = tuple[str | None, int | None, bool]  # a job, an operation, and whether it is that or the trip to it


def _step_of(item: Operation | Move) -> Step:
    return item.job, item.operation, isinstance(item, Operation)


def frozen(remainder: Remainder, old: Schedule, until: float, router_for: RouterFor) -> Remainder:
    """With all of an old plan that was to start before then among the settled work, delayed as far as it must be."""
    shop, part = remainder.whole_shop, remainder.part_of(old)
    steps = {_step_of(i) for i in work_on_jobs(part.operations, part.moves) if i.start + remainder.at < until}
    if remainder.shop is None or not steps:
        return remainder
    problem = problem_of(remainder.shop)
    plan, times = delayed_plan(problem, part, new_work_last=True)
    delayed = router_for(problem)(plan) if problem.has_traffic else to_schedule(problem, plan, times)
    if isinstance(delayed, str):
        raise InputError(f"the frozen work cannot be kept, so plan without --freeze. {delayed}")
    trips = [_step_of(move) for move in sorted(delayed.moves, key=lambda move: move.start) if move.job is not None]
    while (settled := with_room_made(shop, remainder.whole(_beginning_of(remainder.shop, delayed, steps)))) is None:
        # A vehicle has no way to make room but the one that its next trips take.
        if not (later := [step for step in trips if step not in steps]):
            return remainder.beyond(remainder.whole(delayed))
        steps.update(later[: 1 + len(steps) // 8])
    return remainder.beyond(_with_gaps_filled(shop, settled, old))


def _beginning_of(shop: Shop, plan: Schedule, frozen: Collection[Step]) -> Schedule:
    """These steps of a valid plan, with all that they come after on their machines, vehicles and jobs."""
    before: dict[Step, list[Step]] = defaultdict(list)
    by_job: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in sorted(work_on_jobs(plan.operations, plan.moves), key=lambda item: _step_of(item)[1:]):
        by_job[item.job].append(item)
    trips = [[move for move in route if move.kind == "loaded"] for route in plan.routes().values()]
    lines: list[Sequence[Operation | Move]] = [*plan.queues().values(), *trips, *by_job.values()]
    for line in lines:
        for earlier, later in pairwise(line):
            before[_step_of(later)].append(_step_of(earlier))
    for job in shop.jobs:
        for need in job.needs:
            for is_operation in (True,) if need.carried else (True, False):
                before[job.name, need.operation, is_operation] += map(_step_of, by_job[need.job][-1:])
    steps = {_step_of(item) for items in by_job.values() for item in items}
    kept = [step for step in frozen if step in steps]
    found = set(kept)
    for step in kept:
        kept += (new := set(before[step]) - found)
        found |= new
    moves = []
    for route in plan.routes().values():
        last = max((turn for turn, move in enumerate(route, 1) if _step_of(move) in found), default=0)
        moves += route[:last]
    operations = [o for o in plan.operations if _step_of(o) in found]
    return schedule_from(shop, operations, moves, plan.replanned_at)


def _with_gaps_filled(shop: Shop, settled: Schedule, plan: Schedule) -> Schedule:
    """No search goes before settled work, so other operations take its idle time here, the most urgent first."""
    timetable = Timetable(shop, settled)
    ends = {name: to_thousandths(queue[-1].start) for name, queue in settled.queues().items()}
    starts = {(o.job, o.operation): o.start for o in plan.operations}

    def urgency(name: str) -> tuple[bool, float]:
        due = shop.job(name).due
        return due is None, starts.get((name, timetable.standings[name].done + 1), 0) if due is None else due

    latest = max(ends.values(), default=0)
    waiting = [name for name, own in timetable.standings.items() if to_thousandths(own.ready) < latest]
    for name in sorted(waiting, key=urgency):
        while timetable.can_advance(name) and not (slot := timetable.best_slot(name)).is_last:
            if not timetable.advance_in_time(name, slot.machine):
                break
    return timetable.schedule
