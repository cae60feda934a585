"""The trips that nobody reported. Each is given to the vehicle that the plan had, if that can have made it.

A trip that a report depends on may go to another vehicle, or at worst to a stand-in. Times are in thousandths.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Literal, NamedTuple

from agvshop.domain.fleet import Vehicle
from agvshop.domain.limits import MAX_SPEED
from agvshop.domain.replanning.reported.tasks import Task
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.schedule import Move
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, to_thousandths, unused_name

STAND_IN = Vehicle("(unknown carrier)", speed=MAX_SPEED)


def least_time(shop: Shop, task: Task) -> float:
    """No trip is quicker than a stand-in's. An operation may have taken no time at all."""
    return 0 if task.origin is None else to_thousandths(STAND_IN.drive(shop.layout.time(task.origin, task.place)))


class Way(NamedTuple):
    """Some further moves of a vehicle, and where, from when and with what battery they leave it."""

    moves: tuple[Move, ...]
    place: str
    free: float
    level: float


@dataclass
class Route:
    number: int
    vehicle: Vehicle
    state: Way  # with no moves
    moves: list[Move] = field(default_factory=list)

    @classmethod
    def of(cls, number: int, vehicle: Vehicle, load: str) -> "Route":
        level = inf if vehicle.first_level is None else to_thousandths(vehicle.first_level)
        return cls(number, vehicle, Way((), vehicle.at or load, to_thousandths(vehicle.ready), level))

    def take(self, way: Way) -> None:
        self.moves += way.moves
        self.state = way._replace(moves=())


