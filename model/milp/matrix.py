"""A linear Pyomo model as plain arrays.

Pyomo's own compiler would do this, but it imports most of SciPy, which costs every solve a second.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from agvshop.domain.errors import InputError
from agvshop.domain.values import THOUSAND
from agvshop.model.milp.components import require_known_components, require_plain_domain


class Matrix:
    """Minimise costs x + offset, with lower <= rows x <= upper. The rows are compressed, and begin at `starts`."""

    def __init__(self, model: Any) -> None:
        require_known_components(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model needs one active objective, but has {len(objectives)}")
        objective = _linear(objectives[0], objectives[0].expr)
        terms, coefficients, starts, sides = list(objective.linear_vars), [], [0], []
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        for constraint in self.rows:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            row = _linear(constraint, body)
            terms += row.linear_vars
            coefficients += row.linear_coefs
            starts.append(len(coefficients))
            sides.append((-np.inf if lower is None else lower, np.inf if upper is None else upper, row.constant))

        self.variables = _in_order(terms)
        for variable in self.variables:
            require_plain_domain(variable)
        column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        columns = np.array([column_of[id(variable)] for variable in terms], np.int32)
        priced, self.columns = np.split(columns, [len(objective.linear_vars)])
        self.coefficients, self.starts = np.array(coefficients, float), np.array(starts, np.int32)
        lower, upper, constants = np.array(sides, float).reshape(-1, 3).T
        self.lower, self.upper = lower - constants, upper - constants
        sign = 1 if objectives[0].is_minimizing() else -1
        self.costs, self.offset = np.zeros(len(self.variables)), sign * float(objective.constant)
        self.costs[priced] = sign * np.array(objective.linear_coefs, float)

    def terms_of(self, row: int) -> tuple[Any, Any]:
        """Its columns and their coefficients."""
        span = slice(self.starts[row], self.starts[row + 1])
        return self.columns[span], self.coefficients[span]

    @property
    def grain(self) -> float:
        """The greatest common divisor of its numbers, or 0 if they have more than three decimals."""
        numbers = THOUSAND * np.concatenate([self.coefficients, self.costs, self.lower, self.upper])
        numbers = numbers[np.abs(numbers) < 2**53]
        if not np.allclose(numbers, np.rint(numbers), rtol=0, atol=1e-6):
            return 0
        return int(np.gcd.reduce(np.rint(numbers).astype(np.int64))) / THOUSAND

    def load(self, values: Iterable[float]) -> None:
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)


def _linear(component: Any, expression: Any) -> Any:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise InputError(f"HiGHS and CP-SAT need a linear model, but {component.name} is not linear")
    if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
        raise InputError(f"{component.name} has a number that is not finite")
    return form


def _in_order(terms: list[Any]) -> list[Any]:
    """Each variable once, with those of one component side by side."""
    used = {id(variable): variable for variable in terms}
    components = {id(variable.parent_component()): variable.parent_component() for variable in used.values()}
    return [variable for component in components.values() for variable in component.values() if id(variable) in used]
