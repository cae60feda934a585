"""When a job would have been complete, had it not had to wait for some resources. Times are in thousandths.

All other jobs keep their times. The job keeps its machines, and each step takes the first gap that it fits into.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import Literal, NamedTuple

from agvshop.domain.activities import Move, Operation
from agvshop.domain.calendar import Calendar
from agvshop.domain.job import Job
from agvshop.domain.measures import completions
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.views.critical_path import Item, awaited_parts, items_by_job
from agvshop.views.gaps import FleetGaps, MachineGaps, all_busy, busy_until
from agvshop.views.usage import Breakdowns


class Obstacle(NamedTuple):
    kind: Literal["machine", "closed", "down", "setup", "crew", "vehicle", "traffic", "part"]
    name: str = ""


VEHICLES, TRAFFIC = Obstacle("vehicle"), Obstacle("traffic")
NONE: frozenset[Obstacle] = frozenset()


@dataclass
class Activity:
    """An operation or a trip."""

    item: Item
    work: float
    wait: float
    needs: frozenset[Obstacle]
    lost: tuple[float, float] = 0, 0  # in traffic: before a trip, and on it beyond its `work`
    ends: dict[tuple[float, frozenset[Obstacle]], float] = field(default_factory=dict)  # those found so far


class Counterfactual:
    """For a valid schedule."""

    def __init__(self, shop: Shop, schedule: Schedule, down: Breakdowns) -> None:
        self._shop, self._items = shop, items_by_job(schedule)
        self._parts = awaited_parts(shop, self._items)
        self._completions = {job: to_thousandths(end) for job, end in completions(shop, schedule).items()}
        self._machines = {name: MachineGaps(shop, name, queue) for name, queue in schedule.queues().items()}
        self._fleet, self._all_busy = FleetGaps(shop, schedule, down), all_busy(shop, schedule)
        self._job, self._steps = "", list[Activity]()
        self._down, self._calendar = down, cache(self._calendar_without)

    def _calendar_without(self, name: str, shifts: bool, breakdowns: bool) -> Calendar:
        machine, down = self._shop.machine(name), self._down.get(name, ())
        if not (shifts or breakdowns):
            return machine.calendar
        return Calendar(period for period in machine.closed if not (breakdowns if period in down else shifts))

    def _first_moment(self, job: Job) -> float:
        return to_thousandths(max(job.release, self._shop.state.at))

    def completion(self, job: Job, freed: Collection[Obstacle] = ()) -> float:
        ready = self._first_moment(job)
        for step in self._steps_of(job):
            ready = self._end(step, ready, step.needs.intersection(freed)) + step.wait
        return ready

    def waits(self, job: Job) -> dict[Obstacle, float]:
        """Roughly how long it waits for each resource, which tells those that are worth trying."""
        ready, waits = self._first_moment(job), defaultdict[Obstacle, float](float)
        for step in self._steps_of(job):
            end = self._end(step, ready, NONE)
            for resource in step.needs if end > ready + step.work else ():
                # Where two stand in the way at once, neither alone saves anything, but both must be tried.
                waits[resource] += end - self._end(step, ready, frozenset([resource])) + 0.5
            ready = end + step.wait
        return waits

    def _steps_of(self, job: Job) -> list[Activity]:
        if self._job != job.name:
            self._job, self._steps = job.name, [self._step(job, item) for item in self._items.get(job.name, ())]
            self._allow_for_traffic(job)
        return self._steps

    def _allow_for_traffic(self, job: Job) -> None:
        """A trip is taken to lose as much at any other time as it does in the plan."""
        ready = self._first_moment(job)
        for step in self._steps if self._shop.layout.traffic else ():
            if isinstance(step.item, Move):
                parts = (self._completions[part] for part in self._parts.get(id(step.item), ()))
                step.lost = self._fleet.lost_in_traffic(step.item, max([ready, *parts]))
                step.work, step.needs = step.work - step.lost[1], step.needs | {TRAFFIC}
            ready = to_thousandths(step.item.end) + step.wait

    def _step(self, job: Job, item: Item) -> Activity:
        needs = [Obstacle("part", part) for part in self._parts.get(id(item), ())]
        if isinstance(item, Move):
            return Activity(
                item, to_thousandths(item.end) - to_thousandths(item.start), 0, frozenset([*needs, VEHICLES])
            )
        machine, work = self._shop.machine(item.machine), job.operations[item.operation - 1][item.machine]
        needs += [
            Obstacle("crew", crew) for crew in self._shop.crews_of(item.job, item.operation, item.machine) if work
        ]
        needs += [Obstacle("machine", item.machine), *[Obstacle("closed", item.machine)] * bool(machine.calendar)]
        needs += [Obstacle("down", item.machine)] * (item.machine in self._down)
        needs += [Obstacle("setup", item.machine)] * bool(machine.setups)
        return Activity(item, to_thousandths(work), to_thousandths(job.wait_after(item.operation)), frozenset(needs))

    def _end(self, step: Activity, ready: float, freed: frozenset[Obstacle]) -> float:
        """Never later than in the plan."""
        if (end := step.ends.get(key := (ready, freed))) is None:
            for part in self._parts.get(id(step.item), ()):
                ready = ready if ("part", part) in freed else max(ready, self._completions[part])
            if isinstance(step.item, Operation):
                end = self._operation_end(step, step.item, ready, freed)
            else:
                end = ready + step.work if VEHICLES in freed else self._fleet.arrival(step.item, step.work, ready)
                end += 0 if TRAFFIC in freed else step.lost[0] * (VEHICLES not in freed) + step.lost[1]
            end = step.ends[key] = min(end, to_thousandths(step.item.end))
        return end

    def _operation_end(self, step: Activity, o: Operation, ready: float, freed: frozenset[Obstacle]) -> float:
        machine, work, planned = self._shop.machine(o.machine), step.work, to_thousandths(o.start)
        calendar = self._calendar(o.machine, ("closed", o.machine) in freed, ("down", o.machine) in freed)
        family = None if ("setup", o.machine) in freed else self._shop.job(o.job).family_of(o.operation)
        crews = [self._all_busy[name] for kind, name in step.needs - freed if kind == "crew"] if self._all_busy else []
        spans: Iterable[tuple[float, float]] = self._machines[o.machine].spans(o, family, work, ready, calendar)
        if ("machine", o.machine) in freed:  # It has the machine to itself, but must still set it up.
            spans = [(calendar.after(0, to_thousandths(machine.setup(machine.family, family))), inf)]
        for opens, closes in spans:
            start = max(ready, opens)
            while start < planned and start + work <= closes:
                start, end = calendar.span(start, work, machine.pauses)
                # From its planned start on, it has its crews anyway.
                blocked = max(busy_until(busy, start, min(end, planned)) for busy in crews) if crews else start
                if blocked == start and end <= closes:
                    return end
                start = blocked if blocked > start else inf
        return calendar.span(planned, work, machine.pauses)[1]
