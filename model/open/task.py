"""Solves a model as the user left it. This runs in a child process."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

import pyomo.environ as pyo

from agvshop.domain.errors import InputError
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.matrix import Matrix
from agvshop.model.milp.request import Request, UnboundedError
from agvshop.model.milp.variables import Formulation
from agvshop.model.open.completing import complete_start, move_left
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, ModelSize
from agvshop.runtime.plan import Plan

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
        matrix, soon = (
            Matrix(f.model),
            effort._replace(deadline=time.time() + max(LEAST_START_SECONDS, START_SHARE * seconds)),
        )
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
