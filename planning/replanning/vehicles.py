"""Where each vehicle is, when it is free and what its battery holds: by its report, or else by its plan."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

import msgspec

from agvshop.domain.results.schedule import driving_time, level_after
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.fleet import Fleet, Vehicle
from agvshop.domain.shop.state import Key, VehicleReport
from agvshop.domain.values import later_by, rounded_up, settle, to_thousandths
from agvshop.planning.lanes import Halt, Lanes, leaving_the_lanes
from agvshop.planning.replanning.situation import Situation
from agvshop.planning.settled import can_reach_a_charger, way_to_charger

log = logging.getLogger(__name__)


class FleetNow:
    """After `follow_plan`, `fleet` has each vehicle as it is once its move under way is over."""

    def __init__(self, now: Situation) -> None:
        self._now, self._old, self._at = now, now.old, now.at
        self._shop = now.shop.altered(state=now.outages)
        settle(self._shop, layout=now.layout)  # only to measure ways
        self._reports = {now.shop.fleet.number_of(report.vehicle): report for report in now.events.vehicle_reports}
        self._old_numbers = {new: old for old, new in now.old.vehicle_numbers.items()}
        self._vehicles = dict(enumerate(now.shop.fleet.members, 1))
        self._under_way: dict[int, list[Move]] = {}
        self.history = [
            msgspec.structs.replace(move, vehicle=now.old.vehicle_numbers[move.vehicle])
            for move in now.old.history.moves
            if move.vehicle in now.old.vehicle_numbers
        ]
        self.trips_assumed = 0
        self.arrivals: dict[str, tuple[str, float]] = {}  # where and when, for the jobs whose trips are diverted

    def is_on_its_way(self, move: Move) -> bool:
        """Whether a move that the old plan has under way can be."""
        number = self._old.vehicle_numbers.get(move.vehicle)
        if number is None or move.target not in self._shop.layout.places:
            return False
        name, report = self._vehicles[number].name, self._reports.get(number)
        was_down = any(b.machine == name and b.start <= move.start < b.end for b in self._now.events.down)
        return not was_down and (report is None or report.at in (None, move.target))

    def follow_plan(self, trips_made: Collection[Key]) -> None:
        for number in self._vehicles:
            self._follow(number, trips_made)
        if self._shop.layout.traffic is not None:
            self._make_room(parked=())
            if leaving := leaving_the_lanes(self._shop, self._at):
                self._make_room(leaving)
        self.history += [move for _, moves in sorted(self._under_way.items()) for move in moves]

    @property
    def fleet(self) -> Fleet:
        return Fleet.of(self._vehicles.values())

    @property
    def stranded(self) -> tuple[str, ...]:
        flat = [v.name for v in self._vehicles.values() if not can_reach_a_charger(self._shop, v)]
        for name in (name for name in flat if name not in self._now.events.retired):
            log.warning("Vehicle %s has too little battery to reach a charger, and gets no work.", name)
        return tuple(flat)

    @property
    def charging(self) -> dict[str, tuple[float, ...]]:
        charges = [move for move in self.history if move.kind == "charge" and move.end > self._at]
        return {name: tuple(m.end for m in charges if m.origin == name) for name in {m.origin: None for m in charges}}

    def _follow(self, number: int, trips_made: Collection[Key]) -> None:
        vehicle, at, report = self._vehicles[number], self._at, self._reports.get(number)
        moves = self._moves_made(number, trips_made)
        while (after := self._after(number, moves)) and moves and moves[-1].kind == "empty":
            if can_reach_a_charger(self._shop, after):
                break
            moves.pop()  # Only the way by its next delivery leads to a charger, so it is taken to wait for orders.
        vehicle = after
        loads = [move for move in moves if move.kind != "loaded" or self._old.key_of(move) in trips_made]
        self.trips_assumed += sum(move.kind == "loaded" for move in loads)
        self.history += [msgspec.structs.replace(move, vehicle=number) for move in loads]
        under_way = [move for move in self.history if move.vehicle == number and move.end > at]
        self.history = [move for move in self.history if move.vehicle != number or move.end <= at]
        if report is not None:
            vehicle, under_way = self._as_reported(vehicle, under_way, report)
        ready = max([at, *(move.end for move in under_way), vehicle.ready if report is None or not report.at else at])
        self._vehicles[number], self._under_way[number] = replace(vehicle, ready=ready), under_way

    def _moves_made(self, number: int, trips_made: Collection[Key]) -> list[Move]:
        """It has kept to its plan, until a trip that it could not make and after which it made no other."""
        old = self._old
        moves = [move for move in old.routes.get(self._old_numbers.get(number, 0), ()) if move.start < self._at]
        is_made = {turn: old.key_of(move) in trips_made for turn, move in enumerate(moves) if move.kind == "loaded"}
        last = max((turn for turn in is_made if is_made[turn]), default=-1)
        first_missed = min((turn for turn in is_made if turn > last), default=len(moves))
        stop = first_missed if self._now.assumes_plan else last + 1
        return [move for move in moves[:stop] if move.end <= self._at or self.is_on_its_way(move)]

    def _after(self, number: int, moves: Sequence[Move]) -> Vehicle:
        vehicle, old = self._vehicles[number], self._old
        if number not in self._old_numbers or not (moves or old.shop.state.at):
            return vehicle
        was = old.shop.fleet.members[self._old_numbers[number] - 1]
        level = level_after(old.shop, self._old_numbers[number], moves)
        # A stored result may have driven on from a level that its own moves do not show.
        for report in (r for r in old.events.vehicle_reports if r.vehicle == was.name and not old.shop.state.at):
            since = [move for move in moves if move.end > old.moment(report.made)]
            if level is not None and report.level is not None and all(move.kind != "charge" for move in since):
                level = max(0, min(level, later_by(report.level, -sum(driving_time(old.shop, m) for m in since))))
        place = moves[-1].target if moves else was.at
        return replace(
            vehicle,
            at=place if place in self._shop.layout.places else vehicle.at,
            ready=max(0, old.moment(was.ready)) if old.shop.state.at else vehicle.ready,
            level=vehicle.level if level is None or vehicle.battery is None else min(level, vehicle.battery),
        )

    def _as_reported(self, vehicle: Vehicle, moves: list[Move], report: VehicleReport) -> tuple[Vehicle, list[Move]]:
        """For one that is driving, the place is where it is going, and the level is what it has now."""
        at, level = self._at, report.level
        if report.at is not None and report.at != (vehicle.at or self._shop.layout.load):
            vehicle, moves = replace(vehicle, at=report.at), []
            if vehicle.level is not None:  # An assumed level is no reason to give it up.
                way = way_to_charger(self._shop, vehicle, report.at)
                vehicle = replace(vehicle, level=min(vehicle.battery or 0, max(vehicle.level, way)))
        vehicle = replace(vehicle, at=report.at or vehicle.at)
        if level is None:
            return vehicle, moves
        if moves and (charge := moves[0]).kind == "charge" and vehicle.battery:
            # It goes on for as long as its level shows that it must, were it charging from empty.
            length = vehicle.charge_length(level) - (vehicle.charge_time or 0) * level / vehicle.battery
            if later_by(at, rounded_up(length)) <= charge.end:
                return vehicle, moves
            moves = []
        to_drive = sum(min(driving_time(self._shop, move), later_by(move.end, -at)) for move in moves)
        least = min(level, way_to_charger(self._shop, vehicle, vehicle.at or self._shop.layout.load))
        level = max(least if report.at else 0, later_by(level, -rounded_up(to_drive)))  # It may be there already.
        return replace(vehicle, level=level, ready=min(at, vehicle.ready)), moves

    def _make_room(self, parked: Collection[int]) -> None:
        """With traffic, each vehicle ends at a node of its own, and is free only when it can be in nobody's way.

        So the state needs no paths. Those that are reported stay, unless they must park, and the rest give way.
        """
        shop, vehicles = self._shop, self._vehicles
        assert shop.layout.network is not None
        node_of, ends = shop.layout.network.node_of, {n: v.at or shop.layout.load for n, v in vehicles.items()}
        standing = [n for n in (*self._reports, *filter(self._is_flat, vehicles)) if not self._under_way[n]]
        fixed = {n if node_of[ends[n]] in shop.layout.bays else node_of[ends[n]]: n for n in reversed(standing)}
        blocked = {node for node in fixed if isinstance(node, str)}
        routes = {n: [*self._as_far_as_open(moves, blocked)] for n, moves in self._under_way.items()}
        for number, report in self._reports.items():
            if report.at is not None and routes[number] != self._under_way[number]:
                self._under_way[number] = []  # It cannot be on its way there, so it has arrived.
                vehicles[number], _ = self._as_reported(vehicles[number], [], report)
                self._make_room(parked)
                return
        starts = [
            replace(vehicle, ready=0, level=self._level_before(vehicle, self._under_way[number]))
            for number, vehicle in vehicles.items()
        ]
        lanes = Lanes(shop, starts, routes, self._at)
        yielding = [number for number in vehicles if number not in fixed.values() or number in parked]
        for number in yielding:
            lanes.book(number, routes[number], is_yielding=True)
        for number, moves in self._under_way.items():
            if routes[number] != moves and moves[0].kind == "loaded":
                self._divert(lanes, number, moves[0])
        if (trapped := lanes.settle(yielding, parked)) and parked:
            return  # They stay where they have made room before.
        taken = {lanes.node(number) for number in vehicles if number not in trapped}
        for number, start in enumerate(starts, 1):
            route, place = lanes.routes[number], lanes.place(number)
            level = level_after(shop, number, route, start)
            if number in trapped:  # It cannot be where it was taken to be, so it is taken to be as near as can be.
                taken.add(place := lanes.nearest_node(place, taken))
                self.history, route = [*self.history, *route], []
            vehicles[number] = replace(vehicles[number], at=place, level=level and max(0, level))
            self._under_way[number] = route
        for number, vehicle in vehicles.items():
            vehicles[number] = replace(vehicle, ready=max(vehicle.ready, lanes.clear_at(number)))

    def _is_flat(self, number: int) -> bool:
        return not can_reach_a_charger(self._shop, self._vehicles[number])

    def _level_before(self, vehicle: Vehicle, moves: Sequence[Move]) -> float | None:
        """So that these moves leave it the level that it has."""
        if vehicle.battery is None or vehicle.first_level is None:
            return None
        driven = sum(driving_time(self._shop, move) for move in moves)
        return min(vehicle.battery, later_by(vehicle.first_level, driven))

    def _as_far_as_open(self, moves: Sequence[Move], blocked: Collection[str]) -> Iterator[Move]:
        """The moves under way, until a lane that is closed or a node at which another vehicle is known to stand."""
        assert self._shop.layout.network is not None
        network = self._shop.layout.network
        for move in moves:
            for turn, ((node, _, left), (other, arrival, _)) in enumerate(pairwise(move.path or ())):
                is_closed = left >= self._at and (node, other) not in network.lane_times
                if is_closed or (arrival >= self._at and (other in blocked or other not in network.nodes)):
                    *before, (_, came, _) = (move.path or ())[: turn + 1]
                    path = (*before, (node, came, max(came, min(left, self._at))))
                    if node in network.nodes:
                        yield msgspec.structs.replace(move, target=node, end=path[-1][2], path=path)
                    return
            yield move

    def _divert(self, lanes: Lanes, number: int, trip: Move) -> None:
        """A load that was cut off goes on by another way. If there is none, it waits to be fetched."""
        log.warning("Vehicle %s cannot keep to its path with job %s.", self._vehicles[number].name, trip.job)
        start = lanes.place(number), to_thousandths(lanes.free(number))
        legs = lanes.find(number, start, [Halt(trip.target)], lambda *_: True, level=inf)
        if legs is None or not (route := lanes.routes[number]):
            self.arrivals[trip.job or ""] = lanes.place(number), lanes.free(number)
            return
        (onward,), first = lanes.move(number, legs[0], start[0], trip.target), route[0]
        assert first.path and onward.path
        path = (*first.path[:-1], (*first.path[-1][:2], onward.path[0][2]), *onward.path[1:])
        diverted = msgspec.structs.replace(first, target=trip.target, end=onward.end, path=path)
        lanes.book(number, [diverted], is_yielding=True)
        self.arrivals[trip.job or ""] = trip.target, onward.end
