"""Hands any linear Pyomo model to a solver, and reports solutions and bounds as they come.

HiGHS and CP-SAT get the model's matrix directly. Neither Pyomo's interface to HiGHS nor OR-Tools' reader
of MPS files shows a solution before the end, and then an interrupt would lose it.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from agvshop.domain.errors import InputError
from agvshop.domain.values import THOUSAND
from agvshop.model.milp.highs import solve_with_highs
from agvshop.model.milp.matrix import Matrix, Request
from agvshop.model.milp.other_solvers import solve_through_pyomo
from agvshop.model.stages import CPSAT_RANGE, FLOATING_POINT_RANGE

SCALED_HORIZON = 1024
LARGEST_SUM = 2**62  # that a row of CP-SAT may reach


def solve_model(solver: str, request: Request) -> bool:
    """Returns False if the model is proven infeasible. Raises `UnboundedError` if it is that."""
    engine = {"highs": solve_with_highs, "cpsat": _cpsat}.get(solver)
    return engine(request) if engine else solve_through_pyomo(solver, request)


def range_of(solver: str) -> int:
    return CPSAT_RANGE if solver == "cpsat" else FLOATING_POINT_RANGE


def scaled_tick(solver: str, horizon: int) -> float:
    """A tick's length in the unit that suits the solver. Tolerances are absolute, so large numbers defeat them."""
    return 1 if solver == "cpsat" else 0.5 ** max(0, math.ceil(math.log2((1 + horizon) / SCALED_HORIZON)))


def _cpsat(request: Request) -> bool:
    """CP-SAT knows only integers, so continuous variables count in ticks."""
    from ortools.sat.python import cp_model

    from agvshop.model.cpsat.tasks import run_cpsat

    matrix, model = Matrix(request.model), cp_model.CpModel()
    finest = THOUSAND // math.gcd(THOUSAND, round(request.tick * THOUSAND))
    scales = np.array([1 if variable.is_integer() else finest for variable in matrix.variables])
    columns = []
    for variable, scale in zip(matrix.variables, scales.tolist(), strict=True):
        if variable.lb is None or variable.ub is None:
            raise InputError(f"CP-SAT needs both bounds of the variable {variable.name}")
        least, most = math.ceil(round(variable.lb * scale, 4)), math.floor(round(variable.ub * scale, 4))
        columns.append(model.new_int_var(least, most, ""))
        if request.has_start:
            model.add_hint(columns[-1], round((variable.value or 0) * scale))

    reach = scales * np.array([max(1, abs(v.lb), abs(v.ub)) for v in matrix.variables], float)

    def expression(row: Any, indices: Any, coefficients: Any, factor: int) -> Any:
        exact = coefficients * factor / scales[indices]
        if not np.allclose(exact, np.rint(exact), rtol=1e-12, atol=1e-4):
            raise InputError(f"CP-SAT refuses {row}: it needs coefficients with at most three decimals")
        if np.abs(exact) @ reach[indices] >= LARGEST_SUM:
            raise InputError(f"CP-SAT refuses {row}: its numbers are too large")
        return cp_model.LinearExpr.weighted_sum([columns[i] for i in indices], np.rint(exact).astype(int).tolist())

    is_whole = all(np.array_equal(numbers, np.rint(numbers)) for numbers in (matrix.coefficients, matrix.costs))
    factor = finest if is_whole else THOUSAND * finest
    for row, (lower, upper) in enumerate(zip(matrix.lower * factor, matrix.upper * factor, strict=True)):
        model.add_linear_constraint(
            expression(matrix.rows[row], *matrix.terms_of(row), factor),
            math.ceil(round(lower, 2)) if math.isfinite(lower) else cp_model.INT_MIN,
            math.floor(round(upper, 2)) if math.isfinite(upper) else cp_model.INT_MAX,
        )
    priced = np.flatnonzero(matrix.costs)
    price_factor = math.lcm(factor, finest * Fraction(str(request.resolution)).denominator)
    model.minimize(expression("the objective", priced, matrix.costs[priced], price_factor))

    def found(solution: Any) -> None:
        matrix.load((np.array([solution.value(column) for column in columns]) / scales).tolist())
        request.on_solution()

    outcome = run_cpsat(
        model,
        request.effort,
        found,
        lambda dual: request.on_bound(dual / price_factor + matrix.offset),
        request.on_nodes,
    )
    return not outcome.is_infeasible
