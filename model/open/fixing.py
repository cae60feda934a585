"""Holds part of a model to a schedule, so that a solver can search the rest."""

import math
from collections.abc import Iterable
from itertools import combinations, pairwise
from numbers import Real
from typing import Any

import pyomo.environ as pyo

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.results.schedule import Schedule
from agvshop.model.milp import terms
from agvshop.model.milp.variables import Formulation
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.schedules import to_plan


def chosen_steps(f: Formulation, schedule: Schedule, jobs: Iterable[str] | str | None, during: Any) -> set[int]:
    """An unloading starts with its trip, and with no trip when the job's last operation does."""
    if jobs is None and during is None:
        return set(range(len(f.keys)))
    names, known = {jobs} if isinstance(jobs, str) else set(jobs or ()), [job.name for job in f.problem.shop.jobs]
    for name in names.difference(known):
        raise InputError(f"the shop has no job {quoted(name)}{suggestion(str(name), known)}")
    stretches, moments = _stretches(during), _pickups(schedule) | _starts(schedule)
    return {
        step
        for step, (job, number) in enumerate(f.keys)
        if job in names
        or any(a <= moments.get((job, number), moments.get((job, number - 1), 0)) < b for a, b in stretches)
    }


def _stretches(during: Any) -> list[tuple[float, float]]:
    def is_stretch(item: Any) -> bool:
        is_pair = isinstance(item, tuple | list) and len(item) == 2
        return is_pair and all(isinstance(time, Real) and not math.isnan(time) for time in item) and item[0] <= item[1]

    stretches = [] if during is None else [during] if is_stretch(during) else during
    if not (isinstance(stretches, tuple | list) and all(map(is_stretch, stretches))):
        raise InputError(f"a stretch of time is (from, until), such as (0, 40); not {quoted(during)}")
    return list(stretches)


def _starts(schedule: Schedule) -> dict[Any, float]:
    return {(operation.job, operation.operation): operation.start for operation in schedule.operations}


def _pickups(schedule: Schedule) -> dict[Any, float]:
    return {(move.job, move.operation): move.start for move in schedule.moves if move.kind == "loaded"}


def add_fixing(f: Formulation, schedule: Schedule, steps: set[int], with_times: bool) -> None:
    """Charges stay free, since a trip that comes between two fixed ones may need another."""
    m, plan = f.model, to_plan(f.problem, schedule)
    m.fixed = pyo.Block()
    terms.add_rows(m.fixed, "machines", {f.keys[s]: terms.assigned(f, s, plan.places[s]) == 1 for s in sorted(steps)})
    terms.add_rows(m.fixed, "machine_order", _machine_orders(f, plan, steps))
    _add_routes(f, plan, steps)
    if with_times:
        keys = {f.keys[step] for step in steps}
        for name, variable, times in (
            ("starts", m.start, _starts(schedule)),
            ("pickups", m.pickup, _pickups(schedule)),
        ):
            terms.add_rows(m.fixed, name, {key: variable[key] == time for key, time in times.items() if key in keys})


def _machine_orders(f: Formulation, plan: Plan, steps: set[int]) -> dict[Any, Any]:
    rows = {}
    for queue in plan.queues:
        for i, j in combinations(filter(steps.__contains__, queue), 2):
            if (min(i, j), max(i, j)) in f.rivals:
                index = f.keys[min(i, j)] + f.keys[max(i, j)]
                rows[index] = f.model.before[index] == int(i < j)
    return rows


def _add_routes(f: Formulation, plan: Plan, steps: set[int]) -> None:
    m, keys = f.model, f.keys
    # The model has no more vehicles of one kind than it has trips.
    routes = plan.routes if len(m.VEHICLES) == len(plan.routes) else [route for route in plan.routes if route]
    routes = [[step for step in route if step in steps] for route in routes]
    turns = {step: (vehicle, turn) for vehicle, route in enumerate(routes, 1) for turn, step in enumerate(route)}
    # A trip may fall away, if the step before it is free to change its machine.
    others = {(*keys[s], v): m.carries[(*keys[s], v)] == 0 for s in turns for v in m.VEHICLES if v != turns[s][0]}
    orders = {keys[i] + keys[j]: m.pickup[keys[j]] >= m.pickup[keys[i]] for route in routes for i, j in pairwise(route)}
    apart = {
        keys[i] + keys[j]: terms.follows(f, i, j) == 0
        for i, j in f.network.arcs
        if i in turns and j in turns and (turns[i][0] != turns[j][0] or turns[i][1] > turns[j][1])
    }
    for name, rows in (("vehicles", others), ("trip_order", orders), ("successors", apart)):
        terms.add_rows(m.fixed, name, rows)
