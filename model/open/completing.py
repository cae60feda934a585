"""With the decisions fixed, what is left of a model is easy. That completes a start, and tidies an answer."""

import time
from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from agvshop.domain.values import THOUSAND
from agvshop.model.milp.highs import highs_of
from agvshop.model.milp.matrix import Matrix
from agvshop.model.milp.values import set_values
from agvshop.model.milp.variables import Formulation
from agvshop.runtime.findings import Effort
from agvshop.runtime.plan import Plan
from agvshop.runtime.timing import earliest_times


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
