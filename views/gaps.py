"""The gaps that a schedule leaves on its machines, vehicles and crews. Times are in thousandths."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from agvshop.domain.activities import Move, Operation
from agvshop.domain.calendar import Calendar, overlaps
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.views.usage import Breakdowns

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


def all_busy(shop: Shop, schedule: Schedule) -> dict[str, list[tuple[int, int]]]:
    """For each crew, when none of its members is free."""
    held: dict[str, list[tuple[int, int]]] = {crew: [] for crew in shop.crews}
    for o in schedule.operations if shop.crews else ():
        for crew in shop.crews_of(o.job, o.operation, o.machine):
            held[crew].append((to_thousandths(o.start), to_thousandths(o.end)))
    return {crew: overlaps(spans, shop.crews[crew]) for crew, spans in held.items()}


def busy_until(spans: Sequence[tuple[int, int]], start: float, end: float) -> float:
    """The end of the last of the spans that meets this stretch; or its start, if none does."""
    index = bisect_right(spans, (end,))
    return max(start, spans[index - 1][1]) if index and start < end else start
