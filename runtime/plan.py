"""A plan is a schedule's decisions without its times. Solvers find plans; exact times follow from them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from agvshop.runtime.problem import Problem
from agvshop.runtime.vehicles import Kind


class Plan(NamedTuple):
    places: Sequence[int]  # for each step, where it happens
    queues: Sequence[Sequence[int]]  # for each machine, its steps in order
    routes: Sequence[Sequence[int]]  # for each vehicle from the first on, the steps whose trips it makes, in order
    charges: Mapping[int, int]  # the steps whose trip opens a new epoch, and at which charger
    plugs: Sequence[
        Sequence[int]
    ] = ()  # for each plug that may be waited for, from the first on: the steps it charges for


class Times(NamedTuple):
    """For each step, in ticks. With no trip, the pickup is when the job is ready."""

    charge_starts: Sequence[int]
    pickups: Sequence[int]
    starts: Sequence[int]
    completions: Sequence[int] = ()  # for each job

    @property
    def makespan(self) -> int:
        return max(self.completions)


class Sketch(NamedTuple):
    """Machine choices and an order of the steps, with no vehicles: what a relaxation can suggest."""

    places: Sequence[int]
    order: Sequence[int]


class Trip(NamedTuple):
    """One trip of a plan, and the vehicle's way to it from `source`."""

    step: int
    vehicle: int
    kind: Kind
    previous: int | None
    source: int
    charger: int | None
    origin: int
    target: int

    @property
    def approach(self) -> int:
        return self.kind.approach(self.source, self.origin, self.charger)

    @property
    def loaded(self) -> int:
        return self.kind.loaded(self.origin, self.target)

    @property
    def driving(self) -> int:
        return (
            self.kind.empty_drive(self.source, self.origin, self.charger) + self.kind.drives[self.origin][self.target]
        )


def origin_of(problem: Problem, places: Sequence[int], step: int) -> int:
    previous = problem.steps[step].previous
    return problem.job_places[problem.steps[step].job] if previous is None else places[previous]


def trips_of(problem: Problem, plan: Plan) -> Iterator[Trip]:
    """Vehicle by vehicle, in order."""
    for vehicle, (kind, route) in enumerate(zip(problem.fleet, plan.routes, strict=False)):
        previous, source = None, kind.place
        for step in route:
            origin, target = origin_of(problem, plan.places, step), plan.places[step]
            yield Trip(step, vehicle, kind, previous, source, plan.charges.get(step), origin, target)
            previous, source = step, target


def setups_of(problem: Problem, plan: Plan) -> Iterator[tuple[int, int | None, int, int]]:
    """For each operation: its machine, the step before it there, its own step, and the set-up between them."""
    for machine, queue in enumerate(plan.queues):
        for before, step in zip([None, *queue], queue, strict=False):
            yield machine, before, step, problem.setup(machine, before, step)


def cost_of(problem: Problem, plan: Plan, times: Times) -> int:
    driving = problem.costs.driving and sum(trip.driving for trip in trips_of(problem, plan))
    setup_time = problem.costs.setup_time and sum(setup[-1] for setup in setups_of(problem, plan))
    return problem.costs.total(times.completions, driving, setup_time)


def with_plugs(problem: Problem, plan: Plan, charge_starts: Sequence[int] | Mapping[int, int]) -> Plan:
    """The plan with its charges put on plugs, in the order of the given times."""
    plugs: list[list[int]] = []
    charges = [trip for trip in trips_of(problem, plan) if trip.charger is not None and trip.kind.charge_time]
    for charger, free in enumerate(map(list, problem.plugs_free)):
        if free:
            queues: list[list[int]] = [[] for _ in free]
            for trip in sorted((t for t in charges if t.charger == charger), key=lambda t: charge_starts[t.step]):
                plug = free.index(min(free))
                queues[plug].append(trip.step)
                free[plug] = max(free[plug], charge_starts[trip.step]) + trip.kind.charge_time
            plugs += queues
    return plan._replace(plugs=plugs)


def sketch_from_starts(places: Sequence[int], starts: Sequence[float]) -> Sketch:
    return Sketch(places, sorted(range(len(places)), key=starts.__getitem__))
