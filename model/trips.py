"""What both exact models need to know about trips: which may follow which, and what a given plan does."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from agvshop.domain.errors import SolverError
from agvshop.runtime.plans.plan import Plan, trips_of
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.vehicles import Matrix
from agvshop.runtime.problem.windows import Windows

Arc = tuple[int, int]


class Approach(NamedTuple):
    """How a vehicle gets to a pickup."""

    source: int
    origin: int
    charger: int | None
    kind: int

    @property
    def charges(self) -> bool:
        return self.charger is not None

    def time(self, problem: Problem) -> int:
        return problem.kinds[self.kind].approach(*self[:3])

    def driving(self, problem: Problem) -> int:
        return problem.kinds[self.kind].empty_drive(*self[:3])

    def energy(self, problem: Problem) -> int:
        return problem.kinds[self.kind].power * self.driving(problem)

    def to_charger(self, problem: Problem) -> int:
        return problem.kinds[self.kind].to_charger(self.source, self.charger)

    def battery_spent(self, problem: Problem) -> int:
        """On the same charge as the trip."""
        kind = problem.kinds[self.kind]
        return 0 if kind.battery is None else kind.last_drive(*self[:3])


class Haul(NamedTuple):
    """A loaded move, and the kind of vehicle that makes it."""

    origin: int
    target: int
    kind: int

    def time(self, problem: Problem) -> int:
        return problem.kinds[self.kind].loaded(self.origin, self.target)

    def driving(self, problem: Problem) -> int:
        return problem.kinds[self.kind].drives[self.origin][self.target]

    def energy(self, problem: Problem) -> int:
        return problem.kinds[self.kind].loaded_power * self.driving(problem)

    def battery_spent(self, problem: Problem) -> int:
        return 0 if problem.kinds[self.kind].battery is None else self.driving(problem)

    def reserve(self, problem: Problem) -> int:
        return problem.kinds[self.kind].reserve(self.target)


class TripNetwork:
    """The steps that may need a trip, and the arcs along which one vehicle can make two in a row."""

    def __init__(self, problem: Problem, windows: Windows, horizon: int) -> None:
        self.problem = problem
        steps = range(len(problem.steps) * problem.transport)
        moves = {step: [(a, b) for a, b in problem.legs(step) if a != b] for step in steps}
        self.legs = {step: legs for step, legs in moves.items() if legs}
        self.shortest = {step: min(problem.carry[a][b] for a, b in legs) for step, legs in self.legs.items()}
        delivered = {step: windows.earliest_pickup(problem, step) + self.shortest[step] for step in self.legs}
        latest = {step: horizon - windows.after_pickup(problem, step) for step in self.legs}
        self.arcs = [
            (i, j) for i in self.legs for j in self.legs if delivered[i] <= latest[j] and self._in_job_order(i, j)
        ]
        self.sources = {step: {kind.place for kind in problem.kinds} for step in self.legs}
        for i, j in self.arcs:
            self.sources[j].update(problem.steps[i].times)

    def _in_job_order(self, i: int, j: int) -> bool:
        if i < j or self.problem.steps[i].job != self.problem.steps[j].job:
            return True
        # The rules see only times, so a job's trips that take none may be made in any order.
        between = (min(self.problem.steps[step].times.values()) for step in range(j, i))
        return i != j and self.shortest[i] == self.shortest[j] == 0 and not any(between)

    def ways(self, step: int) -> list[Approach]:
        origins = sorted({origin for origin, _ in self.legs[step]})
        return [
            Approach(source, origin, charger, number)
            for number, kind in enumerate(self.problem.kinds)
            for source in sorted(self.sources[step])
            for origin in origins
            for charger in (None, *range(len(kind.chargers)))
        ]

    def hauls(self, step: int) -> list[Haul]:
        return [Haul(*leg, kind) for kind in range(len(self.problem.kinds)) for leg in self.legs[step]]


def quickest_paths(problem: Problem) -> Matrix:
    """Between each two places, by the quickest vehicle and by way of any others."""
    paths = np.array(problem.travel)
    for via in range(len(paths)):
        paths = np.minimum(paths, paths[:, [via]] + paths[[via], :])
    return paths.tolist()  # type: ignore[no-any-return]


class TripTrace(NamedTuple):
    """One trip of a plan, with all that follows from the plan's decisions."""

    vehicle: int
    rank: int
    previous: int | None
    is_last: bool
    way: Approach
    haul: Haul
    by_use: int  # what its charge, if it has one, takes beyond the charge time
    used_before: int  # what the battery lacks when the vehicle sets out
    battery_used: int  # in its epoch, at the delivery


