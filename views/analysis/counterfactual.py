"""When a job would have been complete, had it not had to wait for some resources. Times are in thousandths.

All other jobs keep their times. The job keeps its machines, and each step takes the first gap that it fits into.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import Literal, NamedTuple

from agvshop.domain.results.measures import all_held, completions, crew_holders
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.calendar import Calendar
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.views.analysis.critical_path import Item, awaited_parts, items_by_job
from agvshop.views.analysis.usage import Breakdowns

# The gaps that a schedule leaves on its machines, vehicles and crews. Times are in thousandths.

# A plant has thousands of late jobs, so each looks only at the idlest vehicles, and at the next few gaps of each.
VEHICLES_TRIED, GAPS_TRIED = 4, 6


class MachineGaps:
    def __init__(self, shop: Shop, name: str, queue: Sequence[Operation]) -> None:
        machine = shop.machine(name)
        self._setup = cache(lambda before, after: to_thousandths(machine.setup(before, after)))
        # Gap n is the one before operation n. Those of one job in a row would all move, so they share the first's.
        self._families = [machine.family, *(shop.job(o.job).family_of(o.operation) for o in queue)]
        self._opens = [to_thousandths(shop.state.machine_free(name)), *(to_thousandths(o.end) for o in queue)]
        self._closes = [to_thousandths(o.start) for o in queue]
        self._gaps = [turn for turn, closes in enumerate(self._closes) if closes > self._opens[turn]]
        self._gap_ends = [self._closes[turn] for turn in self._gaps]
        self._own = dict(zip(map(id, queue), _first_of_each_run([o.job for o in queue]), strict=True))

    def spans(
        self, o: Operation, family: str | None, work: float, ready: float, calendar: Calendar
    ) -> Iterator[tuple[float, float]]:
        """From when it could start in each gap, and by when it would have to end. The last gap is its own."""
        own = self._own[id(o)]
        for index in range(bisect_left(self._gap_ends, ready + work), bisect_left(self._gaps, own)):
            gap = self._gaps[index]
            opens, closes = self._opens[gap], self._closes[gap]
            if opens + work > closes:
                continue
            inward, onward = self._setup(self._families[gap], family), self._setup(family, self._families[gap + 1])
            if max(ready, opens + inward) + work + onward <= closes:
                yield calendar.after(opens, inward), calendar.before(closes, onward) if onward else closes
        yield calendar.after(self._opens[own], self._setup(self._families[own], family)), inf


def _first_of_each_run(jobs: Sequence[str | None]) -> Iterator[int]:
    first = 0
    for turn, job in enumerate(jobs):
        first = first if turn and job == jobs[turn - 1] else turn
        yield first


class IdleSpell(NamedTuple):
    """Between two things that a vehicle must do."""

    closes: float
    opens: float
    origin: str
    target: str | None  # where it must be in the end


class FleetGaps:
    def __init__(self, shop: Shop, schedule: Schedule, down: Breakdowns) -> None:
        self._shop, self._own, self._gaps = shop, dict[int, IdleSpell](), dict[int, list[IdleSpell]]()
        self._before: dict[int, IdleSpell] = {}
        self._drive, routes = cache(self._driving_time), schedule.routes()
        self._by_speed = {vehicle.speed: vehicle for vehicle in shop.fleet.members}
        for number, vehicle in enumerate(shop.fleet.members, 1):
            duties = [move for move in routes.get(number, ()) if move.kind != "empty"]
            starts = [(vehicle.ready, vehicle.at or shop.layout.load), *((move.end, move.target) for move in duties)]
            ends = [*((move.start, move.origin) for move in duties), (schedule.makespan, None)]
            pairs = zip(starts, ends, strict=True)
            gaps = [
                IdleSpell(to_thousandths(b), to_thousandths(a), origin, target) for (a, origin), (b, target) in pairs
            ]
            firsts = _first_of_each_run([move.job for move in duties])
            self._own |= {id(move): gaps[first] for move, first in zip(duties, firsts, strict=True)}
            self._before |= dict(zip(map(id, duties), gaps, strict=False)) if shop.layout.traffic else {}
            for start, end in (map(to_thousandths, span) for span in down.get(vehicle.name, ())):
                gaps = [gap._replace(opens=end) if start < gap.closes and gap.opens < end else gap for gap in gaps]
            gaps = [] if vehicle.name in shop.state.out_of_service else gaps
            self._gaps[number] = [
                g for g in gaps if g.opens + self._drive(vehicle.speed, g.origin, g.target) < g.closes
            ]
        by_idle_time = sorted(self._gaps, key=lambda n: -sum(gap.closes - gap.opens for gap in self._gaps[n]))
        self._idlest = by_idle_time[:VEHICLES_TRIED]

    def _driving_time(self, speed: float, origin: str, target: str | None) -> float:
        return (
            0 if target is None else to_thousandths(self._by_speed[speed].drive(self._shop.layout.time(origin, target)))
        )

    def lost_in_traffic(self, trip: Move, ready: float) -> tuple[float, float]:
        """By how much traffic puts off its pickup, if its job is ready then, and by how much it lengthens the trip."""
        vehicle, (_, free, place, _) = self._shop.fleet.members[trip.vehicle - 1], self._before[id(trip)]
        start, end = to_thousandths(trip.start), to_thousandths(trip.end)
        quickest = self._drive(vehicle.speed, trip.origin, trip.target) + to_thousandths(vehicle.handling)
        return max(0, start - max(ready, free + self._drive(vehicle.speed, place, trip.origin))), end - start - quickest

    def arrival(self, trip: Move, length: float, ready: float) -> float:
        """By its own vehicle, which takes that `length`, or by another that has time. Batteries are left aside."""
        own, vehicles, drive = self._own[id(trip)], self._shop.fleet.members, self._drive
        best = max(ready, own.opens + drive(vehicles[trip.vehicle - 1].speed, own.origin, trip.origin)) + length
        for number in {trip.vehicle, *self._idlest}:
            if best <= ready + length:
                break
            speed, gaps = vehicles[number - 1].speed, self._gaps[number]
            loaded = drive(speed, trip.origin, trip.target) + to_thousandths(vehicles[number - 1].handling)
            first = bisect_left(gaps, (ready + loaded,))
            for closes, opens, origin, target in gaps[first : first + GAPS_TRIED]:
                if opens + loaded <= closes and opens + loaded < best:
                    end = max(ready, opens + drive(speed, origin, trip.origin)) + loaded
                    best = end if end < best and end + drive(speed, trip.target, target) <= closes else best
        return best


def busy_until(spans: Sequence[tuple[int, int]], start: float, end: float) -> float:
    """The end of the last of the spans that meets this stretch; or its start, if none does."""
    index = bisect_right(spans, (end,))
    return max(start, spans[index - 1][1]) if index and start < end else start


# When a job would have been complete, had it not had to wait for some resources. Times are in thousandths.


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
    """When a job of a valid schedule would be complete, were some obstacles out of its way."""

    def __init__(self, shop: Shop, schedule: Schedule, down: Breakdowns) -> None:
        self._shop, self._items = shop, items_by_job(schedule)
        self._parts = awaited_parts(shop, self._items)
        self._completions = {job: to_thousandths(end) for job, end in completions(shop, schedule).items()}
        self._machines = {name: MachineGaps(shop, name, queue) for name, queue in schedule.queues().items()}
        self._fleet, holders = FleetGaps(shop, schedule, down), crew_holders(shop, schedule.operations)
        self._all_busy = {crew: all_held(shop, crew, own) for crew, own in holders.items()}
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
        needs += [Obstacle("machine", item.machine), *([Obstacle("closed", item.machine)] if machine.calendar else [])]
        needs += [Obstacle("down", item.machine)] if item.machine in self._down else []
        needs += [Obstacle("setup", item.machine)] if machine.setups else []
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
