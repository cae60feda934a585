"""Adds work to a schedule, each step in the first gap that it fits, so that no operation moves.

Times inside are in thousandths.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise
from math import inf
from typing import Any, NamedTuple

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import all_held, crew_holders, schedule_from
from agvshop.domain.results.schedule import Schedule, driving_time, level_after
from agvshop.domain.results.standings import Standing, sites_of, standings
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.calendar import Span, overlaps
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, to_thousandths
from agvshop.planning.lanes import Halt, Lanes
from agvshop.planning.settled import can_reach_a_charger, way_to_charger

GAPS_TRIED = 12  # of each vehicle, or in traffic of all, before a trip goes after all of a vehicle's others


class Slot(NamedTuple):
    """A place in a machine's queue."""

    end: float
    start: float
    machine: str
    turn: int
    is_last: bool


class IdleStretch(NamedTuple):
    """A vehicle's moves from the position `first` to `stop` may give way to others, between these times and places."""

    opens: float
    closes: float
    vehicle: int
    first: int
    stop: int
    origin: str
    target: str | None


class WantedTrip(NamedTuple):
    job: str
    operation: int
    origin: str
    target: str
    ready: float


class Timetable:
    """The schedule must be valid as far as it goes. Nothing new begins before its last moment of replanning."""

    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        self._shop, self._moments = shop, schedule.replanned_at
        self._now = to_thousandths(max([shop.state.at, *schedule.replanned_at]))
        self._queues: dict[str, list[Operation]] = defaultdict(list, schedule.queues())
        self._sites = dict(sites_of(shop, schedule))
        self.standings = {own.job.name: own for own in standings(shop, schedule, self._sites)}
        self._fleet = FleetTimetable(shop, schedule, self._now)
        self._holders = crew_holders(shop, schedule.operations)

    @property
    def schedule(self) -> Schedule:
        operations = [operation for queue in self._queues.values() for operation in queue]
        moves = [move for _, route in sorted(self._fleet.routes.items()) for move in route]
        return schedule_from(self._shop, operations, moves, self._moments)

    def complete(self, name: str) -> None:
        """All that is left of a job whose parts have been through this. A carried part waits to be called for."""
        shop, job = self._shop, self._shop.job(name)
        while self.standings[name].done < len(job.operations):
            self.advance(name, self.best_slot(name).machine)
        if shop.layout.unload is not None and name not in shop.destinations:
            self._carry(name, shop.layout.unload, 0)

    def can_advance(self, name: str) -> bool:
        """Whether it has an operation left, whose parts are ready to be used."""
        job, done, *_ = self.standings[name]
        parts = [(self.standings[need.job], need.carried) for need in job.needs if need.operation == done + 1]
        return done < len(job.operations) and all(
            part.is_complete or (is_carried and part.done == len(part.job.operations)) for part, is_carried in parts
        )

    def best_slot(self, name: str) -> Slot:
        """Where its next operation would end first, if vehicles were at hand."""
        job, done, *_ = standing = self.standings[name]
        site, layout = self._sites.get((name, done + 1)), self._shop.layout
        coming = [standing, *(self.standings[need.job] for need in job.needs if need.operation == done + 1)]

        def arrival(own: Standing, machine: str) -> float:
            drive = 0 if own.is_complete else layout.time(own.place or layout.load, machine)
            return to_thousandths(own.ready) + to_thousandths(drive)

        machines = job.operations[done] if site is None else [site]
        return min(self._slot(job, done + 1, m, max(arrival(own, m) for own in coming)) for m in machines)

    def advance(self, name: str, machine: str, *, is_last: bool = False) -> Operation:
        """Place a job's next operation, with the trips that it needs. With `is_last`, after all on that machine."""
        job, number = self._shop.job(name), self.standings[name].done + 1
        needs = [need for need in job.needs if need.operation == number]
        stored = max((self.standings[need.job].ready for need in needs if not need.carried), default=0)
        self._carry(name, machine, stored)
        for need in (need for need in needs if need.carried):
            self._carry(need.job, machine, 0)
        ready = max(self.standings[own].ready for own in (name, *(need.job for need in needs)))
        slot = self._slot(job, number, machine, to_thousandths(ready), is_last)
        operation = Operation(name, number, machine, from_thousandths(int(slot.start)), from_thousandths(int(slot.end)))
        self._queues[machine].insert(slot.turn, operation)
        for holders in self._holders_beside(operation):
            holders.append(operation)
        ready, is_here_for_good = later_by(operation.end, job.wait_after(number)), self._shop.layout.unload is None
        is_complete = number == len(job.operations) and is_here_for_good and name not in self._shop.destinations
        self.standings[name] = Standing(job, number, machine, ready, is_complete)
        return operation

    def advance_in_time(self, name: str, machine: str) -> bool:
        """Only if that puts nothing at the end of a machine's queue. In traffic, also only if it needs no trip."""
        job, _, place, *_ = self.standings[name]
        names = [name, *(need.job for need in job.needs)]
        if self._shop.layout.traffic and (place != machine or job.needs):
            return False
        standings, routes = {own: self.standings[own] for own in names}, dict(self._fleet.routes)
        operation = self.advance(name, machine)
        if self._queues[machine][-1] is not operation:
            return True
        self._queues[machine].pop()
        for holders in self._holders_beside(operation):
            holders.pop()
        self.standings |= standings
        self._fleet.routes = routes
        return False

    def _carry(self, name: str, target: str, not_before: float) -> None:
        job, done, place, ready, _ = self.standings[name]
        if self._shop.transport and (origin := place or self._shop.layout.load) != target:
            ready = self._fleet.make(WantedTrip(name, done + 1, origin, target, to_thousandths(max(ready, not_before))))
        self.standings[name] = Standing(job, done, target, ready, done == len(job.operations))

    def _slot(self, job: Job, number: int, name: str, ready: float, is_last: bool = False) -> Slot:
        shop, machine, queue = self._shop, self._shop.machine(name), self._queues[name]
        work, family = to_thousandths(job.operations[number - 1][name]), job.family_of(number)
        crews = shop.crews_of(job.name, number, name) if work else ()
        ready = max([ready, self._now, *(to_thousandths(shop.state.back_in_service(crew)) for crew in crews)])
        all_busy = sorted(span for crew in crews for span in all_held(shop, crew, self._holders[crew]))
        turn = len(queue) if is_last else bisect_left(queue, ready, key=lambda o: to_thousandths(o.start))
        turn = max([turn, *(n for n, o in enumerate(queue[: len(shop.state.running)], 1) if o in shop.state.running)])
        while True:
            free, before = shop.state.machine_free(name), machine.family
            if turn:
                free, before = queue[turn - 1].end, self._family(queue[turn - 1])
            setup = to_thousandths(machine.setup(before, family))
            start = max(ready, machine.calendar.after(max(self._now, to_thousandths(free)), setup))
            start, end = machine.calendar.span(start, work, machine.pauses)
            for taken, released in all_busy:
                if start < released and taken < end:
                    start, end = machine.calendar.span(released, work, machine.pauses)
            if turn == len(queue):
                return Slot(end, start, name, turn, is_last=True)
            onward = to_thousandths(machine.setup(family, self._family(queue[turn])))
            if machine.calendar.after(end, onward) <= to_thousandths(queue[turn].start):
                return Slot(end, start, name, turn, is_last=False)
            turn += 1

    def _holders_beside(self, o: Operation) -> list[list[Operation]]:
        """The operations that hold each of its crews. One of no length holds none."""
        return [self._holders[crew] for crew in self._shop.crews_of(o.job, o.operation, o.machine) if o.start < o.end]

    def _family(self, operation: Operation) -> str | None:
        return self._shop.job(operation.job).family_of(operation.operation)