def trace_trips(problem: Problem, plan: Plan) -> dict[int, TripTrace]:
    """Vehicles of a kind are numbered by their first trips, last first, as the MILP's symmetry rows require."""
    used_by = list(zip(problem.kind_of, map(list, plan.routes), strict=False))
    by_kind = [(kind, route) for kind, route in sorted(used_by, key=lambda pair: pair[1], reverse=True) if route]
    routes = routes_by_vehicle(problem, by_kind)
    traces: dict[int, TripTrace] = {}
    for trip in trips_of(problem, plan._replace(routes=routes)):
        kind, last = problem.kind_of[trip.vehicle], None if trip.previous is None else traces[trip.previous]
        way, haul = Approach(trip.source, trip.origin, trip.charger, kind), Haul(trip.origin, trip.target, kind)
        before = first_deficit(problem, kind) if last is None else last.battery_used
        used = (0 if way.charges else before) + way.battery_spent(problem) + haul.battery_spent(problem)
        rank, is_last = 0 if last is None else last.rank + 1, trip.step == routes[trip.vehicle][-1]
        by_use = trip.charge - trip.kind.charge_time * way.charges
        traces[trip.step] = TripTrace(trip.vehicle, rank, trip.previous, is_last, way, haul, by_use, before, used)
    return traces


def first_deficit(problem: Problem, kind: int) -> int:
    """What a vehicle's battery lacks at the start."""
    return (problem.kinds[kind].battery or 0) - problem.kinds[kind].level


def routes_by_vehicle(problem: Problem, routes: Iterable[tuple[int, list[int]]]) -> list[list[int]]:
    """Each route, given with its kind, goes to the next vehicle of that kind."""
    waiting = list(routes)
    result = []
    for kind in problem.kind_of:
        index = next((index for index, (other, _) in enumerate(waiting) if other == kind), None)
        result.append([] if index is None else waiting.pop(index)[1])
    return result


def follow_chains(firsts: Iterable[int], following: Mapping[int, int]) -> list[list[int]]:
    """Routes or queues, from their first steps and each step's successor."""
    chains = [[first] for first in firsts]
    for chain in chains:
        while chain[-1] in following and len(chain) <= len(following):
            chain.append(following[chain[-1]])
    if sum(len(chain) - 1 for chain in chains) != len(following):
        raise SolverError("the solver's orders go round in a circle")
    return chains


def may_follow(problem: Problem, machine: int, i: int, j: int) -> bool:
    """Whether step j can come directly after step i on a machine. In one job, only what takes no time can overtake."""
    if i < j or problem.steps[i].job != problem.steps[j].job:
        return True
    ends = problem.steps[i].times[machine], problem.steps[j].times[machine], problem.setup(machine, i, j)
    return i != j and not any(ends) and not any(min(problem.steps[step].times.values()) for step in range(j, i))


def queues_by_time(problem: Problem, places: list[int], starts: list[int]) -> list[list[int]]:
    def midpoint(step: int) -> int:
        # Unlike starts, midpoints also put an operation that takes no time in its right place.
        return 2 * starts[step] + problem.steps[step].times[places[step]]

    return [
        sorted((step for step in steps if places[step] == machine), key=midpoint)
        for machine, steps in enumerate(problem.eligible)
    ]
