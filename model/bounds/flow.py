"""A small MILP with no clock: machine loads, and the flow of vehicles that the chosen machines demand."""

import math
import time
from typing import Any

import pyomo.environ as pyo

from agvshop.model import sources
from agvshop.model.bounds.fleet_rows import add_fleet
from agvshop.model.bounds.instant import LeastCosts
from agvshop.model.bounds.margins import least_margin
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.request import Request
from agvshop.model.precision import FLOATING_POINT_RANGE, horizon_of, relaxed_within
from agvshop.model.windows import Windows, time_windows
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, rising_proofs
from agvshop.runtime.plan import Plan, Sketch, origin_of, sketch_from_starts
from agvshop.runtime.problem import Problem

REACH = 1.05  # of the bound so far: the makespan that a round tries to refute


def solve_flow(
    with_fleet: bool, problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send
) -> None:
    """Without the fleet, the bound holds for any number of vehicles. So must `known`, a bound to start from."""
    horizon, tick = horizon_of(problem, start), problem.tick
    problem = relaxed_within(FLOATING_POINT_RANGE, problem, horizon)
    windows = time_windows(problem)
    least = max(problem.to_ticks(known) if problem.shop.minimises_makespan else 0, windows.longest_job)
    costs, rest = problem.costs, LeastCosts(problem, windows).without_makespan(with_fleet)
    m = pyo.ConcreteModel()
    m.makespan = pyo.Var(domain=pyo.Integers, bounds=(least, None))
    m.objective = pyo.Objective(expr=m.makespan)
    m.rows = pyo.ConstraintList()
    m.picks = pyo.VarList(domain=pyo.NonNegativeReals)
    _add_machines(m, problem, windows, least)
    _add_crews(m, problem)
    source = sources.FLEET_FLOW if with_fleet else sources.MACHINE_BALANCE
    on_bound = rising_proofs(lambda ticks: costs.to_value(costs.makespan * ticks + rest), source, send)
    request = Request(m, effort, 1, False, lambda: send(_sketch(m, problem)), on_bound)
    if with_fleet:
        add_fleet(m, problem, windows)
        _solve_in_rounds(request, least, horizon * tick // problem.tick)
    else:
        solve_model("highs", request)


def _solve_in_rounds(request: Request, proven: float, horizon: int) -> None:
    """The fleet's rows hold of schedules that are over by `m.horizon`, and are the stronger the nearer that is."""
    m, report = request.model, request.on_bound

    def on_bound(dual: float) -> None:
        nonlocal proven
        if math.isfinite(dual):
            proven = max(proven, min(dual, m.horizon.value + 1))
            report(proven)

    request = request._replace(on_bound=on_bound)
    # With nothing whole, even a large shop soon has machines to seed a search with.
    m.horizon, m.charges.domain = horizon, pyo.NonNegativeReals
    m.works.domain = m.assigned.domain = pyo.UnitInterval
    solve_model("highs", request)
    # Whole charges prove the most, and HiGHS gets to them sooner while an operation may be split among machines.
    m.works.domain, m.charges.domain = pyo.Binary, pyo.NonNegativeIntegers
    if time.time() < request.effort.deadline:
        solve_model("highs", request)
    m.assigned.domain = pyo.Binary
    while proven <= horizon and time.time() < request.effort.deadline:
        m.horizon = m.makespan.ub = min(horizon, math.ceil(REACH * proven))
        if solve_model("highs", request) or m.horizon.value == horizon:
            return
        on_bound(m.horizon.value + 1)


def _add_machines(m: Any, problem: Problem, windows: Windows, known: int) -> None:
    """A machine works its load after the head of one of its operations, and before the tail of one."""
    m.assigned = pyo.Var(
        [(s, place) for s, step in enumerate(problem.steps) for place in step.times], domain=pyo.Binary
    )
    for index, step in enumerate(problem.steps):
        m.rows.add(sum(m.assigned[index, place] for place in step.times) == 1)
        for place in () if step.joins is None else step.times:
            m.rows.add(m.assigned[index, place] == m.assigned[step.joins, place])
    for machine, steps in enumerate(problem.eligible):
        if steps:
            span = sum(problem.steps[step].times[machine] * m.assigned[step, machine] for step in steps)
            for margins in (windows.heads, windows.tails):
                # The cap keeps the row true of a machine that stays unused.
                span += least_margin(m, [(margins[s][machine], m.assigned[s, machine]) for s in steps], 1, known // 2)
            m.rows.add(span <= m.makespan)


def _add_crews(m: Any, problem: Problem) -> None:
    for crew in problem.crews:
        work = (problem.steps[s].times[k] * m.assigned[s, k] for s, machines in crew.holders.items() for k in machines)
        m.rows.add(sum(work) <= len(crew.free) * m.makespan)


def _sketch(m: Any, problem: Problem) -> Sketch:
    """The chosen machines. With no clock there is no order, so all jobs advance in proportion."""
    places = [
        max(step.times, key=lambda place, s=index: m.assigned[s, place].value or 0)  # type: ignore[misc]
        for index, step in enumerate(problem.steps)
    ]
    moments: list[float] = []
    for job in problem.jobs:
        elapsed, starts = 0, []
        for step in job:
            starts.append(elapsed)
            elapsed += (
                problem.carry[origin_of(problem, places, step)][places[step]] + problem.steps[step].times[places[step]]
            )
        moments += [start / (elapsed or 1) for start in starts]
    return sketch_from_starts(places, moments)
