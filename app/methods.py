"""The names of the methods."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import agvshop
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.runtime.run.run import Solver

AnyMethod = str | Solver | Callable[[Any], object]
CLASSES = {
    "hybrid": "Hybrid",
    "hgwoa": "Hgwoa",
    "ga": "Ga",
    "pso": "Pso",
    "de": "De",
    "dispatch": "Dispatch",
    "milp": "Milp",
    "cpsat": "CpSat",
    "nsga2": "Nsga2",
    "moead": "Moead",
}


def _class_of(name: str) -> Any:
    if name.lower() not in CLASSES:
        hint = suggestion(name, CLASSES)
        raise InputError(f"there is no method {quoted(name)}{hint}; choose from {', '.join(CLASSES)}")
    return getattr(agvshop, CLASSES[name.lower()])


def defaults_of(name: str) -> dict[str, Any]:
    """Its settings, and then any tuned numbers, whose names have a point in them."""
    kind = _class_of(name)
    settings = {field.name: field.default for field in dataclasses.fields(kind) if field.name != "tuning"}
    return settings | getattr(kind, "tuned_numbers", dict)()


def make_solver(name: str, settings: Mapping[str, Any]) -> Solver:
    defaults = defaults_of(name)
    for setting, value in settings.items():
        if setting not in defaults:
            plain = ", ".join(key for key in defaults if "." not in key)
            raise InputError(f"{name} has no setting {quoted(setting)}{suggestion(setting, defaults)}; it has {plain}")
        if isinstance(defaults[setting], bool) and not isinstance(value, bool):
            raise InputError(f"{setting} must be true or false, not {quoted(value)}")
    tuning = {key: value for key, value in settings.items() if "." in key}
    plain_settings = {key: value for key, value in settings.items() if key not in tuning}
    solver: Solver = _class_of(name)(**plain_settings, **({"tuning": tuning} if tuning else {}))
    return solver


def as_solver(method: AnyMethod) -> Solver:
    if isinstance(method, str):
        return make_solver(method, {})
    if _is_change_of_model(method):
        return agvshop.ChangedMilp(method)  # type: ignore[arg-type]
    if isinstance(method, type) or not hasattr(method, "name") or not hasattr(method, "solve"):
        raise InputError(
            "a method is a name, an object with `name` and `solve(run)` such as agvshop.Policy(act), "
            f"or a function that changes a MilpModel; not {quoted(method)}"
        )
    return method  # type: ignore[return-value]


def _is_change_of_model(method: object) -> bool:
    if not (inspect.isroutine(method) or isinstance(method, partial)):
        return False
    try:
        inspect.signature(method).bind("the model")
    except (TypeError, ValueError):
        return False
    return True
