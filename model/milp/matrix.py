"""What any solver of a linear Pyomo model is asked, and that model as plain arrays."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from agvshop.domain.errors import InputError, SolverError
from agvshop.domain.values import THOUSAND
from agvshop.runtime.run.findings import Effort

PASSED_ON = (pyo.Constraint, pyo.Objective, pyo.Block)
DEMAND_NOTHING = (pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix)
ALREADY_DONE = (pyo.BuildAction, pyo.BuildCheck)


def require_known_components(model: Any, *also_passed_on: type) -> None:
    for component in model.component_objects(active=True):
        if component.ctype in (*PASSED_ON, *DEMAND_NOTHING, *ALREADY_DONE, *also_passed_on):
            continue
        if not component.is_indexed() or any(getattr(part, "active", True) for part in component.values()):
            raise InputError(
                f"the {component.ctype.__name__} {component.name} cannot be passed to the solver; state it as "
                'linear constraints, for example with pyo.TransformationFactory("gdp.bigm") for a disjunction'
            )


def require_plain_domain(variable: Any) -> None:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"the domain of the variable {variable.name} must be a range of real or whole numbers")


# A linear Pyomo model as plain arrays.
# Pyomo's own compiler would do this, but it imports most of SciPy, which costs every solve a second.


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


class UnboundedError(SolverError):
    """The model has solutions, and its objective has no limit."""


class Request(NamedTuple):
    model: Any  # It minimises.
    effort: Effort
    resolution: float  # objective values lie this far apart
    has_start: bool  # whether the variables hold a solution to start from
    on_solution: Callable[[], None]  # called while the variables hold a new solution
    on_bound: Callable[[float], None]
    tick: float = 1  # times lie this far apart
    is_proof: bool = False  # The model is unlikely to have any solution.
    on_nodes: Callable[[int], None] = lambda _: None
