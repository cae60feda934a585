"""From what the router has booked to a schedule whose drives have paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move
from agvshop.heuristics.kernel.arrays import Records, Ticks
from agvshop.heuristics.kernel.events import Events, plan_of
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.kernel.timing import Score
from agvshop.runtime.plans.schedules import operations_of
from agvshop.runtime.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Routed:
    """A list of events as it is driven. Its schedule is built only if someone asks."""

    simulator: Simulator
    score: Score
    visits: Records
    events: Events
    styles: NDArray[np.uint8]
    state: Ticks
    trips: Records
    starts: Ticks

    @cached_property
    def schedule(self) -> Schedule:
        problem, plan = self.simulator.problem, plan_of(self.simulator.shop, self.events)
        assert problem.shop.layout.network is not None
        nodes, moves = list(problem.shop.layout.network.nodes), list[Move]()
        origins = dict(zip(self.events["number"].tolist(), self.events["origin"].tolist(), strict=True))
        for vehicle, route in enumerate(plan.routes):
            own = self.visits[self.visits["vehicle"] == vehicle]
            way = _Way(problem, vehicle, nodes, own[np.argsort(own["rank"])])
            for step in route:
                trip = dict(zip(self.trips.dtype.names or (), self.trips[step].tolist(), strict=True))
                moves += way.make_trip(step, origins[2 * step], plan.places[step], trip)
            moves += way.give_way()
        operations = operations_of(problem, plan, self.starts.tolist())
        return Schedule(operations, moves, problem.to_time(self.score.makespan), shop=problem.shop)


class _Way:
    """Cuts one vehicle's visits into moves.

    Where it has time to spare, an empty move ends at each node at which it waits. So a wait within a move is always
    one that traffic forces on it.
    """

    def __init__(self, problem: Problem, vehicle: int, nodes: list[str], visits: Records) -> None:
        self._problem, self._vehicle, kind = problem, vehicle, problem.fleet[vehicle]
        self._nodes = [nodes[node] for node in visits["node"].tolist()]
        self._arrivals, self._departures = visits["arrival"].tolist(), visits["departure"].tolist()
        self._place, self._rank, self._free = problem.places[kind.place], 0, kind.ready

    def make_trip(self, step: int, origin: int, target: int, trip: dict[str, int]) -> Iterator[Move]:
        problem, is_early = self._problem, trip["pickup"] == trip["ready"]
        if trip["charger"]:
            charger = problem.places[problem.chargers[trip["charger"] - 1]]
            yield from self._drive_empty(charger, trip["at_charger"], is_early)
            self._free = trip["plugged"] + trip["charge"]
            yield self._move("charge", charger, trip["plugged"], self._free)
        yield from self._drive_empty(problem.places[origin], trip["at_pickup"], is_early)
        load = {"job": problem.shop.jobs[problem.steps[step].job].name, "operation": problem.steps[step].number}
        yield self._drive(
            "loaded", problem.places[target], trip["at_delivery"], trip["pickup"], trip["delivery"], **load
        )

    def give_way(self) -> Iterator[Move]:
        if self._rank < len(self._nodes) - 1:
            yield from self._drive_empty(self._nodes[-1], len(self._nodes) - 1, is_early=True)

    def _drive_empty(self, place: str, rank: int, is_early: bool) -> Iterator[Move]:
        if rank == self._rank and place != self._place:  # Two places share a node.
            yield self._drive("empty", place, rank, self._free, self._free)
        elif rank > self._rank:
            waits = [r for r in range(self._rank + 1, rank) if is_early and self._arrivals[r] < self._departures[r]]
            for first, last in pairwise([self._rank, *waits, rank]):
                start = self._departures[first] if is_early else self._free
                yield self._drive(
                    "empty", place if last == rank else self._nodes[last], last, start, self._arrivals[last]
                )

    def _drive(self, kind: str, place: str, rank: int, start: int, end: int, **load: Any) -> Move:
        to_time, first = self._problem.to_time, self._rank
        arrivals, departures = [start, *self._arrivals[first + 1 : rank + 1]], [*self._departures[first:rank], end]
        path = zip(self._nodes[first : rank + 1], map(to_time, arrivals), map(to_time, departures), strict=True)
        move = self._move(kind, place, start, end, path=tuple(path), **load)
        self._place, self._rank, self._free = place, rank, end
        return move

    def _move(self, kind: Any, place: str, start: int, end: int, **more: Any) -> Move:
        span: dict[str, Any] = {"start": self._problem.to_time(start), "end": self._problem.to_time(end)}
        return Move(vehicle=self._vehicle + 1, kind=kind, origin=self._place, target=place, **span, **more)
