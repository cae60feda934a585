"""What both exact models need to know about trips: which may follow which, and what a given plan does."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from agvshop.domain.errors import SolverError
from agvshop.model.windows import Windows
from agvshop.runtime.plan import Plan, origin_of
from agvshop.runtime.problem import Problem

Arc = tuple[int, int]


class Way(NamedTuple):
    """How a vehicle gets to a pickup."""

    source: int
    origin: int
    charges: bool


class TripNetwork:
    """The steps that may need a trip, and the arcs along which one vehicle can make two in a row."""

    def __init__(self, problem: Problem, windows: Windows, horizon: int, arcs: Iterable[Arc] | None = None) -> None:
        self.problem = problem
        moves = {step: [(a, b) for a, b in problem.legs(step) if a != b] for step in range(len(problem.steps))}
        self.legs = {step: legs for step, legs in moves.items() if legs}
        self.shortest = {step: min(problem.travel[a][b] for a, b in legs) for step, legs in self.legs.items()}
        delivered = {step: windows.earliest_pickup(problem, step) + self.shortest[step] for step in self.legs}
        latest = {step: horizon - windows.after_pickup(problem, step) for step in self.legs}
        candidates = ((i, j) for i in self.legs for j in self.legs) if arcs is None else arcs
        self.arcs = [
            (i, j)
            for i, j in candidates
            if i in self.legs and j in self.legs and delivered[i] <= latest[j] and self._in_job_order(i, j)
        ]
        self.sources = {step: {problem.load} for step in self.legs}
        for i, j in self.arcs:
            self.sources[j].update(problem.steps[i].times)

    def _in_job_order(self, i: int, j: int) -> bool:
        if i < j or self.problem.steps[i].job != self.problem.steps[j].job:
            return True
        # The rules see only times, so a job's trips that take none may be made in any order.
        between = (min(self.problem.steps[step].times.values()) for step in range(j, i))
        return i != j and self.shortest[i] == self.shortest[j] == 0 and not any(between)

    def ways(self, step: int) -> list[Way]:
        origins = sorted({origin for origin, _ in self.legs[step]})
        choices = (False,) if self.problem.battery is None else (False, True)
        return [Way(source, origin, c) for source in sorted(self.sources[step]) for origin in origins for c in choices]


def drive_in_epoch(problem: Problem, way: Way) -> int:
    """The part of the way that is driven on the same charge as the trip."""
    return problem.travel[problem.charger if way.charges else way.source][way.origin]


def drive_in_all(problem: Problem, way: Way) -> int:
    return problem.approach(*way) - way.charges * problem.charge_time


class TripTrace(NamedTuple):
    """One trip of a plan, with all that follows from the plan's decisions."""

    vehicle: int
    rank: int
    previous: int | None
    is_last: bool
    way: Way
    loaded: int
    battery_used: int  # in its epoch, at the delivery


def trace_trips(problem: Problem, plan: Plan) -> dict[int, TripTrace]:
    """Vehicles are numbered by their first trips, last first, as the MILP's symmetry rows require."""
    traces = {}
    for vehicle, route in enumerate(sorted(map(list, filter(None, plan.routes)), reverse=True)):
        previous, place, used = None, problem.load, 0
        for rank, step in enumerate(route):
            way = Way(place, origin_of(problem, plan.places, step), step in plan.charges)
            place = plan.places[step]
            loaded = problem.travel[way.origin][place]
            used = (0 if way.charges else used) + drive_in_epoch(problem, way) + loaded
            traces[step] = TripTrace(vehicle, rank, previous, step == route[-1], way, loaded, used)
            previous = step
    return traces


def follow_routes(firsts: Iterable[int], following: Mapping[int, int]) -> list[list[int]]:
    routes = [[first] for first in firsts]
    for route in routes:
        while route[-1] in following and len(route) <= len(following):
            route.append(following[route[-1]])
    if sum(len(route) - 1 for route in routes) != len(following):
        raise SolverError("the solver's routes go round in a circle")
    return routes


def queues_by_time(problem: Problem, places: list[int], starts: list[int]) -> list[list[int]]:
    def midpoint(step: int) -> int:
        # Unlike starts, midpoints also put an operation that takes no time in its right place.
        return 2 * starts[step] + problem.steps[step].times[places[step]]

    return [
        sorted((step for step in steps if places[step] == machine), key=midpoint)
        for machine, steps in enumerate(problem.eligible)
    ]