class Errands:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._layout, self._until = situation, situation.shop.layout, to_thousandths(situation.at)
        self.routes = [Route.of(n, v, self._layout.load) for n, v in enumerate(situation.shop.fleet.members, 1)]
        self.unexplained = 0  # the trips that no vehicle of the fleet can have made
        self._charges: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._planned_ways: dict[Move, list[Move]] = {}  # for each trip, the vehicle's moves since its last
        self._pending: dict[int, dict[Move | None, list[Move]]] = defaultdict(dict)  # None is after its last trip.
        for move in situation.planned_moves:
            pending = self._pending[move.vehicle]
            if move.kind == "loaded":
                pending[move] = self._planned_ways[move] = pending.pop(None, [])
            else:
                pending.setdefault(None, []).append(move)
        self._places = {r.vehicle: r.at for r in situation.events.vehicle_reports if r.made == situation.at}

    def approach(self, first: Task, second: Task) -> float:
        """From one trip of a vehicle to its next, with the charge that the plan has before that."""
        assert isinstance(second.planned, Move)
        route, charges = self.routes[second.planned.vehicle - 1], self._planned_charges(second)
        stops = [first.place, *(charge.origin for charge in charges), second.origin or ""]
        drives = (self._drive_time(route, *leg) for leg in pairwise(stops))
        return sum(drives) + sum(to_thousandths(charge.end - charge.start) for charge in charges)

    def _planned_way(self, trip: Task) -> Sequence[Move]:
        return self._planned_ways[trip.planned] if isinstance(trip.planned, Move) else ()

    def _planned_charges(self, trip: Task) -> list[Move]:
        return [move for move in self._planned_way(trip) if move.kind == "charge"]

    def try_trip(self, trip: Task, now: float, rival: Task | None) -> float:
        """Returns when to try again, or `now` if it has started. It must not make its vehicle late for the `rival`."""
        own = [self.routes[trip.planned.vehicle - 1]] if isinstance(trip.planned, Move) else []
        best = self._soonest(own, trip, now)
        if not own or (trip.has_begun and (best is None or best[0] > max(now, trip.wished))):
            retired = self._situation.events.retired
            best = self._soonest([*own, *(r for r in self.routes if r.vehicle.name not in retired)], trip, now)
        if now >= trip.latest and (best is None or best[0] > now):
            best = self._by_stand_in(trip, now)
            self.unexplained += 1
        if best is None or best[0] > now:
            return inf if best is None else best[0]
        _, route, way = best
        if now < trip.latest and not self._leaves_time(route, way, trip, rival):
            return inf
        self._take(route, way)
        trip.end = way.free
        if isinstance(trip.planned, Move):
            del self._pending[trip.planned.vehicle][trip.planned]
        return now

    def _take(self, route: Route, way: Way) -> None:
        route.take(way)
        for move in (move for move in way.moves if move.kind == "charge" and move.start < move.end):
            self._charges[move.origin].append((to_thousandths(move.start), to_thousandths(move.end)))

    def _soonest(self, routes: Sequence[Route], trip: Task, now: float) -> tuple[float, Route, Way] | None:
        """The first pickup by any of these, with all the moves to the end of the trip."""
        offers = [(*offer, route) for route in routes if (offer := self._offer(route, route.state, trip, now))]
        offers = [offer for offer in offers if offer[1].free <= trip.latest_end]
        pickup, way, route = min(offers, key=lambda offer: offer[0]) if offers else (inf, None, None)
        return None if way is None or route is None else (pickup, route, way)

    def _offer(self, route: Route, state: Way, trip: Task, now: float) -> tuple[float, Way] | None:
        """By the first of its ways that gets there when it is wished for, or else by the quickest."""
        assert trip.origin is not None
        offers = []
        for way in self._ways_to(route, state, trip):
            whole = self._moved(route, way, "loaded", trip.place, now, trip)
            if whole.level >= self._reserve(route, trip.place):
                offers.append((to_thousandths(whole.moves[-1].start), whole))
                if offers[-1][0] <= max(now, trip.wished):
                    return offers[-1]
        return min(offers, key=lambda offer: offer[0], default=None)

    def _ways_to(self, route: Route, state: Way, trip: Task) -> Iterator[Way]:
        origin, is_own = trip.origin or "", isinstance(trip.planned, Move) and trip.planned.vehicle == route.number
        if is_own and (way := self._as_planned(route, state, self._planned_way(trip))) and way.place == origin:
            yield way
        for charge in self._planned_charges(trip)[-1:] if is_own else ():
            yield from self._ways_by(route, state, [charge.origin], origin)
        yield self._driven(route, state, origin)
        yield from self._ways_by(route, state, list(self._layout.plugs), origin)

    def _ways_by(self, route: Route, state: Way, chargers: Sequence[str], target: str) -> Iterator[Way]:
        for charger in chargers if route.vehicle.battery is not None else ():
            if charger in self._layout.plugs and (there := self._driven(route, state, charger)).level >= 0:
                yield self._driven(route, self._moved(route, there, "charge", charger), target)

    def _as_planned(self, route: Route, way: Way, moves: Sequence[Move]) -> Way | None:
        """None unless it can make these moves at their planned times."""
        for move in moves:
            can_charge = route.vehicle.battery is not None and move.origin in self._layout.plugs
            if (
                move.origin != way.place
                or move.target not in self._layout.index
                or (move.kind == "charge" and not can_charge)
            ):
                return None
            way = self._moved(route, way, move.kind, move.target, to_thousandths(move.start))
            if way.moves[-1] != move or way.level < 0:
                return None
        return way

    def _driven(self, route: Route, way: Way, target: str) -> Way:
        return way if way.place == target else self._moved(route, way, "empty", target)

    def _moved(
        self,
        route: Route,
        way: Way,
        kind: Literal["loaded", "empty", "charge"],
        target: str,
        not_before: float = 0,
        trip: Task | None = None,
    ) -> Way:
        vehicle, start = route.vehicle, self._in_service(route.vehicle.name, max(way.free, not_before))
        length = self._drive_time(route, way.place, target)
        level = way.level - length
        if kind == "charge":
            length = to_thousandths(vehicle.charge_length(from_thousandths(int(way.level))))
            start, level = self._plug_free(vehicle.name, target, start, length), to_thousandths(vehicle.battery or 0)
        end = start + length + to_thousandths(vehicle.handling) * (kind == "loaded")
        move = Move(
            vehicle=route.number,
            kind=kind,
            job=trip.job.name if trip else None,
            operation=trip.number if trip else None,
            origin=way.place,
            target=target,
            start=from_thousandths(int(start)),
            end=from_thousandths(int(end)),
        )
        return Way((*way.moves, move), target, end, level)

    def _drive_time(self, route: Route, origin: str, target: str) -> float:
        return to_thousandths(route.vehicle.drive(self._layout.time(origin, target)))

    def _reserve(self, route: Route, place: str) -> float:
        chargers = self._layout.plugs if route.vehicle.battery is not None else ()
        return min((self._drive_time(route, place, charger) for charger in chargers), default=0)

    def _in_service(self, name: str, moment: float) -> float:
        for start, end in self._situation.outages.get(name, ()):
            moment = to_thousandths(end) if to_thousandths(start) <= moment < to_thousandths(end) else moment
        return moment

    def _plug_free(self, vehicle: str, charger: str, start: float, length: float) -> float:
        plugs = self._layout.plugs[charger] or inf
        while True:
            start = self._in_service(charger, start)
            others = [span for span in self._charges[charger] if span[0] < start + length and start < span[1]]
            at_once = (sum(a <= max(start, first) < b for a, b in others) for first, _ in others)
            if length and plugs <= len(others) and plugs <= max(at_once):
                start = min(end for _, end in others)
            elif (later := self._in_service(vehicle, start)) > start:
                start = later
            else:
                return start

    def _leaves_time(self, route: Route, way: Way, trip: Task, rival: Task | None) -> bool:
        """For the rival, and to be where the vehicle is reported to be."""
        place = None if trip.has_begun else self._places.get(route.vehicle.name)
        if place and place != way.place and way.free + self._drive_time(route, way.place, place) > self._until:
            return False
        if rival is None or not isinstance(rival.planned, Move) or rival.planned.vehicle != route.number:
            return True
        offer = self._offer(route, way._replace(moves=()), rival, 0)
        return offer is not None and offer[0] <= rival.wished

    def _by_stand_in(self, trip: Task, now: float) -> tuple[float, Route, Way]:
        """A stand-in is so fast that one is nearly always enough."""
        stand_ins = [route for route in self.routes if route.vehicle.name.startswith(STAND_IN.name)]
        if (best := self._soonest(stand_ins, trip, now)) is not None and best[0] == now:
            return best
        name = unused_name(STAND_IN.name, {route.vehicle.name for route in self.routes})
        self.routes.append(Route.of(len(self.routes) + 1, Vehicle(name, STAND_IN.speed, at=trip.origin), ""))
        return self._by_stand_in(trip, now)

    def finish(self, is_as_planned: bool) -> None:
        """Adds the moves that each vehicle has begun since its last trip.

        At a pickup it may have too little battery for anything but the planned trip, so only the plan sends it there.
        """
        for route in self.routes:
            planned = next(iter(self._pending[route.number].values()), [])
            begun = [move for move in planned if move.start < self._situation.at]
            ways = (self._as_planned(route, route.state, begun[:count]) for count in range(len(begun), -1, -1))
            able = [w for w in ways if w and (is_as_planned or not w.moves or w.level >= self._reserve(route, w.place))]
            place = self._places.get(route.vehicle.name)
            self._take(route, able[0] if place is None else next(self._arrivals(route, able, place), able[-1]))

    def _arrivals(self, route: Route, ways: Sequence[Way], place: str) -> Iterator[Way]:
        """Those of these ways that end there, or from which it can have driven there by now."""
        yield from (way for way in ways[:1] if way.place == place)
        for way in (way for way in ways if not way.moves or way.moves[-1].kind == "charge"):
            there = self._driven(route, way, place)
            is_in_time = there.free <= self._until and way.free < self._until
            if there is way or (is_in_time and there.level >= self._reserve(route, place)):
                yield there
