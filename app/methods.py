"""The names of the methods."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import agvshop
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.runtime.run import Solver

CLASSES = {"hybrid": "Hybrid", "hgwoa": "Hgwoa", "ga": "Ga", "pso": "Pso", "de": "De", "milp": "Milp", "cpsat": "CpSat"}


def _class_of(name: str) -> Any:
    if name.lower() not in CLASSES:
        hint = suggestion(name, CLASSES)
        raise InputError(f"there is no method {quoted(name)}{hint}; choose from {', '.join(CLASSES)}")
    return getattr(agvshop, CLASSES[name.lower()])


def defaults_of(name: str) -> dict[str, Any]:
    return {field.name: field.default for field in dataclasses.fields(_class_of(name))}


def make_solver(name: str, settings: Mapping[str, Any]) -> Solver:
    defaults = defaults_of(name)
    for setting, value in settings.items():
        if setting not in defaults:
            raise InputError(f"{name} has no setting {quoted(setting)}; it has {', '.join(defaults)}")
        if isinstance(defaults[setting], bool) and not isinstance(value, bool):
            raise InputError(f"{setting} must be true or false, not {quoted(value)}")
    solver: Solver = _class_of(name)(**settings)
    return solver


def as_solver(method: str | Solver) -> Solver:
    if isinstance(method, str):
        return make_solver(method, {})
    if isinstance(method, type) or not hasattr(method, "name") or not hasattr(method, "solve"):
        raise InputError(f"a method is a name, or an object with `name` and `solve(run)`, not {quoted(method)}")
    return method
