"""When a job would have been complete, had it not had to wait for some resources. Times are in thousandths.

All other jobs keep their times. The job keeps its machines, and each step takes the first gap that it fits into.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf
from typing import Literal, NamedTuple

from agvshop.domain.calendar import Calendar, merged
from agvshop.domain.changes import Replanning
from agvshop.domain.job import Job
from agvshop.domain.measures import completions
from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.views.critical_path import Item, awaited_parts, items_by_job
from agvshop.views.spans import ALWAYS_OPEN


class Resource(NamedTuple):
    kind: Literal["machine", "closed", "setup", "crew", "vehicle", "part"]
    name: str = ""


VEHICLES = Resource("vehicle")


class MachineGaps:
    def __init__(self, shop: Shop, name: str, queue: Sequence[Operation]) -> None:
        self._machine, self._queue = shop.machine(name), queue
        self._turns = {id(operation): turn for turn, operation in enumerate(queue)}
        # Gap n is the one before operation n.
        self._families = [self._machine.family, *(shop.job(o.job).family_of(o.operation) for o in queue)]
        self._opens = [0, *(to_thousandths(o.end) for o in queue)]
        self._closes = [to_thousandths(o.start) for o in queue]
        self._gaps = [turn for turn, closes in enumerate(self._closes) if closes > self._opens[turn]]
        self._gap_ends = [self._closes[turn] for turn in self._gaps]

    def spans(
        self, o: Operation, work: int, ready: float, freed: Collection[Resource]
    ) -> Iterator[tuple[float, float]]:
        """From when it could start in each gap, and by when it would have to end. The last gap is its own."""
        calendar, turn = self.calendar(freed), self._turns[id(o)]
        sets_up = self._machine.setups and Resource("setup", o.machine) not in freed
        family = self._families[turn + 1] if sets_up else None
        while turn and self._queue[turn - 1].job == o.job:
            turn -= 1
        for gap in self._gaps[bisect_right(self._gap_ends, ready + work - 1) : bisect_right(self._gaps, turn - 1)]:
            if self._closes[gap] - self._opens[gap] >= work:
                onward = to_thousandths(self._machine.setup(family, self._families[gap + 1]))
                closes = calendar.before(self._closes[gap], onward) if onward else self._closes[gap]
                yield self._set_up(gap, family, calendar), closes
        yield self._set_up(turn, family, calendar), inf

    def _set_up(self, gap: int, family: str | None, calendar: Calendar) -> float:
        return calendar.after(self._opens[gap], to_thousandths(self._machine.setup(self._families[gap], family)))

    def calendar(self, freed: Collection[Resource]) -> Calendar:
        return ALWAYS_OPEN if Resource("closed", self._machine.name) in freed else self._machine.calendar


class Gap(NamedTuple):
    """Between two things that a vehicle must do."""

    closes: float
    opens: float
    origin: str
    target: str | None  # where it must be in the end


class FleetGaps:
    def __init__(self, shop: Shop, schedule: Schedule, events: Replanning) -> None:
        self._shop, self._own, self._gaps = shop, dict[int, Gap](), list[list[Gap]]()
        routes = schedule.routes()
        for number, vehicle in enumerate(shop.fleet.members, 1):
            duties = [move for move in routes.get(number, ()) if move.kind != "empty"]
            starts = [(vehicle.ready, vehicle.at or shop.layout.load), *((move.end, move.target) for move in duties)]
            ends = [*((move.start, move.origin) for move in duties), (schedule.makespan, None)]
            pairs = zip(starts, ends, strict=True)
            gaps = [Gap(to_thousandths(b), to_thousandths(a), origin, target) for (a, origin), (b, target) in pairs]
            first = 0
            for turn, move in enumerate(duties):
                first = first if turn and duties[turn - 1].job == move.job else turn
                self._own[id(move)] = gaps[first]
            for down in (down for down in events.down if down.machine == vehicle.name):
                start, end = to_thousandths(down.start), to_thousandths(down.end)
                gaps = [gap._replace(opens=end) if start < gap.closes and gap.opens < end else gap for gap in gaps]
            gaps = gaps[: -1 if vehicle.name in events.retired else None] * (vehicle.name not in events.stand_ins)
            self._gaps.append([gap for gap in gaps if self._has_slack(number, gap)])

    def _drive(self, number: int, origin: str, target: str | None) -> float:
        vehicle = self._shop.fleet.members[number - 1]
        return 0 if target is None else to_thousandths(vehicle.drive(self._shop.layout.time(origin, target)))

    def _has_slack(self, number: int, gap: Gap) -> bool:
        return gap.opens + self._drive(number, gap.origin, gap.target) < gap.closes

    def arrival(self, trip: Move, ready: float) -> float:
        """By whichever vehicle has the time. Batteries are left aside."""
        own, length = self._own[id(trip)], to_thousandths(trip.end) - to_thousandths(trip.start)
        best = max(ready, own.opens + self._drive(trip.vehicle, own.origin, trip.origin)) + length
        for number, gaps in enumerate(self._gaps, 1):
            handling = to_thousandths(self._shop.fleet.members[number - 1].handling)
            loaded = self._drive(number, trip.origin, trip.target) + handling
            for turn in range(bisect_right(gaps, (ready + loaded,)), len(gaps)) if ready + loaded < best else ():
                if (gap := gaps[turn]).opens + loaded >= best:
                    break
                if gap.closes - gap.opens >= loaded:
                    end = max(ready, gap.opens + self._drive(number, gap.origin, trip.origin)) + loaded
                    if end + self._drive(number, trip.target, gap.target) <= gap.closes:
                        best = min(best, end)
        return best


class Sooner:
    """For a valid schedule."""

    def __init__(self, shop: Shop, schedule: Schedule, events: Replanning) -> None:
        self._shop, self._items = shop, items_by_job(schedule)
        self._parts = awaited_parts(shop, self._items)
        self._completions = {job: to_thousandths(end) for job, end in completions(shop, schedule).items()}
        self._machines = {name: MachineGaps(shop, name, queue) for name, queue in schedule.queues().items()}
        self._fleet, self._all_busy = FleetGaps(shop, schedule, events), _all_busy(shop, schedule)
        self._known: dict[tuple[int, float, frozenset[Resource]], float] = {}
        self._needs: dict[int, frozenset[Resource]] = {}

    def completion(self, job: Job, freed: Collection[Resource] = ()) -> float:
        ready: float = to_thousandths(job.release)
        for item in self._items.get(job.name, ()):
            ready = self._goes_on(job, item, ready, self.needs(item).intersection(freed))
        return ready

    def waits(self, job: Job) -> dict[Resource, float]:
        """For each resource, how much sooner the steps that need it would each be over with it at hand."""
        ready, waits = float(to_thousandths(job.release)), defaultdict[Resource, float](float)
        for item in self._items.get(job.name, ()):
            end = self._goes_on(job, item, ready, frozenset())
            at_best = self._goes_on(job, item, ready, self.needs(item))
            for resource in self.needs(item) if at_best < end else ():
                # Where two stand in the way at once, neither alone saves anything, but both must be tried.
                waits[resource] += end - self._goes_on(job, item, ready, frozenset([resource])) + 0.5
            ready = end
        return waits

    def needs(self, item: Item) -> frozenset[Resource]:
        if id(item) not in self._needs:
            own = [Resource("part", part) for part in self._parts.get(id(item), ())]
            if isinstance(item, Move):
                own.append(VEHICLES)
            else:
                machine = self._shop.machine(item.machine)
                own += [Resource("crew", crew) for crew in self._shop.crews_of(item.job, item.operation, item.machine)]
                own += [Resource("machine", item.machine), *[Resource("closed", item.machine)] * bool(machine.calendar)]
                own += [Resource("setup", item.machine)] * bool(machine.setups)
            self._needs[id(item)] = frozenset(own)
        return self._needs[id(item)]

    def _goes_on(self, job: Job, item: Item, ready: float, freed: frozenset[Resource]) -> float:
        """When the job can go on after this step, which is never later than in the plan."""
        if (key := (id(item), ready, freed)) not in self._known:
            parts = (part for part in self._parts.get(id(item), ()) if Resource("part", part) not in freed)
            ready = max([ready, *map(self._completions.__getitem__, parts)])
            if isinstance(item, Operation):
                end, wait = self._end(job, item, ready, freed), job.wait_after(item.operation)
            else:
                at_once = ready + to_thousandths(item.end) - to_thousandths(item.start)
                end, wait = at_once if VEHICLES in freed else self._fleet.arrival(item, ready), 0
            self._known[key] = min(end, to_thousandths(item.end)) + to_thousandths(wait)
        return self._known[key]

    def _end(self, job: Job, o: Operation, ready: float, freed: frozenset[Resource]) -> float:
        gaps, work = self._machines[o.machine], to_thousandths(job.operations[o.operation - 1][o.machine])
        calendar, pauses, planned = gaps.calendar(freed), self._shop.machine(o.machine).pauses, to_thousandths(o.start)
        crews = [self._all_busy[r.name] for r in self.needs(o) - freed if r.kind == "crew" and work]
        spans = [(0, inf)] if Resource("machine", o.machine) in freed else gaps.spans(o, work, ready, freed)
        for opens, closes in spans:
            start = max(ready, opens)
            while start < planned and start + work <= closes:
                start, end = calendar.span(start, work, pauses)
                # From its planned start on, it has its crews anyway.
                blocked = max((_busy_until(busy, start, min(end, planned)) for busy in crews), default=start)
                if blocked == start and end <= closes:
                    return end
                start = blocked if blocked > start else inf
        return calendar.span(planned, work, pauses)[1]


def _all_busy(shop: Shop, schedule: Schedule) -> dict[str, list[tuple[int, int]]]:
    """For each crew, when none of its members is free."""
    changes: dict[str, list[tuple[int, int]]] = {crew: [] for crew in shop.crews}
    for o in schedule.operations if shop.crews else ():
        for crew in shop.crews_of(o.job, o.operation, o.machine):
            changes[crew] += [(to_thousandths(o.start), 1), (to_thousandths(o.end), -1)]
    spans = {}
    for crew, own in changes.items():
        own.sort()
        held = zip(pairwise(moment for moment, _ in own), accumulate(change for _, change in own), strict=False)
        spans[crew] = merged(span for span, count in held if count >= shop.crews[crew])
    return spans


def _busy_until(spans: Sequence[tuple[int, int]], start: float, end: float) -> float:
    """The end of the last of the spans that meets this stretch; or its start, if none does."""
    index = bisect_right(spans, (end,))
    return max(start, spans[index - 1][1]) if index and start < end else start
