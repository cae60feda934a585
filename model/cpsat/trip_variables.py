"""The variables of the trips in CP-SAT, which the routes and the batteries share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntVar

from agvshop.model.trips import Approach, Haul
from agvshop.runtime.problem import Problem


class TripVariables(NamedTuple):
    """The variables of one possible trip. With one kind of vehicle, those by kind are shared with others."""

    needed: IntVar
    first: IntVar
    last: IntVar
    by: dict[int, IntVar]  # kind
    first_by: dict[int, IntVar]
    last_at: dict[int, IntVar]
    ways: dict[Approach, IntVar]
    hauls: dict[Haul, IntVar]
    comes_from: dict[int, IntVar]
    approach: IntVar  # apart from `by_use`
    by_use: IntVar  # what its charge takes beyond the charge time
    departure: IntVar  # the latest time at which the vehicle can set out for it
    busy: IntVar


def total(problem: Problem, choices: dict[Any, IntVar], weight: Callable[[Any, Problem], int]) -> Any:
    """The weight of whichever way or haul is chosen."""
    return sum(weight(choice, problem) * literal for choice, literal in choices.items())


def driving(problem: Problem, trips: Iterable[TripVariables]) -> Any:
    return sum(total(problem, trip.ways, Approach.driving) + total(problem, trip.hauls, Haul.driving) for trip in trips)
