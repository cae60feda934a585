"""The moves that a vehicle can have made, given its battery, the plugs and what was down. Times are in thousandths."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from operator import itemgetter
from typing import Literal, NamedTuple

from agvshop.domain.calendar import Span, merged, overlaps
from agvshop.domain.fleet import Vehicle
from agvshop.domain.replanning.reported.tasks import Task
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.schedule import Move, driving_time
from agvshop.domain.values import from_thousandths, to_thousandths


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


class Driving:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._layout = situation, situation.shop.layout
        self._drives: dict[tuple[int, str, str], int] = {}
        self._charges: dict[str, list[Span]] = defaultdict(list)  # each as its end and its start
        self._full: dict[str, list[Span]] = defaultdict(list)  # when a charger has no plug free

    def ways_by(self, route: Route, state: Way, chargers: Sequence[str], target: str) -> Iterator[Way]:
        for charger in chargers if route.vehicle.battery is not None else ():
            if charger in self._layout.plugs and (there := self.driven(route, state, charger)).level >= 0:
                yield self.driven(route, self.moved(route, there, "charge", charger), target)

    def as_planned(self, route: Route, way: Way, moves: Sequence[Move]) -> Way | None:
        """None unless it can make these moves at their planned times."""
        for move in moves:
            can_charge = route.vehicle.battery is not None and move.origin in self._layout.plugs
            if (
                move.origin != way.place
                or move.target not in self._layout.places
                or (move.kind == "charge" and not can_charge)
            ):
                return None
            if move.path and self._layout.traffic:
                start, drive = to_thousandths(move.start), to_thousandths(driving_time(self._situation.shop, move))
                if self._in_service(route.vehicle.name, max(way.free, start)) > start:
                    return None
                way = Way((*way.moves, move), move.target, to_thousandths(move.end), way.level - drive)
            else:
                way = self.moved(route, way, move.kind, move.target, to_thousandths(move.start))
            if way.moves[-1] != move or way.level < 0:
                return None
        return way

    def driven(self, route: Route, way: Way, target: str) -> Way:
        return way if way.place == target else self.moved(route, way, "empty", target)

    def moved(
        self,
        route: Route,
        way: Way,
        kind: Literal["loaded", "empty", "charge"],
        target: str,
        not_before: float = 0,
        trip: Task | None = None,
    ) -> Way:
        vehicle, start = route.vehicle, self._in_service(route.vehicle.name, max(way.free, not_before))
        length = self.drive_time(route, way.place, target)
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

    def drive_time(self, route: Route, origin: str, target: str) -> float:
        if (key := (route.number, origin, target)) not in self._drives:
            self._drives[key] = to_thousandths(route.vehicle.drive(self._layout.time(origin, target)))
        return self._drives[key]

    def reserve(self, route: Route, place: str) -> float:
        chargers = self._layout.plugs if route.vehicle.battery is not None else ()
        return min((self.drive_time(route, place, charger) for charger in chargers), default=0)

    def _in_service(self, name: str, moment: float) -> float:
        for start, end in self._situation.outages.get(name, ()):
            moment = to_thousandths(end) if to_thousandths(start) <= moment < to_thousandths(end) else moment
        return moment

    def _plug_free(self, vehicle: str, charger: str, start: float, length: float) -> float:
        spans = self._full[charger] if length else []
        while True:
            start = self._in_service(charger, start)
            if (index := bisect_right(spans, start, key=itemgetter(1))) < len(spans) and spans[index][
                0
            ] < start + length:
                start = spans[index][1]
            elif (later := self._in_service(vehicle, start)) > start:
                start = later
            else:
                return start

    def take(self, route: Route, way: Way) -> None:
        route.moves += way.moves
        route.state = way._replace(moves=())
        for move in (move for move in way.moves if move.kind == "charge" and self._layout.plugs[move.origin]):
            self._plug_in(move.origin, to_thousandths(move.start), to_thousandths(move.end))

    def _plug_in(self, charger: str, start: int, end: int) -> None:
        charges, plugs = self._charges[charger], self._layout.plugs[charger] or 0
        insort(charges, (end, start))
        others = [(max(first, start), min(last, end)) for last, first in charges[bisect_right(charges, (start, inf)) :]]
        full = overlaps((span for span in others if span[0] < span[1]), plugs)
        self._full[charger] = merged([*self._full[charger], *full]) if full else self._full[charger]
