"""Calls HiGHS on a linear Pyomo model."""

import math
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from agvshop.domain.errors import InputError, SolverError
from agvshop.model.milp.matrix import Matrix, Request, UnboundedError
from agvshop.runtime.run.findings import Effort

# With coefficients of more steps than this, about one proof in a thousand is wrong, by the luck of its seed.
UNCONFIRMED_RANGE = 5000
LARGEST_COEFFICIENT = 1e15
REFUSED = highspy.HighsStatus.kError
# For a proof, many cheap nodes do better than heuristics, strong branching and further cuts.
PROVING = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")},
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
}


def solve_with_highs(request: Request) -> bool:
    """Where the numbers are fine, a bound counts only as far as a second search, of another kind, agrees."""
    matrix, effort = Matrix(request.model), request.effort
    if not matrix.variables:
        return _judge_constants(matrix, request)
    if np.abs(matrix.coefficients).max(initial=1) <= UNCONFIRMED_RANGE * max(request.resolution, matrix.grain):
        return _search(matrix, request, request.on_bound)
    bounds = [-math.inf]
    halfway = effort._replace(deadline=(time.time() + effort.deadline) / 2)
    is_feasible = _search(matrix, request._replace(effort=halfway), bounds.append)
    proven = max(bounds) if is_feasible else math.inf
    has_start = all(variable.value is not None for variable in matrix.variables)
    again = request._replace(effort=effort._replace(seed=effort.seed + 1), has_start=has_start)
    return _search(matrix, again, lambda bound: request.on_bound(min(bound, proven)), presolve="off") or is_feasible


def _judge_constants(matrix: Matrix, request: Request) -> bool:
    """Every variable is fixed, and HiGHS would only call the model empty."""
    if is_feasible := bool((matrix.lower <= 1e-6).all() and (matrix.upper >= -1e-6).all()):
        request.on_solution()
        request.on_bound(matrix.offset)
    return is_feasible


def _search(matrix: Matrix, request: Request, on_bound: Callable[[float], None], **own_options: str) -> bool:
    highs, largest = highs_of(matrix, request.effort), np.abs(matrix.coefficients).max(initial=1)
    options = {
        # The default relative gap is no proof once times are large. Less than one step is.
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.9 * request.resolution,
        # A big-M row leaks by M times this tolerance, which should stay below one step. At 1e-9, bounds go wrong.
        "mip_feasibility_tolerance": 1e-6 if 1e-5 * largest < request.resolution else 1e-7,
    }
    for name, value in (options | (PROVING if request.is_proof else {}) | own_options).items():
        highs.setOptionValue(name, value)
    if request.has_start:
        values = np.array([variable.value or 0 for variable in matrix.variables], float)
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def found(values: Any) -> None:
        matrix.load(np.array(values).tolist())
        request.on_solution()

    def progressed(state: Any) -> None:
        request.on_nodes(state.mip_node_count)
        on_bound(_safely(state.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: progressed(event.data_out))
    highs.setOptionValue("time_limit", max(0.01, request.effort.deadline - time.time()))
    highs.run()
    status, statuses, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    request.on_nodes(max(0, info.mip_node_count))
    if status in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible):
        return _tell_unbounded_from_infeasible(matrix, request.effort)
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found(highs.getSolution().col_value)
    if not any(variable.is_integer() for variable in matrix.variables):  # Then its `mip_dual_bound` is 0.
        on_bound(_safely(info.objective_function_value) if status == statuses.kOptimal else -math.inf)
    elif status in (statuses.kOptimal, statuses.kTimeLimit):
        on_bound(_safely(info.mip_dual_bound))
    return bool(status != statuses.kInfeasible)


def _tell_unbounded_from_infeasible(matrix: Matrix, effort: Effort) -> bool:
    """HiGHS's presolve cannot, so it is asked for any solution at all."""
    highs, columns = highs_of(matrix, effort), np.arange(len(matrix.variables), dtype=np.int32)
    highs.changeColsCost(len(columns), columns, np.zeros(len(columns)))
    highs.setOptionValue("time_limit", max(0.01, effort.deadline - time.time()))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        raise UnboundedError("the model is unbounded")
    return bool(highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible)


def _safely(bound: float) -> float:
    """Weights can make an objective finer than any time, and finer than HiGHS is exact."""
    return bound - 2e-8 * abs(bound)


def highs_of(matrix: Matrix, effort: Effort) -> Any:
    """HiGHS with the model in it. It tells of anything that it refuses only by a status, and would solve the rest."""
    highspy.Highs.resetGlobalScheduler(True)  # Otherwise a change in the thread count fails quietly.
    highs, variables = highspy.Highs(), matrix.variables
    for name, value in {"output_flag": False, "random_seed": effort.seed % 2**31, "threads": effort.workers}.items():
        highs.setOptionValue(name, value)
    columns = np.arange(len(variables), dtype=np.int32)
    lower = np.array([-np.inf if v.lb is None else v.lb for v in variables], float)
    upper = np.array([np.inf if v.ub is None else v.ub for v in variables], float)
    if highs.addVars(len(variables), lower, upper) == REFUSED:
        column = next(c for c in columns if highs.addVar(lower[c], upper[c]) == REFUSED)
        raise InputError(f"HiGHS refuses the bounds of the variable {variables[column].name}")
    if not (np.abs(matrix.costs) < LARGEST_COEFFICIENT).all():
        raise InputError(f"HiGHS refuses the objective: its coefficients must be below {LARGEST_COEFFICIENT:g}")
    highs.changeColsCost(len(columns), columns, matrix.costs)
    highs.changeObjectiveOffset(matrix.offset)
    highs.changeColsIntegrality(len(columns), columns, np.array([v.is_integer() for v in variables], np.uint8))
    entries = len(matrix.columns), matrix.starts[:-1], matrix.columns, matrix.coefficients
    if highs.addRows(len(matrix.lower), matrix.lower, matrix.upper, *entries) == REFUSED:
        _name_refused_row(highs, matrix)
    return highs


def _name_refused_row(highs: Any, matrix: Matrix) -> None:
    for row, constraint in enumerate(matrix.rows):
        columns, coefficients = matrix.terms_of(row)
        if highs.addRow(matrix.lower[row], matrix.upper[row], len(columns), columns, coefficients) == REFUSED:
            raise InputError(
                f"HiGHS refuses the row {constraint.name}: its numbers must be below {LARGEST_COEFFICIENT:g}. "
                "The model's horizon, `makespan.ub`, is large enough for a big M on times"
            )
    raise SolverError("HiGHS refuses the model's rows")
