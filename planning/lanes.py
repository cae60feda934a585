"""Finds one vehicle a way among the moves that others are bound to, by safe-interval path planning.

It serves the few moves that a planner's question adds to a plan. Times inside are in thousandths.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, pairwise, permutations
from math import inf
from random import Random
from typing import Any, NamedTuple

from agvshop.domain.results.schedule import Schedule, level_after
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_thousandths, to_thousandths

Span = tuple[float, float]
Visit = tuple[str, float, float]  # a node, with an arrival and a departure
ORDERS_TRIED, FEW_VEHICLES = 30, 4


class Halt(NamedTuple):
    """A place on the way. `leave` says when the vehicle can go on, given its arrival and how far it has driven."""

    place: str
    leave: Callable[[float, float], float] = lambda arrival, _: arrival


class Label(NamedTuple):
    """How a search has come to a node, with so many halts behind it."""

    node: str
    halts: int
    ready: float
    closes: float  # by when it must have left
    driven: float
    before: "Label | None" = None
    left: float = 0  # the node before


class Lanes:
    """`routes` has each vehicle's moves by its number. It stands at their end for ever, unless it is `yielding`."""

    def __init__(self, shop: Shop, vehicles: Sequence[Vehicle], routes: Mapping[int, Sequence[Move]], now: float):
        assert shop.layout.network is not None and shop.layout.traffic is not None
        self._shop, self._vehicles, self._now = shop, vehicles, now
        self._network, self._headway = shop.layout.network, to_thousandths(shop.layout.traffic.headway)
        self._exits: dict[str, dict[str, float]] = defaultdict(dict)
        for (origin, target), time in self._network.lane_times.items():
            self._exits[origin][target] = time
        self._stays: dict[str, dict[int, list[Span]]] = defaultdict(dict)
        self._drives: dict[frozenset[str], dict[int, list[Span]]] = defaultdict(dict)
        self.routes: dict[int, list[Move]] = {}
        for number in range(1, len(vehicles) + 1):
            self.book(number, routes.get(number, ()))

    def book(self, number: int, route: Sequence[Move], *, is_yielding: bool = False) -> None:
        """In place of all that the vehicle had."""
        for node, other in pairwise(node for node, _, _ in [*self._way(number), ("", 0, 0)]):
            self._stays[node].pop(number, None)
            self._drives[frozenset((node, other))].pop(number, None)
        self.routes[number] = list(route)
        *way, (last, arrival, free) = self._way(number)
        way.append((last, arrival, free if is_yielding else inf))
        for node, arrival, departure in way:
            self._stays[node].setdefault(number, []).append((arrival, departure))
        for (node, _, left), (other, arrival, _) in pairwise(way):
            self._drives[frozenset((node, other))].setdefault(number, []).append((left, arrival))

    def _way(self, number: int) -> list[Visit]:
        route = self.routes.get(number, ())
        since = to_thousandths(min([self._now, *(move.start for move in route[:1])]))
        way: list[Visit] = [(self._network.node_of[route[0].origin if route else self._start(number)], since, since)]
        for path in (move.path for move in route if move.path and move.kind != "charge"):
            first, *rest = ((node, to_thousandths(came), to_thousandths(left)) for node, came, left in path)
            way[-1:] = [(*way[-1][:2], first[2]), *rest]
        return [*way[:-1], (*way[-1][:2], to_thousandths(self.free(number)))]

    def _start(self, number: int) -> str:
        return self._vehicles[number - 1].at or self._shop.layout.load

    def place(self, number: int) -> str:
        """Where it comes to rest."""
        return self.routes[number][-1].target if self.routes.get(number) else self._start(number)

    def node(self, number: int) -> str:
        return self._network.node_of[self.place(number)]

    def free(self, number: int) -> float:
        return max(
            [self._now, self._vehicles[number - 1].ready, *(move.end for move in self.routes.get(number, [])[-1:])]
        )

    def _openings(self, number: int, node: str) -> list[Span]:
        """When a vehicle may be at a node."""
        others = () if node in self._shop.layout.bays else self._stays[node].items()
        openings, opens = [], -inf
        for arrival, departure in sorted(stay for other, stays in others if other != number for stay in stays):
            openings.append((opens, arrival - self._headway))
            opens = max(opens, departure + self._headway)
        return [(start, end) for start, end in [*openings, (opens, inf)] if start <= end and start < inf]

    def find(
        self,
        number: int,
        start: tuple[str, float],
        halts: Sequence[Halt],
        is_goal: Callable[[str, float], bool],
        until: float = inf,
        level: float = inf,
    ) -> list[list[Visit]] | None:
        """The quickest way from a place and a moment, cut at each halt, to a node where it can stay `until` then.

        `is_goal` is asked with a node and how far it has driven, which is at most `level`.
        """
        node_of, vehicle = self._network.node_of, self._vehicles[number - 1]
        origin, since, ties = node_of[start[0]], start[1], count()
        openings = {origin: self._openings(number, origin)}
        ahead = [
            (since, 0, Label(origin, 0, since, end, 0)) for opens, end in openings[origin] if opens <= since <= end
        ]
        seen = set()
        while ahead and (label := heapq.heappop(ahead)[-1]).ready <= until:
            if (label.node, label.halts, label.closes) in seen:
                continue
            seen.add((label.node, label.halts, label.closes))
            if label.halts == len(halts) and label.closes >= until and is_goal(label.node, label.driven):
                return _legs(label)
            following = []
            if label.halts < len(halts) and node_of[halts[label.halts].place] == label.node:
                ready = halts[label.halts].leave(label.ready, label.driven)
                following += [label._replace(halts=label.halts + 1, ready=ready, before=label)] if ready < inf else []
            for node, time in self._exits[label.node].items():
                if node not in openings:
                    openings[node] = self._openings(number, node)
                following += self._drives_to(number, label, node, to_thousandths(vehicle.drive(time)), openings[node])
            for own in (own for own in following if own.ready <= own.closes and own.driven <= level):
                heapq.heappush(ahead, (own.ready, next(ties), own))
        return None

    def _drives_to(self, number: int, label: Label, node: str, time: int, openings: list[Span]) -> Iterator[Label]:
        """It has the lane to itself, so it neither meets nor overtakes."""
        others = self._drives[frozenset((label.node, node))].items()
        taken = sorted(use for other, uses in others if other != number for use in uses if use[1] > label.ready)
        for opens, closes in (span for span in openings if span[1] >= label.ready and span[0] - time <= label.closes):
            left = max(label.ready, opens - time)
            for start, end in taken:
                left = end if left < end and start < left + time else left
            if left <= label.closes:
                yield Label(node, label.halts, left + time, closes, label.driven + time, label, left)

    def move(self, number: int, leg: Sequence[Visit], origin: str, target: str, **load: Any) -> list[Move]:
        """The move along a leg, which begins as late as it can. There is none if it is empty and goes nowhere."""
        handling = to_thousandths(self._vehicles[number - 1].handling) if load else 0
        stops = [(leg[0][0], leg[0][2] - handling, leg[0][2]), *leg[1:]]
        path = tuple((node, from_thousandths(int(came)), from_thousandths(int(left))) for node, came, left in stops)
        kind: Any = "loaded" if load else "empty"
        span: dict[str, Any] = {"start": path[0][1], "end": path[-1][2], "path": path}
        move = Move(vehicle=number, kind=kind, origin=origin, target=target, **span, **load)
        return [move] if load or origin != target or len(leg) > 1 else []

    def nearest_node(self, place: str, taken: Collection[str]) -> str:
        nodes = [node for node in self._network.nodes if node not in taken or node in self._shop.layout.bays]
        return min(zip(self._network.times_from(place, nodes), nodes, strict=True), default=(0, place))[1]

    def rest(self, number: int, is_fit: Callable[[str], bool] = lambda _: True) -> bool:
        """Send it on to the nearest node that is fit, and where it can stay. Returns whether there was one."""
        vehicle, place, layout = self._vehicles[number - 1], self.place(number), self._shop.layout
        level = level_after(self._shop, number, self.routes[number], vehicle)
        left, since = inf if level is None else to_thousandths(level), self.free(number)

        is_retired = vehicle.name in self._shop.state.retired

        def is_goal(node: str, driven: float) -> bool:
            if not is_fit(node) or not driven:
                return is_fit(node)
            back = min(self._network.times_from(node, [*layout.plugs] or [layout.load]))
            return back < inf and (is_retired or driven + to_thousandths(vehicle.drive(back)) <= left)

        if (legs := self.find(number, (place, to_thousandths(since)), (), is_goal, level=left)) is not None:
            moves = self.move(number, legs[0], place, legs[0][-1][0]) if len(legs[0]) > 1 else []
            self.book(number, [*self.routes[number], *moves])
        return legs is not None

    def park(self, number: int) -> bool:
        """In a bay, or else at a node that no trip needs."""
        bays = self._shop.layout.bays
        return any(self.rest(number, own) for own in (bays.__contains__, self._is_spare))

    def settle(self, yielding: Collection[int], parked: Collection[int]) -> list[int]:
        """Give each of these vehicles a node to stay at, in the first order that works. Returns those with none."""
        routes, best = dict(self.routes), None
        for order in _orders(sorted(yielding, key=lambda number: number not in parked)):
            for number in order:
                self.book(number, routes[number], is_yielding=True)
            unparked, trapped = 0, []
            for number in order:
                if not (number in parked and self.park(number)):
                    unparked += number in parked
                    trapped += [] if self.rest(number) else [number]
            if best is None or (len(trapped), unparked) < best[0]:
                best = (len(trapped), unparked), dict(self.routes), trapped
            if not trapped and not unparked:
                break
        assert best is not None
        for number in yielding:
            self.book(number, best[1][number], is_yielding=number in best[2])
        return best[2]

    def _is_spare(self, node: str) -> bool:
        """Whether lanes lead from every station to every other without it."""
        from scipy.sparse.csgraph import connected_components

        numbers = self._network.numbers
        if numbers[node] in self._stations:
            return False
        graph = self._network.graph().tolil()
        graph.rows[numbers[node]], graph.data[numbers[node]] = [], []
        components = connected_components(graph, connection="strong")[1]
        return len(set(components[sorted(self._stations)])) == 1

    @cached_property
    def _stations(self) -> set[int]:
        shop, layout = self._shop, self._shop.layout
        places = [*shop.machines, layout.load, layout.unload, *layout.plugs, *(job.at for job in shop.jobs)]
        return {self._network.numbers[place] for place in places if place and place in layout.places}

    def clear_at(self, number: int) -> float:
        """From when a vehicle at rest can drive as it likes, and never come to a node before others have left it."""
        vehicle, leaves = self._vehicles[number - 1], dict[str, float]()
        for other in self.routes.keys() - {number}:
            *way, (last, arrival, _) = self._way(other)
            for node, _, departure in [*way, (last, 0, arrival - self._headway)] if way else ():
                leaves[node] = max(leaves.get(node, 0), departure + self._headway)
        leaves.pop(self.node(number), None)  # No one comes there any more.
        times = self._network.times_from(self.place(number), list(leaves))
        # Each lane's time is rounded up, so this is never more than the vehicle takes.
        drives = (to_thousandths(time) * 1000 // to_thousandths(vehicle.speed) if time < inf else inf for time in times)
        waits = (leave - drive for leave, drive in zip(leaves.values(), drives, strict=True))
        return max(self.free(number), from_thousandths(int(max([0, *waits]))))


def leaving_the_lanes(shop: Shop, now: float) -> set[int]:
    """The vehicles that are retired or down."""
    state, vehicles = shop.state, enumerate(shop.fleet.members, 1)
    return {n for n, v in vehicles if v.name in state.retired or state.back_in_service(v.name) > now}


def with_room_made(shop: Shop, settled: Schedule) -> Schedule | None:
    """With traffic, each vehicle goes on after these moves to where it can stay. None if one finds no such place."""
    if shop.layout.traffic is None:
        return settled
    lanes = Lanes(shop, shop.fleet.members, settled.routes(), now := max(settled.replanned_at))
    if lanes.settle(list(lanes.routes), leaving_the_lanes(shop, now)):
        return None
    return replace(settled, moves=[move for _, route in sorted(lanes.routes.items()) for move in route])


def _orders(numbers: list[int]) -> Iterable[Sequence[int]]:
    if len(numbers) <= FEW_VEHICLES:
        return permutations(numbers)
    return [numbers, *(Random(turn).sample(numbers, len(numbers)) for turn in range(ORDERS_TRIED)), numbers[::-1]]


def _legs(label: Label) -> list[list[Visit]]:
    """A leg ends as it comes to a halt. The next begins there, with a stay until it drives on."""
    legs: list[list[Visit]] = [[]]
    departure = label.ready
    while True:
        legs[0].insert(0, (label.node, label.ready, departure))
        if label.before is None:
            return legs
        if label.before.halts < label.halts:
            legs.insert(0, [])
        departure = label.before.ready if label.before.halts < label.halts else label.left
        label = label.before
