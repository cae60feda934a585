"""The trips that nobody reported. Each is given to the vehicle that the plan had, if that can have made it.

A trip that a report depends on may go to another vehicle, or at worst to a stand-in. Times are in thousandths.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from agvshop.domain.fleet import Vehicle
from agvshop.domain.limits import MAX_SPEED
from agvshop.domain.replanning.past import unknown_paths
from agvshop.domain.replanning.reported.driving import Driving, Route, Way
from agvshop.domain.replanning.reported.tasks import Task
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.schedule import Move
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths, unused_name

STAND_IN = Vehicle("(unknown carrier)", speed=MAX_SPEED)


def least_time(shop: Shop, task: Task) -> float:
    """No trip is quicker than a stand-in's. An operation may have taken no time at all."""
    return 0 if task.origin is None else to_thousandths(STAND_IN.drive(shop.layout.time(task.origin, task.place)))


class Errands:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._layout, self._until = situation, situation.shop.layout, to_thousandths(situation.at)
        self.routes = [Route.of(n, v, self._layout.load) for n, v in enumerate(situation.shop.fleet.members, 1)]
        self.unexplained = 0  # the trips that no vehicle of the fleet can have made
        self._driving = Driving(situation)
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
        drives = (self._driving.drive_time(route, *leg) for leg in pairwise(stops))
        return sum(drives) + sum(to_thousandths(charge.end - charge.start) for charge in charges)

    def _planned_way(self, trip: Task) -> Sequence[Move]:
        return self._planned_ways[trip.planned] if isinstance(trip.planned, Move) else ()

    def _planned_charges(self, trip: Task) -> list[Move]:
        return [move for move in self._planned_way(trip) if move.kind == "charge"]

    def try_trip(self, trip: Task, now: float, rival: Task | None) -> bool:
        """Gives it the first pickup from now on, unless that makes its vehicle late for the `rival`.

        Returns whether it has got one.
        """
        own = [self.routes[trip.planned.vehicle - 1]] if isinstance(trip.planned, Move) else []
        if rival is not None and not trip.has_begun and max(now, own[0].state.free) + trip.time > rival.wished:
            return False
        best = self._soonest(own, trip, now)
        if not own or (trip.has_begun and (best is None or best[0] > max(now, trip.wished))):
            retired = self._situation.events.retired
            best = self._soonest([*own, *(r for r in self.routes if r.vehicle.name not in retired)], trip, now)
        if now >= trip.latest and best is None:
            if self._layout.traffic:
                raise unknown_paths(f"the trip of job {trip.job.name} to {trip.place} cannot have been made as planned")
            best = self._by_stand_in(trip, now)
            self.unexplained += 1
        if best is None or (best[0] >= self._until and not trip.has_begun):
            return False
        pickup, route, way = best
        if now < trip.latest and not self._leaves_time(route, way, trip, rival):
            return False
        self._driving.take(route, way)
        trip.start, trip.end = pickup, way.free
        if isinstance(trip.planned, Move):
            del self._pending[trip.planned.vehicle][trip.planned]
        return True

    def _soonest(self, routes: Sequence[Route], trip: Task, now: float) -> tuple[float, Route, Way] | None:
        """The first pickup by any of these, with all the moves to the end of the trip."""
        best: tuple[float, Route, Way] | None = None
        for route in routes:
            soonest = route.state.free + self._driving.drive_time(route, route.state.place, trip.origin or "")
            is_hopeless = len(routes) > 1 and max(now, soonest) >= (trip.latest_end + 1 if best is None else best[0])
            offer = None if is_hopeless else self._offer(route, route.state, trip, now)
            if offer is not None and offer[1].free <= trip.latest_end and (best is None or offer[0] < best[0]):
                best = offer[0], route, offer[1]
        return best

    def _offer(self, route: Route, state: Way, trip: Task, now: float) -> tuple[float, Way] | None:
        """By the first of its ways that gets there when it is wished for, or else by the quickest."""
        assert trip.origin is not None
        if self._layout.traffic:
            return self._as_planned(route, state, trip, now)
        offers = []
        for way in self._ways_to(route, state, trip):
            whole = self._driving.moved(route, way, "loaded", trip.place, now, trip)
            if self._can_charge(route, whole):
                offers.append((to_thousandths(whole.moves[-1].start), whole))
                if offers[-1][0] <= max(now, trip.wished):
                    return offers[-1]
        return min(offers, key=lambda offer: offer[0], default=None)

    def _as_planned(self, route: Route, state: Way, trip: Task, now: float) -> tuple[float, Way] | None:
        """Reports tell no paths, so in traffic a trip was made just as planned, or not yet."""
        move = trip.planned
        if not isinstance(move, Move) or (move.vehicle, move.origin, move.target) != (
            route.number,
            trip.origin,
            trip.place,
        ):
            return None
        way = self._driving.as_planned(route, state, [*self._planned_way(trip), move])
        return None if way is None or now > trip.planned_start else (trip.planned_start, way)

    def _can_charge(self, route: Route, way: Way) -> bool:
        return way.level >= self._driving.reserve(route, way.place)

    def _ways_to(self, route: Route, state: Way, trip: Task) -> Iterator[Way]:
        origin, is_own = trip.origin or "", isinstance(trip.planned, Move) and trip.planned.vehicle == route.number
        if is_own and (way := self._driving.as_planned(route, state, self._planned_way(trip))) and way.place == origin:
            yield way
        for charge in self._planned_charges(trip)[-1:] if is_own else ():
            yield from self._driving.ways_by(route, state, [charge.origin], origin)
        yield (direct := self._driving.driven(route, state, origin))
        needed = self._driving.drive_time(route, origin, trip.place) + self._driving.reserve(route, trip.place)
        if direct.level < needed:
            yield from self._driving.ways_by(route, state, list(self._layout.plugs), origin)

    def _leaves_time(self, route: Route, way: Way, trip: Task, rival: Task | None) -> bool:
        """For the rival, and to be where the vehicle is reported to be."""
        place = None if trip.has_begun else self._places.get(route.vehicle.name)
        if place and place != way.place and way.free + self._driving.drive_time(route, way.place, place) > self._until:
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
            ways = (self._driving.as_planned(route, route.state, begun[:count]) for count in range(len(begun), -1, -1))
            able = [way for way in ways if way and (is_as_planned or not way.moves or self._can_charge(route, way))]
            place = self._places.get(route.vehicle.name)
            self._driving.take(route, able[0] if place is None else next(self._arrivals(route, able, place), able[-1]))

    def _arrivals(self, route: Route, ways: Sequence[Way], place: str) -> Iterator[Way]:
        """Those of these ways that end there, or from which it can have driven there by now."""
        yield from (way for way in ways[:1] if way.place == place)
        for way in (way for way in ways if not way.moves or way.moves[-1].kind == "charge"):
            if self._layout.traffic and way.place != place:
                continue
            there = self._driving.driven(route, way, place)
            is_in_time = there.free <= self._until and way.free < self._until
            if there is way or (is_in_time and self._can_charge(route, there)):
                yield there
