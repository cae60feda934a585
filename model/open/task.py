"""Solves a model as the user left it. This runs in a child process."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo

from agvshop.domain.errors import InputError
from agvshop.domain.values import THOUSAND
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.highs import highs_of
from agvshop.model.milp.matrix import Matrix, Request, UnboundedError
from agvshop.model.milp.values import set_values
from agvshop.model.milp.variables import Formulation
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort, ModelSize

# With the decisions fixed, what is left of a model is easy. That completes a start, and tidies an answer.


def complete_start(f: Formulation, matrix: Matrix, plan: Plan, effort: Effort) -> bool:
    """Give the variables the plan's decisions, with the best times that the model allows. False if it allows none."""
    if (times := earliest_times(f.problem, plan)).makespan > f.horizon:
        return False
    fixed = [(variable, variable.value) for variable in f.model.component_data_objects(pyo.Var) if variable.fixed]
    set_values(f, plan, times)
    for variable, value in fixed:
        variable.set_value(value, skip_validation=True)
    if not matrix.variables:
        return False
    decisions = (v for name in ("assigned", "follows", "opens_epoch") for v in f.model.component(name).values())
    rivals = (f.model.before[f.keys[i] + f.keys[j]] for i, j in f.rivals if plan.places[i] == plan.places[j])
    if is_allowed := _is_solved(highs := _holding(matrix, [*decisions, *rivals], effort)):
        matrix.load(highs.getSolution().col_value)
    return is_allowed


def move_left(f: Formulation, matrix: Matrix, effort: Effort) -> bool:
    """A solver leaves a time anywhere that costs nothing. This makes each as early as the model allows."""
    highs = _holding(matrix, [variable for variable in matrix.variables if variable.is_integer()], effort)
    columns = np.arange(len(matrix.variables), dtype=np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.zeros(len(columns), np.uint8))  # A linear program is exact.
    if not _is_solved(highs):
        return False
    highs.addRow(-np.inf, highs.getObjectiveValue() - matrix.offset, len(columns), columns, matrix.costs)
    timed = {id(variable) for times in (f.model.pickup, f.model.start, f.model.makespan) for variable in times.values()}
    is_time = np.array([id(variable) in timed for variable in matrix.variables])
    highs.changeColsCost(len(columns), columns, is_time.astype(float))
    if not _is_solved(highs):
        return False
    values = np.array(highs.getSolution().col_value)
    # A schedule has three decimals, and rounding to those could break a row.
    if is_exact := np.allclose(THOUSAND * values[is_time], np.rint(THOUSAND * values[is_time]), rtol=0, atol=1e-3):
        matrix.load((values.round(9) + 0).tolist())
    return bool(is_exact)


def _holding(matrix: Matrix, variables: Iterable[Any], effort: Effort) -> Any:
    """HiGHS, with these variables held to their values."""
    highs, held = highs_of(matrix, effort), {id(variable) for variable in variables}
    highs.setOptionValue("time_limit", max(0.01, effort.deadline - time.time()))
    for column, variable in enumerate(matrix.variables):
        if id(variable) in held:
            value = round(variable.value or 0)
            lower, upper = (value if side is None else side for side in variable.bounds)
            highs.changeColBounds(column, max(lower, value), min(upper, value))
    return highs


def _is_solved(highs: Any) -> bool:
    highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


# Solves a model as the user left it. This runs in a child process.

TOLERANCE = 1e-6  # Nothing says how far apart the values of a user's objective lie.
START_SHARE, TIDYING_SHARE = 0.2, 0.1
LEAST_START_SECONDS = 10  # A start that the model allows must not be lost to a short time limit.


class VariableValues(NamedTuple):
    values: list[float | None]  # of all variables


class DualBound(NamedTuple):
    bound: float  # of the objective as it is minimised; infinite if the model is infeasible


class Unbounded(NamedTuple):
    """The objective has no limit."""


def solve_as_given(f: Formulation, start: Plan | None, solver: str, is_own: bool, effort: Effort, send: Send) -> None:
    """`is_own` says that the objective is still the shop's. The model's size is sent once the start has been tried."""
    for objective in f.model.component_data_objects(pyo.Objective, active=True):
        if not objective.is_minimizing():  # Pyomo's plug-ins disagree on which bound of a maximum is which.
            objective.set_value(-objective.expr)
            objective.sense = pyo.minimize
    variables, matrix, seconds = list(f.model.component_data_objects(pyo.Var)), None, effort.deadline - time.time()
    latest: VariableValues | None = None
    proven, best = -math.inf, math.inf

    def on_solution() -> None:
        """A solver may have lost the start, and then finds worse solutions first."""
        nonlocal latest, best
        value = pyo.value(next(f.model.component_data_objects(pyo.Objective, active=True)))
        if value <= best + TOLERANCE * (1 + abs(value)):
            best = min(best, value)
            send(latest := VariableValues([variable.value for variable in variables]))

    def on_bound(bound: float) -> None:
        nonlocal proven
        if proven < bound < math.inf:
            send(DualBound(proven := bound))

    # HiGHS helps any solver, where it takes the model. If it is the solver, it gives its reason below.
    has_start = False
    with suppress(InputError):
        matrix = Matrix(f.model)
        soon = effort._replace(deadline=time.time() + max(LEAST_START_SECONDS, START_SHARE * seconds))
        has_start = start is not None and complete_start(f, matrix, start, soon)
    if has_start:
        on_solution()
        if is_own and f.problem.shop.minimises_makespan:  # Presolve then shrinks every big M.
            f.model.makespan.setub(f.model.makespan.value + TOLERANCE)
    send(ModelSize(f.model.nconstraints(), f.model.nvariables()))
    resolution = f.resolution if is_own or solver == "cpsat" else TOLERANCE
    search = effort._replace(deadline=effort.deadline - TIDYING_SHARE * seconds)
    request = Request(f.model, search, resolution, has_start, on_solution, on_bound, f.time(1))
    try:
        if not solve_model(solver, request) and latest is None:
            send(DualBound(math.inf))
    except UnboundedError:
        send(Unbounded())
        return
    if matrix is not None and latest is not None:
        load(f, latest)
        with suppress(InputError):
            if move_left(f, matrix, effort):
                on_solution()


def load(f: Formulation, solution: VariableValues) -> None:
    for variable, value in zip(f.model.component_data_objects(pyo.Var), solution.values, strict=True):
        variable.set_value(value, skip_validation=True)
