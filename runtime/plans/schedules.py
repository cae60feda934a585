"""From a plan to a schedule in the shop's own names and units, and back."""

from collections.abc import Iterator, Sequence
from typing import Literal

from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.runtime.plans.plan import Plan, Times, Trip, trips_of, with_held_resources, with_parts_joined, with_plugs
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem


def to_schedule(problem: Problem, plan: Plan, times: Times | None = None, *, renumbers: bool = True) -> Schedule:
    if renumbers and not problem.shop.fleet.listed:  # Vehicles with no names are alike, so those in use come first.
        plan = plan._replace(routes=[route for route in plan.routes if route])
    times = times or earliest_times(problem, plan)
    operations = operations_of(problem, plan, times.starts)
    moves: list[Move] = []
    free = 0
    for trip in trips_of(problem, plan):
        moves += _moves(problem, times, trip, trip.kind.ready if trip.previous is None else free)
        free = times.pickups[trip.step] + trip.loaded
    return Schedule(operations, moves, problem.to_time(times.makespan), shop=problem.shop)


def operations_of(problem: Problem, plan: Plan, starts: Sequence[int]) -> list[Operation]:
    # With set-ups, the order of the list must tell that of operations of no length.
    steps = [step for queue in plan.queues for step in queue]
    return [_operation(problem, s, plan.places[s], starts[s]) for s in (steps if problem.setups else sorted(steps))]


def _operation(problem: Problem, index: int, place: int, start: int) -> Operation:
    step = problem.steps[index]
    span = problem.to_time(start), problem.to_time(problem.end_of(index, place, start))
    return Operation(problem.shop.jobs[step.job].name, step.number, problem.places[place], *span)


def _moves(problem: Problem, times: Times, trip: Trip, free: int) -> Iterator[Move]:
    step, kind, place = problem.steps[trip.step], trip.kind, trip.source

    def move(what: Literal["loaded", "empty", "charge"], origin: int, target: int, start: int, length: int) -> Move:
        return Move(
            vehicle=trip.vehicle + 1,
            kind=what,
            job=problem.shop.jobs[step.job].name if what == "loaded" else None,
            operation=step.number if what == "loaded" else None,
            origin=problem.places[origin],
            target=problem.places[target],
            start=problem.to_time(start),
            end=problem.to_time(start + length),
        )

    if trip.charger is not None:
        charger, plugged = problem.chargers[trip.charger], times.charge_starts[trip.step]
        if place != charger:
            yield move("empty", place, charger, free, kind.drives[place][charger])
        yield move("charge", charger, charger, plugged, trip.charge)
        place, free = charger, plugged + trip.charge
    if place != trip.origin:
        yield move("empty", place, trip.origin, free, kind.drives[place][trip.origin])
    yield move("loaded", trip.origin, trip.target, times.pickups[trip.step], trip.loaded)


def to_plan(problem: Problem, schedule: Schedule) -> Plan:
    """The decisions behind a valid schedule."""
    first_step = {job.name: steps[0] for job, steps in zip(problem.shop.jobs, problem.jobs, strict=True)}
    places = [next(iter(step.times)) for step in problem.steps]
    queues: list[list[int]] = [[] for _ in range(problem.machines)]
    starts = [0] * len(places)
    for name, operations in schedule.queues().items():
        machine = problem.place_index[name]
        queues[machine] = [first_step[operation.job] + operation.operation - 1 for operation in operations]
        for step, operation in zip(queues[machine], operations, strict=True):
            places[step], starts[step] = machine, problem.to_ticks(operation.start)
    routes: list[list[int]] = [[] for _ in problem.fleet]
    charges, plugged = {}, {}
    for vehicle, moves in schedule.routes().items():
        charge = None
        for move in moves:
            if move.kind == "loaded" and move.job is not None and move.operation is not None:
                routes[vehicle - 1].append(step := first_step[move.job] + move.operation - 1)
                if charge is not None:
                    charges[step] = problem.chargers.index(problem.place_index[charge.origin])
                    plugged[step] = problem.to_ticks(charge.start)
            charge = move if move.kind == "charge" else charge if move.kind == "empty" else None
    plan = Plan(with_parts_joined(problem, places), queues, routes, charges)
    return with_held_resources(problem, with_plugs(problem, plan, plugged), starts)
