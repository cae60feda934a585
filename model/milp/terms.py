"""Sums that several rows of the MILP share."""

from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo

from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Way

Expression = Any


def add_rows(model: Any, name: str, rows: Mapping[Any, Expression]) -> None:
    """Add rows as one named component. Those that hold no variable, and are simply true, are left out."""
    kept = {index: row for index, row in rows.items() if row is not True}
    model.add_component(name, pyo.Constraint(list(kept), rule=kept) if kept else pyo.ConstraintList())


def assigned(f: Formulation, step: int, place: int) -> Expression:
    return f.model.assigned[(*f.keys[step], f.names[place])]


def last_at(f: Formulation, step: int, place: int) -> Expression:
    return f.model.last[(*f.keys[step], f.names[place])]


def follows(f: Formulation, i: int, j: int) -> Expression:
    return f.model.follows[f.keys[i] + f.keys[j]]


def leg(f: Formulation, step: int, origin: int, target: int) -> Expression:
    return f.model.leg[(*f.keys[step], f.names[origin], f.names[target])]


def way(f: Formulation, step: int, choice: Way) -> Expression:
    return f.model.way[(*f.keys[step], f.names[choice.source], f.names[choice.origin], int(choice.charges))]


def over_trip_legs(f: Formulation, step: int, weight: Callable[[int, int], float]) -> Expression:
    """The weight of the step's trip, or 0 if it needs none."""
    return sum(w * leg(f, step, a, b) for a, b in f.network.legs.get(step, ()) if (w := weight(a, b) + 0))


def over_ways(f: Formulation, step: int, weight: Callable[[Way], float]) -> Expression:
    """The weight of the way by which the trip's vehicle comes."""
    return sum(w * way(f, step, choice) for choice in f.network.ways(step) if (w := weight(choice) + 0))


def loaded_time(f: Formulation, step: int) -> Expression:
    return over_trip_legs(f, step, lambda a, b: f.time(f.problem.travel[a][b]))


def over_vehicles(f: Formulation, variable: Any, step: int) -> Expression:
    return sum(variable[(*f.keys[step], vehicle)] for vehicle in f.model.VEHICLES)


def comes_from(f: Formulation, step: int, source: int) -> Expression:
    return over_ways(f, step, lambda choice: choice.source == source)
