"""The Python side of the router. Each thread needs its own."""

from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from agvshop.domain.values import format_time
from agvshop.heuristics.kernel.arrays import NEVER, Records, Ticks, signed
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.simulator import Simulator, Variant
from agvshop.heuristics.kernel.timing import Score
from agvshop.heuristics.traffic.booking import MOST_FIRST_MOVERS, let_yield, send
from agvshop.heuristics.traffic.floor import floor_of
from agvshop.heuristics.traffic.paths import ANYWHERE, ROUTED_TRIP, STOP, RouterState, giving_way, new_labels
from agvshop.heuristics.traffic.reservations import (
    FOR_GOOD,
    IS_FULL,
    NO_VISIT,
    NOBODY,
    VISITS,
    Bookmark,
    ReservationTable,
    driver_of,
    enter,
    is_tail_clear,
    new_bookmark,
    new_reservations,
    return_to,
)
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.heuristics.traffic.trips import final_score, find_budgets, route_events
from agvshop.runtime.jit.kernels import entry_point
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.run import UNTUNED, Tuning

VISITS_PER_STEP = 16  # at first; the book grows when it is full
EVENTS_PER_SLICE = 500  # Compiled code sees no Ctrl-C.
START_TRIES = 200


class Checkpoint(NamedTuple):
    bookmark: Bookmark
    state: Ticks


class Router:
    """Its `simulator` times lists on the same ticks, without traffic. It routes them in turn, from `beginning` on.

    That is None if the vehicles that are under way at time 0 already block each other.
    """

    routing: RouterState

    def __init__(self, problem: Problem, tuning: Tuning = UNTUNED) -> None:
        self.problem, self.floor = problem, floor_of(problem)
        self.simulator = Simulator(problem, Variant.ALL_RULES, tuning)
        self.names = list(dict.fromkeys([*(v.name for v in problem.shop.fleet.members), *problem.shop.in_use.ways]))
        self._begin()

    def twin(self) -> Self:
        twin = copy(self)
        twin._begin()
        return twin

    def reweigh(self, problem: Problem) -> None:
        """For the same problem under other weights."""
        self.problem, self.simulator = problem, self.simulator.reweighed(problem)
        self.routing = self.routing._replace(rules=self.routing.rules._replace(objective=self.simulator.objective))

    def _begin(self) -> None:
        shop, nodes, ways = self.simulator.shop, len(self.floor.is_bay), self._first_ways()
        book = new_reservations(nodes, len(ways), VISITS_PER_STEP * shop.steps + sum(map(len, ways)) + 4 * nodes)
        labels = new_labels(nodes)
        self.routing = RouterState(
            self.floor,
            self.simulator.all_rules,
            book,
            state=self.simulator.first_state.copy(),
            trips=np.zeros(shop.steps, ROUTED_TRIP),
            starts=np.zeros(shop.steps, np.int64),
            styles=np.zeros(shop.steps, np.uint8),
            budgets=np.zeros(shop.steps, np.int64),
            labels=labels,
            stops=np.zeros(len(labels.labels), STOP),
            is_on_path=np.zeros(nodes, bool),
            before_errand=new_bookmark(book),
            first_movers=np.zeros(MOST_FIRST_MOVERS + 1, np.int64),
            next_calls=np.zeros((shop.vehicles, 2), np.int64),
        )
        for vehicle, way in enumerate(ways):
            self._write_way(vehicle, way)
        _enter_all(book, nodes)
        self.trapped = self.find_tails() if self.problem.shop.in_use.ways else NOBODY
        self.beginning = self.checkpoint() if self.trapped == NOBODY else None

    def _first_ways(self) -> list[list[tuple[int, int, int]]]:
        problem, shop = self.problem, self.problem.shop
        assert shop.layout.network is not None
        ways = {v.name: [(v.at or shop.layout.load, 0, 0)] for v in shop.fleet.members} | dict(shop.in_use.ways)
        numbers, ticks = shop.layout.network.numbers, problem.to_ticks
        return [[(numbers[node], ticks(came), ticks(left)) for node, came, left in ways[name]] for name in self.names]

    def _write_way(self, vehicle: int, way: list[tuple[int, int, int]]) -> None:
        book, (nodes, arrivals, departures) = self.routing.book, np.array(way).T
        first, last = book.counts[VISITS], book.counts[VISITS] + len(way) - 1
        visits = book.visits[first : last + 1]
        visits["node"], visits["arrival"], visits["departure"] = nodes, arrivals, [*departures[:-1], FOR_GOOD]
        visits["source"], visits["left"] = [NO_VISIT, *nodes[:-1]], [0, *departures[:-1]]
        visits["vehicle"], visits["before"] = vehicle, [NO_VISIT, *range(first, last)]
        visits["rank"] = range(1 - len(way), 1)
        driver, book.counts[VISITS] = book.drivers[vehicle], last + 1
        driver["anchor"] = driver["last"] = last
        for kind in self.problem.fleet[vehicle : vehicle + 1]:
            driver["free"], driver["level"] = kind.ready, NEVER if kind.battery is None else kind.level

    def find_tails(self) -> int:
        """In a replan, a vehicle may stand where another is about to pass. Returns one that cannot get away."""
        generator, start = np.random.default_rng(0), self.checkpoint()
        order, trapped = np.arange(len(self.names)), NOBODY
        for attempt in range(START_TRIES):
            if (trapped := _settle(self.routing, order, attempt % 16 << 4)) == NOBODY:
                break
            self.return_to(start)
            others = order[order != trapped]
            order = np.append(trapped, others if attempt % 4 else generator.permutation(others))
        return int(trapped)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(new_bookmark(self.routing.book), self.routing.state.copy())

    def return_to(self, checkpoint: Checkpoint) -> None:
        """It must be one on the way to where the router now is."""
        return_to(self.routing.book, checkpoint.bookmark)
        self.routing.state[:] = checkpoint.state

    def extend(self, events: Events, first: int = 0, stop: int | None = None) -> int:
        """Route these positions of a list that has been timed. Returns `stop`, or that of a trip that finds no way."""
        stop = len(events) if stop is None else stop
        find_budgets(self.routing, events, first)
        while first < stop:
            start, goal = self.checkpoint(), min(stop, first + EVENTS_PER_SLICE)
            reached = route_events(self.simulator.shop, self.routing, events, first, goal)
            if self.has_grown():
                self.return_to(start)
            elif reached < goal:
                return reached
            else:
                first = goal
        return stop

    def has_grown(self) -> bool:
        """Whether the book had run full. It then has more room, and what was last tried must be tried again."""
        book = self.routing.book
        if is_full := bool(book.counts[IS_FULL]):
            visits = np.concatenate([book.visits, np.zeros_like(book.visits)], dtype=book.visits.dtype)
            book.counts[IS_FULL], self.routing = False, self.routing._replace(book=book._replace(visits=visits))
        return is_full

    def finish(self, events: Events) -> Routed:
        """Once all of this list is routed."""
        routing, book = self.routing, self.routing.book
        score = Score(*final_score(self.simulator.shop, routing))
        visits: Records = book.visits[len(self.floor.is_bay) : book.counts[VISITS]]
        visits = visits[(visits["earlier"] != NO_VISIT) & (visits["rank"] >= 0)]
        copies: Any = (array.copy() for array in (events, routing.styles, routing.state, routing.trips, routing.starts))
        return Routed(self.simulator, score, visits, *copies)

    def route(self, events: Events, styles: Any = 0) -> Routed | int:
        """A whole list that has been timed. If a trip finds no way, the result is its position."""
        if self.beginning is None:
            return 0
        self.return_to(self.beginning)
        self.routing.styles[:] = styles
        return self.finish(events) if (reached := self.extend(events)) == len(events) else reached

    def events_of(self, plan: Plan) -> Events:
        return self.simulator.time(self.simulator.events_of(plan)).events


