"""Which jobs are late, and what held each up."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.job import Job
from agvshop.domain.measures import changeovers, completions
from agvshop.domain.schedule import Move, Schedule
from agvshop.domain.shop import Shop
from agvshop.views.crews import crew_waits
from agvshop.views.critical_path import awaited_parts, items_by_job
from agvshop.views.spans import closed_time, setup_spans, wait_ends
from agvshop.views.times import duration

CAUSES_SHOWN = 3


class LateJob(NamedTuple):
    job: Job
    delay: float
    causes: str


def late_jobs(shop: Shop, schedule: Schedule) -> list[LateJob]:
    """The latest first."""
    ends = completions(shop, schedule)
    delays = {job.name: round(ends[job.name] - job.due, 3) for job in shop.jobs if job.due is not None}
    late = sorted((job for job in shop.jobs if delays.get(job.name, 0) > 0), key=lambda job: -delays[job.name])
    waits = _hold_ups(shop, schedule, late, ends) if late else {}
    return [LateJob(job, delays[job.name], _describe(shop, waits[job.name])) for job in late]


def _describe(shop: Shop, waits: dict[str, float]) -> str:
    longest = [(cause, time) for cause, time in Counter(waits).most_common(CAUSES_SHOWN) if round(time, 3) > 0]
    return ", ".join(f"{cause} {duration(shop, time)}" for cause, time in longest) or "its own work: it never waited"


def _hold_ups(shop: Shop, schedule: Schedule, jobs: list[Job], ends: dict[str, float]) -> dict[str, dict[str, float]]:
    """All of each job's time, from its release on, in which it was not worked on, carried, or in one of its waits."""
    setups = {id(change.operation): setup_spans(shop, change) for change in changeovers(shop, schedule)}
    items, waits, hold_ups = items_by_job(schedule), wait_ends(shop, schedule), {}
    parts = awaited_parts(shop, items)
    crews = {id(operation): crew for operation, crew, _ in crew_waits(shop, schedule)}
    machine_free = {id(after): before.end for queue in schedule.queues().values() for before, after in pairwise(queue)}
    for job in jobs:
        own: dict[str, float] = defaultdict(int)
        ready = job.release
        for item in items.get(job.name, ()):
            if (part := max(parts.get(id(item), ()), key=ends.__getitem__, default=None)) and ends[part] > ready:
                own[f"its part {part}"] += ends[part] - ready
                ready = ends[part]
            if isinstance(item, Move):
                own["no vehicle free"] += item.start - ready
            else:
                setup = sum(max(0, end - max(start, ready)) for start, end in setups.get(id(item), ()))
                idle = item.start - ready - setup - closed_time(shop, item.machine, ready, item.start)
                own[f"{item.machine} closed"] += closed_time(shop, item.machine, ready, item.end)
                own[f"{item.machine} being set up"] += setup
                if id(item) in crews:  # Once the machine was free, only the crew can have kept it.
                    since = max(ready, machine_free.get(id(item), 0))
                    lacking = max(0, item.start - since - setup - closed_time(shop, item.machine, since, item.start))
                    own[f"crew {crews[id(item)]} busy"] += lacking
                    idle -= lacking
                is_rigid = item.machine in shop.machines and not shop.machine(item.machine).pauses
                own[f"{item.machine} busy" + " or soon to close" * is_rigid] += idle
            ready = waits.get(id(item), item.end)
        hold_ups[job.name] = own
    return hold_ups
