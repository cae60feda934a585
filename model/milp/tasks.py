"""Builds the MILP and solves it."""

from collections.abc import Callable
from contextlib import suppress

import pyomo.environ as pyo

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.model.bounds import sources
from agvshop.model.milp.engines import Request, solve_model
from agvshop.model.milp.equations import add_equations
from agvshop.model.milp.strengthening import add_symmetry_breaking, add_valid_inequalities
from agvshop.model.milp.values import read_plan, set_values
from agvshop.model.milp.variables import Formulation
from agvshop.model.windows import serial_horizon
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, Proof, whole_ticks
from agvshop.runtime.plan import Plan, earliest_times, to_schedule
from agvshop.runtime.problem import Problem


def build(problem: Problem, horizon: int, *, cuts: bool, symmetry_breaking: bool) -> Formulation:
    formulation = Formulation(problem, horizon)
    add_equations(formulation)
    if cuts:
        add_valid_inequalities(formulation)
    if symmetry_breaking:
        add_symmetry_breaking(formulation)
    return formulation


def rising_proofs(resolution: float, source: str, send: Send) -> Callable[[float], None]:
    """A receiver of dual bounds that sends on only those that prove more."""
    proven = -1

    def on_bound(dual: float) -> None:
        nonlocal proven
        if (ticks := whole_ticks(dual / resolution)) > proven:
            proven = ticks
            send(Proof(ticks, source))

    return on_bound


def solve_exactly(
    problem: Problem, start: Plan | None, solver: str, strengthen: bool, effort: Effort, send: Send
) -> None:
    times = None if start is None else earliest_times(problem, start)
    horizon = serial_horizon(problem) if times is None else times.makespan
    f = build(problem, horizon, cuts=strengthen, symmetry_breaking=strengthen)
    if start is not None and times is not None:
        set_values(f, start, times)

    def on_solution() -> None:
        # Within its tolerances a solver can find orders that are circular, or a battery that is just too low.
        with suppress(SolverError):
            plan, _ = read_plan(f)
            if not check(problem.shop, to_schedule(problem, plan)):
                send(plan)

    on_bound = rising_proofs(f.time(1), sources.EXACT_MODEL, send)
    if not solve_model(solver, Request(f.model, effort, f.time(1), start is not None, on_solution, on_bound)):
        raise SolverError(f"{solver} finds no schedule at all, though every valid shop has one")


def solve_as_given(f: Formulation, solver: str, effort: Effort, send: Send) -> None:
    """Solve a model that a user may have changed. Sends lists of values, proofs, and None if it is infeasible."""
    variables = list(f.model.component_data_objects(pyo.Var))
    request = Request(
        f.model,
        effort,
        f.time(1),
        has_start=False,
        on_solution=lambda: send([variable.value for variable in variables]),
        on_bound=rising_proofs(f.time(1), sources.CHANGED_MODEL, send),
    )
    if not solve_model(solver, request):
        send(None)
