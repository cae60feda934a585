"""Sums that several rows of the MILP share."""

from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo

from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Approach, Haul, first_deficit
from agvshop.runtime.problem.problem import Problem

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


def way(f: Formulation, step: int, choice: Approach) -> Expression:
    return f.model.way[f.way_index(step, choice)]


def haul(f: Formulation, step: int, choice: Haul) -> Expression:
    return f.model.haul[f.haul_index(step, choice)] if len(f.problem.kinds) > 1 else leg(f, step, *choice[:2])


def over_trip_legs(f: Formulation, step: int, weight: Callable[[int, int], float]) -> Expression:
    """The weight of the step's trip, or 0 if it needs none."""
    return sum(w * leg(f, step, a, b) for a, b in f.network.legs.get(step, ()) if (w := weight(a, b) + 0))


def over_ways(f: Formulation, step: int, weight: Callable[[Approach], float]) -> Expression:
    """The weight of the way by which the trip's vehicle comes."""
    return sum(w * way(f, step, choice) for choice in f.network.ways(step) if (w := weight(choice) + 0))


def way_time(f: Formulation, step: int, ticks: Callable[[Approach, Problem], int]) -> Expression:
    return over_ways(f, step, lambda choice: f.time(ticks(choice, f.problem)))


def haul_time(f: Formulation, step: int, ticks: Callable[[Haul, Problem], int] = Haul.time) -> Expression:
    """Some time of the step's loaded move, or 0 if it needs none."""
    choices = f.network.hauls(step) if step in f.network.legs else ()
    return sum(f.time(time) * haul(f, step, choice) for choice in choices if (time := ticks(choice, f.problem)))


def driving(f: Formulation) -> Expression:
    return sum(way_time(f, step, Approach.driving) + haul_time(f, step, Haul.driving) for step in f.network.legs)


def battery_spent(f: Formulation, step: int) -> Expression:
    """By the trip, and by the part of the way to it that is driven on the same charge."""
    return way_time(f, step, Approach.battery_spent) + haul_time(f, step, Haul.battery_spent)


def battery(f: Formulation, step: int) -> Expression:
    """That of the trip's vehicle."""
    if len(f.problem.kinds) == 1:
        return f.time(f.largest_battery)
    return by_kind(f, f.model.carries, step, lambda kind: f.time(f.problem.kinds[kind].battery or 0))


def by_kind(f: Formulation, variable: Any, step: int, weight: Callable[[int], float]) -> Expression:
    """The weight of the kind of whichever vehicle the variable picks."""
    weights = {vehicle: weight(f.problem.kind_of[vehicle - 1]) + 0 for vehicle in f.model.VEHICLES}
    return sum(w * variable[(*f.keys[step], vehicle)] for vehicle, w in weights.items() if w)


def load(f: Formulation, machine: int) -> Expression:
    steps = f.problem.eligible[machine]
    return sum(f.time(f.problem.steps[step].times[machine]) * assigned(f, step, machine) for step in steps)


def over_vehicles(f: Formulation, variable: Any, step: int) -> Expression:
    return sum(variable[(*f.keys[step], vehicle)] for vehicle in f.model.VEHICLES)


def comes_from(f: Formulation, step: int, source: int) -> Expression:
    return over_ways(f, step, lambda choice: choice.source == source)


def first_deficit_of(f: Formulation, step: int) -> Expression:
    """What the battery lacks at the start, if this is its vehicle's first trip."""
    return by_kind(f, f.model.first, step, lambda kind: f.time(first_deficit(f.problem, kind)))