class FleetTimetable:
    """A new trip takes the place of a vehicle's empty moves, and leaves it where its next duty begins."""

    def __init__(self, shop: Shop, schedule: Schedule, now: float) -> None:
        self._shop, self._now, self._vehicles = shop, now, dict(enumerate(shop.fleet.members, 1))
        self.routes: dict[int, list[Move]] = {number: [] for number in self._vehicles} | schedule.routes()
        self._all_plugged: dict[str, list[Span]] = {}  # by charger, for the trip in hand

    @cached_property
    def _lanes(self) -> Lanes | None:
        shop, now = self._shop, from_thousandths(int(self._now))
        return Lanes(shop, shop.fleet.members, self.routes, now) if shop.layout.traffic else None

    def make(self, trip: WantedTrip) -> float:
        """Returns when it arrives."""
        self._all_plugged.clear()
        gaps = sorted(
            (self._arrival(gap, trip), gap) for number in self._vehicles for gap in self._first_gaps(number, trip)
        )
        if self._lanes is not None:
            gaps = [*islice((g for g in gaps if g[1].target), GAPS_TRIED), *(g for g in gaps if not g[1].target)]
        best: tuple[float, int, list[Move]] | None = None
        for _ in range(1 + len(self._vehicles) * (self._lanes is not None)):
            for soonest, gap in gaps:
                for arrival, route in self._routes_with(trip, gap) if best is None or soonest < best[0] else ():
                    best = (arrival, gap.vehicle, route) if best is None or arrival < best[0] else best
            if best is not None or self._lanes is None:
                break
            # Vehicles that have no more work stand in the way, so they go to the bays.
            for number in (n for n in self._vehicles if self._vehicles[n].name not in self._shop.state.out_of_service):
                self._lanes.park(number)
            self.routes = dict(self._lanes.routes)
            gaps = [(0, self._first_gaps(number, trip)[-1]) for number in {gap.vehicle for _, gap in gaps}]
        if best is None:
            raise InputError(f"no vehicle is found that can take job {trip.job} from {trip.origin} to {trip.target}")
        self.routes[best[1]] = best[2]
        if self._lanes is not None:
            self._lanes.book(best[1], best[2])
        return from_thousandths(int(best[0]))

    def _drive(self, number: int, origin: str, target: str | None) -> float:
        return (
            0
            if target is None
            else to_thousandths(self._vehicles[number].drive(self._shop.layout.time(origin, target)))
        )

    def _arrival(self, gap: IdleStretch, trip: WantedTrip) -> float:
        """With no charge, and nothing in its way."""
        pickup = max(trip.ready, gap.opens + self._drive(gap.vehicle, gap.origin, trip.origin))
        handling = to_thousandths(self._vehicles[gap.vehicle].handling)
        return pickup + handling + self._drive(gap.vehicle, trip.origin, trip.target)

    def _first_gaps(self, number: int, trip: WantedTrip) -> list[IdleStretch]:
        """Of those that are long enough. The last has no end."""
        shop, vehicle, route = self._shop, self._vehicles[number], self.routes[number]
        if vehicle.name in shop.state.out_of_service or not can_reach_a_charger(shop, vehicle):
            return []
        since = max(from_thousandths(int(self._now)), vehicle.ready, shop.state.back_in_service(vehicle.name))
        # In traffic, others count on its empty moves too.
        duties = [n for n, move in enumerate(route) if move.kind != "empty" or move.path or move.start < since]

        def gap(before: int, after: int) -> IdleStretch:
            free, origin = (route[before].end, route[before].target) if before >= 0 else (0, vehicle.at)
            closes, target = (
                (to_thousandths(route[after].start), route[after].origin) if after < len(route) else (inf, None)
            )
            opens = to_thousandths(max(since, free))
            return IdleStretch(opens, closes, number, before + 1, after, origin or shop.layout.load, target)

        def fits(own: IdleStretch) -> bool:
            """The trips that running work needs go first."""
            arrival = self._arrival(own, trip) + self._drive(number, trip.target, own.target)
            return own.opens < own.closes and arrival <= own.closes and route[own.stop] not in shop.state.trips

        ready = from_thousandths(int(trip.ready))
        later = (gap(before, after) for before, after in pairwise([-1, *duties]) if route[after].start > ready)
        return [*islice(filter(fits, later), GAPS_TRIED), gap([-1, *duties][-1], len(route))]

    def _routes_with(self, trip: WantedTrip, gap: IdleStretch) -> Iterator[tuple[float, list[Move]]]:
        """The vehicle's whole route with the trip in that gap, with no charge before it if it can; and the arrival."""
        shop, vehicle, route = self._shop, self._vehicles[gap.vehicle], self.routes[gap.vehicle]
        earlier, later = route[: gap.first], route[gap.stop :]
        level = level_after(shop, gap.vehicle, earlier)
        has_charged = next((move.kind for move in reversed(earlier) if move.kind != "empty"), None) == "charge"
        for charger in [None, *(() if level is None or has_charged else shop.layout.plugs)]:
            moves = self._errand(trip, gap, charger, level or 0)
            if moves is not None and (rest := _within_battery(shop, vehicle, level, [*moves, *later])) is not None:
                yield next(to_thousandths(move.end) for move in moves if move.kind == "loaded"), [*earlier, *rest]
                if charger is None:
                    return

    def _errand(self, trip: WantedTrip, gap: IdleStretch, charger: str | None, level: float) -> list[Move] | None:
        number, vehicle = gap.vehicle, self._vehicles[gap.vehicle]
        handling, load = to_thousandths(vehicle.handling), {"job": trip.job, "operation": trip.operation}

        def charge(arrival: float, driven: float) -> tuple[float, float]:
            length = to_thousandths(vehicle.charge_length(max(0, later_by(level, -from_thousandths(int(driven))))))
            start = self._plug_free(charger or "", arrival, length)
            return start, start + length

        halts = [] if charger is None else [Halt(charger, lambda *arrived: charge(*arrived)[1])]
        halts += [Halt(trip.origin, lambda arrival, _: max(arrival, trip.ready) + handling), Halt(trip.target)]
        if (legs := self._legs(gap, halts)) is None:
            return None
        moves: list[Move] = []
        places = [gap.origin, *(halt.place for halt in halts), gap.target or trip.target]
        for index, leg in enumerate(legs):
            moves += self._move(number, leg, places[index], places[index + 1], load if index == len(legs) - 2 else {})
            if index == 0 and charger is not None:
                start, end = charge(leg[-1][1], to_thousandths(sum(driving_time(self._shop, m) for m in moves)))
                span: Any = {"start": from_thousandths(int(start)), "end": from_thousandths(int(end))}
                moves.append(Move(vehicle=number, kind="charge", origin=charger, target=charger, **span))
        return moves

    def _legs(self, gap: IdleStretch, halts: Sequence[Halt]) -> list[list[tuple[str, float, float]]] | None:
        """To each halt in turn, and on to where the gap ends."""
        if self._lanes is not None and (network := self._shop.layout.network) is not None:
            end = network.node_of[gap.target or halts[-1].place]
            return self._lanes.find(gap.vehicle, (gap.origin, gap.opens), halts, lambda n, _: n == end, gap.closes)
        legs, place, time = [], gap.origin, gap.opens
        for halt in [*halts, Halt(gap.target or halts[-1].place)]:
            drive = self._drive(gap.vehicle, place, halt.place)
            legs.append([(place, time, time), (halt.place, time + drive, time + drive)])
            place, time = halt.place, halt.leave(time + drive, drive)
        return legs if time <= gap.closes else None

    def _move(self, number: int, leg: Any, origin: str, target: str, load: dict[str, Any]) -> list[Move]:
        if self._lanes is not None:
            return self._lanes.move(number, leg, origin, target, **load)
        handling = to_thousandths(self._vehicles[number].handling) if load else 0
        start, end = from_thousandths(int(leg[0][2] - handling)), from_thousandths(int(leg[1][1]))
        kind: Any = "loaded" if load else "empty"
        move = Move(vehicle=number, kind=kind, origin=origin, target=target, start=start, end=end, **load)
        return [move] if origin != target else []

    def _plug_free(self, charger: str, start: float, length: float) -> float:
        state, plugs = self._shop.state, self._shop.layout.plugs[charger]
        start = max(start, to_thousandths(state.back_in_service(charger)))
        if plugs and charger not in self._all_plugged:
            moves = (move for route in self.routes.values() for move in route)
            charges = [(move.start, move.end) for move in moves if move.kind == "charge" and move.origin == charger]
            charges += [(0, end) for end in state.charging.get(charger, ())]
            self._all_plugged[charger] = overlaps([(to_thousandths(a), to_thousandths(b)) for a, b in charges], plugs)
        for taken, released in self._all_plugged[charger] if plugs and length else ():
            start = released if start < released and taken < start + length else start
        return start


def _within_battery(shop: Shop, vehicle: Vehicle, level: float | None, moves: list[Move]) -> list[Move] | None:
    """These moves, if the battery lasts for them. A charge that is by use may become shorter, but no longer."""
    for index, move in enumerate(moves if level is not None else ()):
        if move.kind == "charge":
            if (end := later_by(move.start, vehicle.charge_length(level or 0))) > move.end:
                return None
            moves[index], level = msgspec.structs.replace(move, end=end), vehicle.battery
        else:
            level = later_by(level or 0, -driving_time(shop, move))
            if level < (way_to_charger(shop, vehicle, move.target) if move.kind == "loaded" else 0):
                return None
    return moves
