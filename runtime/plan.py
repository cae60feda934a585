"""A plan is a schedule's decisions without its times. Solvers find plans; exact times follow from them."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.errors import SolverError
from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.runtime.problem import Problem


class Plan(NamedTuple):
    places: Sequence[int]  # for each step, where it happens
    queues: Sequence[Sequence[int]]  # for each machine, its steps in order
    routes: Sequence[Sequence[int]]  # for each vehicle in use, the steps whose trips it makes, in order
    charges: frozenset[int]  # the steps whose trip opens a new epoch


class Times(NamedTuple):
    """For each step, in ticks. With no trip, the pickup is when the job is ready."""

    pickups: Sequence[int]
    starts: Sequence[int]
    makespan: int


class Sketch(NamedTuple):
    """Machine choices and an order of the steps, with no vehicles: what a relaxation can suggest."""

    places: Sequence[int]
    order: Sequence[int]


def origin_of(problem: Problem, places: Sequence[int], step: int) -> int:
    return problem.load if problem.steps[step].is_first else places[step - 1]


def sketch_from_starts(places: Sequence[int], starts: Sequence[float]) -> Sketch:
    return Sketch(places, sorted(range(len(places)), key=starts.__getitem__))


def earliest_times(problem: Problem, plan: Plan, not_before: Times | None = None) -> Times:
    """The earliest times that keep the plan's orders, by longest paths."""
    # Event 2s is the pickup of step s, and event 2s + 1 its start.
    count = 2 * len(problem.steps)
    times = [0] * count
    if not_before is not None:
        times[::2], times[1::2] = not_before.pickups, not_before.starts
    for route in filter(None, plan.routes):
        origin = origin_of(problem, plan.places, route[0])
        arrival = problem.approach(problem.load, origin, route[0] in plan.charges)
        times[2 * route[0]] = max(times[2 * route[0]], arrival)
    successors: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for before, after, lag in _lags(problem, plan):
        successors[before].append((after, lag))
    _push_later(times, successors)
    ends = (times[2 * job[-1] + 1] + problem.steps[job[-1]].times[plan.places[job[-1]]] for job in problem.jobs)
    return Times(times[::2], times[1::2], max(ends))


def _lags(problem: Problem, plan: Plan) -> Iterator[tuple[int, int, int]]:
    places = plan.places
    origins = [origin_of(problem, places, step) for step in range(len(places))]
    carrying = [problem.travel[origin][place] for origin, place in zip(origins, places, strict=True)]
    processing = [step.times[place] for step, place in zip(problem.steps, places, strict=True)]
    for index, step in enumerate(problem.steps):
        yield 2 * index, 2 * index + 1, carrying[index]
        if not step.is_last:
            yield 2 * index + 1, 2 * index + 2, processing[index]
    for queue in plan.queues:
        for before, after in pairwise(queue):
            yield 2 * before + 1, 2 * after + 1, processing[before]
    for route in plan.routes:
        for before, after in pairwise(route):
            approach = problem.approach(places[before], origins[after], after in plan.charges)
            yield 2 * before, 2 * after, carrying[before] + approach


def _push_later(times: list[int], successors: list[list[tuple[int, int]]]) -> None:
    waiting = [0] * len(times)
    for arcs in successors:
        for after, _ in arcs:
            waiting[after] += 1
    ready = deque(event for event, count in enumerate(waiting) if count == 0)
    while ready:
        event = ready.popleft()
        for after, lag in successors[event]:
            times[after] = max(times[after], times[event] + lag)
            waiting[after] -= 1
            if waiting[after] == 0:
                ready.append(after)

    # Events that take no time may wait for each other in a circle, which the rules allow.
    rest = [event for event, count in enumerate(waiting) if count]
    for _ in range(len(rest) + 1):
        settled = True
        for event in rest:
            for after, lag in successors[event]:
                if times[after] < times[event] + lag:
                    times[after], settled = times[event] + lag, False
        if settled:
            return
    raise SolverError("the solver's orders of machines and vehicles contradict each other")


def to_schedule(problem: Problem, plan: Plan, times: Times | None = None) -> Schedule:
    times = times or earliest_times(problem, plan)
    operations = [
        Operation(
            problem.shop.jobs[step.job].name,
            step.number,
            problem.places[place],
            problem.to_time(start),
            problem.to_time(start + step.times[place]),
        )
        for step, place, start in zip(problem.steps, plan.places, times.starts, strict=True)
        if not step.is_unload
    ]
    routes = enumerate(filter(None, plan.routes), 1)
    moves = [move for vehicle, route in routes for move in _moves(problem, plan, times, vehicle, route)]
    return Schedule(operations, moves, max([item.end for item in operations] + [item.end for item in moves]))


def _moves(problem: Problem, plan: Plan, times: Times, vehicle: int, route: Sequence[int]) -> list[Move]:
    moves: list[Move] = []
    place, free = problem.load, 0

    def add(kind: str, target: int, start: int, job: str | None = None, number: int | None = None) -> None:
        nonlocal place, free
        if kind == "empty" and target == place:
            return
        free = start + (problem.charge_time if kind == "charge" else problem.travel[place][target])
        moves.append(
            Move(
                vehicle=vehicle,
                kind=kind,  # type: ignore[arg-type]
                job=job,
                operation=number,
                origin=problem.places[place],
                target=problem.places[target],
                start=problem.to_time(start),
                end=problem.to_time(free),
            )
        )
        place = target

    for index in route:
        step = problem.steps[index]
        if index in plan.charges:
            add("empty", problem.charger, free)
            add("charge", problem.charger, free)
        add("empty", origin_of(problem, plan.places, index), free)
        add("loaded", plan.places[index], times.pickups[index], problem.shop.jobs[step.job].name, step.number)
    return moves


def to_plan(problem: Problem, schedule: Schedule) -> Plan:
    """The decisions behind a valid schedule."""
    first_step = {job.name: steps[0] for job, steps in zip(problem.shop.jobs, problem.jobs, strict=True)}
    places = [next(iter(step.times)) for step in problem.steps]
    queues: list[list[int]] = [[] for _ in range(problem.machines)]
    for name, operations in schedule.queues().items():
        machine = problem.place_index[name]
        queues[machine] = [first_step[operation.job] + operation.operation - 1 for operation in operations]
        for step in queues[machine]:
            places[step] = machine

    routes, charges = [], set()
    for moves in schedule.routes().values():
        route, charged = [], False
        for move in moves:
            if move.kind == "loaded" and move.job is not None and move.operation is not None:
                route.append(first_step[move.job] + move.operation - 1)
                if charged:
                    charges.add(route[-1])
            charged = move.kind == "charge" or (charged and move.kind == "empty")
        routes.append(route)
    return Plan(places, queues, [route for route in routes if route], frozenset(charges))
