"""Hands any linear Pyomo model to a solver, and reports solutions and bounds as they come.

HiGHS and CP-SAT get the model's matrix directly. Neither Pyomo's interface to HiGHS nor OR-Tools' reader
of MPS files shows a solution before the end, and then an interrupt would lose it.
"""

import io
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import THOUSAND
from agvshop.model.milp.matrix import Matrix
from agvshop.runtime.findings import Effort


class Request(NamedTuple):
    model: Any
    effort: Effort
    resolution: float  # objective values lie this far apart
    has_start: bool  # whether the variables hold a solution to start from
    on_solution: Callable[[], None]  # called while the variables hold a new solution
    on_bound: Callable[[float], None]


def solve_model(solver: str, request: Request) -> bool:
    """Returns False if the model is proven infeasible."""
    engine = {"highs": _highs, "cpsat": _cpsat}.get(solver)
    return engine(request) if engine else _through_pyomo(solver, request)


def _highs(request: Request) -> bool:
    matrix, highs = Matrix(request.model), highspy.Highs()
    variables, largest = matrix.variables, np.abs(matrix.coefficients).max(initial=1)
    columns = np.arange(len(variables), dtype=np.int32)
    options = {
        "output_flag": False,
        "random_seed": request.effort.seed % 2**31,
        "threads": request.effort.workers,
        # The default relative gap is no proof once times are large. Less than one step is.
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.9 * request.resolution,
        # A big-M row leaks by M times this tolerance, which should stay well below one step.
        "mip_feasibility_tolerance": min(1e-6, max(1e-9, 0.01 * request.resolution / largest)),
    }
    highspy.Highs.resetGlobalScheduler(True)  # Otherwise a change in the thread count fails quietly.
    for name, value in options.items():
        highs.setOptionValue(name, value)
    lower = np.array([-np.inf if v.lb is None else v.lb for v in variables], float)
    upper = np.array([np.inf if v.ub is None else v.ub for v in variables], float)
    highs.addVars(len(variables), lower, upper)
    highs.changeColsCost(len(columns), columns, matrix.costs)
    highs.changeObjectiveOffset(matrix.offset)
    highs.changeColsIntegrality(len(columns), columns, np.array([v.is_integer() for v in variables], np.uint8))
    entries = len(matrix.columns), matrix.starts[:-1], matrix.columns, matrix.coefficients
    highs.addRows(len(matrix.lower), matrix.lower, matrix.upper, *entries)
    if request.has_start:
        highs.setSolution(len(columns), columns, np.array([v.value or 0 for v in variables], float))

    def found(values: Any) -> None:
        matrix.load(np.array(values).tolist())
        request.on_solution()

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: request.on_bound(event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", max(0.01, request.effort.deadline - time.time()))
    highs.run()
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found(highs.getSolution().col_value)
    if status in (statuses.kOptimal, statuses.kTimeLimit):
        request.on_bound(highs.getInfo().mip_dual_bound)
    return bool(status != statuses.kInfeasible)


def _cpsat(request: Request) -> bool:
    """CP-SAT knows only integers, so continuous variables count in steps of the resolution."""
    from ortools.sat.python import cp_model

    from agvshop.model.cpsat.engine import run_cpsat

    matrix, model = Matrix(request.model), cp_model.CpModel()
    finest = THOUSAND // math.gcd(THOUSAND, round(request.resolution * THOUSAND))
    scales = np.array([1 if variable.is_integer() else finest for variable in matrix.variables])
    columns = []
    for variable, scale in zip(matrix.variables, scales.tolist(), strict=True):
        if variable.lb is None or variable.ub is None:
            raise InputError(f"CP-SAT needs both bounds of the variable {variable.name}")
        least, most = math.ceil(round(variable.lb * scale, 4)), math.floor(round(variable.ub * scale, 4))
        columns.append(model.new_int_var(least, most, ""))
        if request.has_start:
            model.add_hint(columns[-1], round((variable.value or 0) * scale))

    def expression(indices: Any, coefficients: Any, factor: int) -> Any:
        exact = coefficients * factor / scales[indices]
        if not np.allclose(exact, np.rint(exact), rtol=1e-12, atol=1e-4):
            raise InputError("CP-SAT needs coefficients with at most three decimals")
        return cp_model.LinearExpr.weighted_sum([columns[i] for i in indices], np.rint(exact).astype(int).tolist())

    factor = THOUSAND * finest
    for row, (lower, upper) in enumerate(zip(matrix.lower * factor, matrix.upper * factor, strict=True)):
        span = slice(matrix.starts[row], matrix.starts[row + 1])
        model.add_linear_constraint(
            expression(matrix.columns[span], matrix.coefficients[span], factor),
            math.ceil(round(lower, 2)) if math.isfinite(lower) else cp_model.INT_MIN,
            math.floor(round(upper, 2)) if math.isfinite(upper) else cp_model.INT_MAX,
        )
    priced = np.flatnonzero(matrix.costs)
    model.minimize(expression(priced, matrix.costs[priced], factor))

    def found(solution: Any) -> None:
        matrix.load((np.array([solution.value(column) for column in columns]) / scales).tolist())
        request.on_solution()

    return run_cpsat(model, request.effort, found, lambda dual: request.on_bound(dual / factor + matrix.offset))


def pyomo_solver(name: str) -> Any:
    # For a name that it does not know, Pyomo logs a traceback.
    with LoggingIntercept(io.StringIO(), "pyomo"), suppress(Exception):
        if (solver := pyo.SolverFactory(name)).available(exception_flag=False):
            return solver
    raise InputError(f"Pyomo finds no solver {quoted(name)} on this machine; highs and cpsat are built in")


def _through_pyomo(name: str, request: Request) -> bool:
    solver = pyomo_solver(name)
    # Such a solver shows nothing until it returns, so it must return before the deadline.
    options = {"timelimit": max(1, int(0.9 * (request.effort.deadline - time.time()))), "load_solutions": False}
    if request.has_start and getattr(solver, "warm_start_capable", lambda: False)():
        options["warmstart"] = True
    results = solver.solve(request.model, **options)
    if len(results.solution):
        request.model.solutions.load_from(results)
        request.on_solution()
    ending, endings = results.solver.termination_condition, pyo.TerminationCondition
    if ending in (endings.optimal, endings.maxTimeLimit) and isinstance(results.problem.lower_bound, int | float):
        request.on_bound(results.problem.lower_bound)
    return bool(ending != endings.infeasible)