@entry_point
def _enter_all(book: ReservationTable, first: int) -> None:
    for number in range(first, book.counts[VISITS]):
        enter(book, number)


@entry_point
def _settle(routing: RouterState, order: Ticks, style: int) -> int:
    let_yield(routing, True)
    for vehicle in order:
        is_clear = is_tail_clear(routing.floor, routing.book, vehicle)
        if not (
            is_clear
            or (vehicle < len(routing.rules.vehicles) and send(routing, giving_way(routing, vehicle, ANYWHERE, style)))
        ):
            return signed(vehicle)
        driver_of(routing.book, vehicle).yields = False
    return NOBODY


# Says what stops a plan from being driven.

OPENING = "No plan was found that can be driven"
ADVICE = "If vehicles can stand off the lane there, make it a bay (--bays)"


def blockage_of(router: Router, events: Events, position: int) -> str:
    """The router must still stand before the trip at this position, which found no way."""
    problem, book, network = router.problem, router.routing.book, router.problem.shop.layout.network
    assert network is not None
    nodes, rests = list(network.nodes), book.visits["node"][book.drivers["last"]].tolist()
    if router.beginning is None:
        stuck = f"vehicle {router.names[router.trapped]} cannot leave the node {nodes[rests[router.trapped]]}"
        return f"{OPENING}: {stuck} before another, which is under way, comes there. {ADVICE}."
    event = events[position]
    vehicle, origin, target = int(event["resource"]), problem.places[event["origin"]], problem.places[event["target"]]
    job = problem.shop.jobs[problem.steps[event["number"] >> 1].job].name
    stuck = f"{OPENING}: vehicle {router.names[vehicle]} cannot take job {job} from {origin} to {target}"
    has_battery = problem.fleet[vehicle].battery is not None
    legs = [
        *pairwise([nodes[rests[vehicle]], origin, target]),
        *((origin, c) for c in problem.shop.layout.plugs if has_battery),
    ]
    for node in (node for start, goal in legs for node, _ in next(network.paths_from(start, [goal]))):
        for other in (other for other, rest in enumerate(rests) if rest == node and other != vehicle):
            if not router.floor.is_bay[node]:
                who = f"{'the retired ' * (other >= problem.vehicles)}vehicle {router.names[other]}"
                reason = f"{who} blocks the node {nodes[node]}, and finds no way to make room"
                return f"{stuck}, since {reason}. {ADVICE}."
    level = f"its battery, of which {format_time(problem.to_time(int(book.drivers['level'][vehicle])))} is left,"
    reason = f"{level} does not last from the node" if has_battery else "it finds no free way on from the node"
    advice = "Allow more room with --bays" + (", or give it a larger battery" if has_battery else "")
    return f"{stuck}, since {reason} {nodes[rests[vehicle]]}. {advice}."
