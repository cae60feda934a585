"""A solver that is not given a part of the model would prove something about another model."""

from typing import Any

import pyomo.environ as pyo

from agvshop.domain.errors import InputError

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
