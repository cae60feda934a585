"""A plan is a schedule's decisions without its times. Solvers find plans; exact times follow from them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from agvshop.runtime.costs import Totals
from agvshop.runtime.problem import Problem
from agvshop.runtime.vehicles import VehicleKind


class Plan(NamedTuple):
    places: Sequence[int]  # for each step, where it happens
    queues: Sequence[Sequence[int]]  # for each machine, its steps in order
    routes: Sequence[Sequence[int]]  # for each vehicle from the first on, the steps whose trips it makes, in order
    charges: Mapping[int, int]  # the steps whose trip opens a new epoch, and at which charger
    # For each plug that may be waited for, from the first on: the steps that it charges for, in order.
    plugs: Sequence[Sequence[int]] = ()
    # Likewise for each member of the problem's crews: the steps that hold it.
    members: Sequence[Sequence[int]] = ()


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
    kind: VehicleKind
    previous: int | None
    source: int
    charger: int | None
    origin: int
    target: int
    charge: int  # how long it charges on the way

    @property
    def approach(self) -> int:
        return self.kind.empty_drive(self.source, self.origin, self.charger) + self.charge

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


def with_parts_joined(problem: Problem, places: Sequence[int]) -> list[int]:
    """These places, but with each carried part unloaded where the step that it joins happens."""
    return [
        place if step.joins is None else places[step.joins] for step, place in zip(problem.steps, places, strict=True)
    ]


def trips_of(problem: Problem, plan: Plan) -> Iterator[Trip]:
    """Vehicle by vehicle, in order."""
    for vehicle, (kind, route) in enumerate(zip(problem.fleet, plan.routes, strict=False)):
        previous, source, lacking = None, kind.place, (kind.battery or 0) - kind.level
        for step in route:
            origin, target, charger = origin_of(problem, plan.places, step), plan.places[step], plan.charges.get(step)
            charge = 0
            if charger is not None:
                charge, lacking = kind.charge_time + kind.by_use(lacking + kind.to_charger(source, charger)), 0
            if kind.charge_ratio:
                lacking += kind.last_drive(source, origin, charger) + kind.drives[origin][target]
            yield Trip(step, vehicle, kind, previous, source, charger, origin, target, charge)
            previous, source = step, target


def setups_of(problem: Problem, plan: Plan) -> Iterator[tuple[int, int | None, int, int]]:
    """For each operation: its machine, the step before it there, its own step, and the set-up between them."""
    for machine, queue in enumerate(plan.queues):
        for before, step in zip([None, *queue], queue, strict=False):
            yield machine, before, step, problem.setup(machine, before, step)


def energy_of(problem: Problem, plan: Plan) -> int:
    """Above idling."""
    powers = problem.powers
    working = sum(map(powers.energy_of, problem.steps, plan.places))
    setting_up = sum(powers.machines[machine] * time for machine, _, _, time in setups_of(problem, plan))
    return working + setting_up + sum(trip.kind.power * trip.driving for trip in trips_of(problem, plan))


def cost_of(problem: Problem, plan: Plan, times: Times) -> int:
    costs = problem.costs
    driving = costs.driving and sum(trip.driving for trip in trips_of(problem, plan))
    setup_time = costs.setup_time and sum(setup[-1] for setup in setups_of(problem, plan))
    return costs.total(times.completions, Totals(driving, setup_time, costs.energy and energy_of(problem, plan)))


def sketch_from_starts(places: Sequence[int], starts: Sequence[float]) -> Sketch:
    return Sketch(places, sorted(range(len(places)), key=starts.__getitem__))
