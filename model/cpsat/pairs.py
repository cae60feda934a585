"""The fleet as an order between each two trips of one vehicle, which CP-SAT searches far faster than circuits.

That is exact only if no detour is ever quicker than the direct way, and nothing needs to charge.
`suits` checks this on the shop's own matrix; any other shop gets the circuits.
"""

from itertools import combinations
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import IntVar

from agvshop.domain.rules import Rule
from agvshop.model.cpsat.machines import MachineModel
from agvshop.runtime.plan import Plan, Times
from agvshop.runtime.problem import Problem

SUPPORTS = frozenset({Rule.ASSEMBLIES, Rule.CREWS, Rule.WAITS})
MAX_PAIRED_VEHICLES = 3  # More would bring back too much symmetry.


def suits(problem: Problem) -> bool:
    if (
        not problem.rules <= SUPPORTS
        or problem.chargers
        or problem.vehicles > MAX_PAIRED_VEHICLES
        or problem.leg_count > 12 * len(problem.steps)
    ):
        return False
    travel = np.array(problem.travel)
    # Trips that take no time could not be put in order by their times.
    all_take_time = np.count_nonzero(travel) == travel.size - len(travel)
    return all_take_time and all((travel <= travel[:, [via]] + travel[[via], :]).all() for via in range(len(travel)))


class PairModel:
    def __init__(self, machines: MachineModel) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        steps, vehicles = range(len(self.problem.steps)), range(self.problem.vehicles)
        self.carries = [[machines.boolean() for _ in vehicles] for _ in steps]
        self.before: dict[tuple[int, int], IntVar] = {}
        for step in steps:
            self._add_trip(step)
        for vehicle in vehicles:
            self.model.add_no_overlap(
                self.model.new_optional_interval_var(
                    machines.pickups[s], machines.loaded[s], machines.deliveries[s], self.carries[s][vehicle], ""
                )
                for s in steps
            )
        for i, j in combinations(steps, 2):
            self._add_pair(i, j)

    def _add_trip(self, step: int) -> None:
        legs = self.machines.legs[step]
        self.model.add_exactly_one([*self.carries[step], *(literal for (a, b), literal in legs.items() if a == b)])
        if step == 0:  # Vehicles are alike, so the first can make this trip.
            self.model.add(sum(self.carries[0][1:]) == 0)

    def _add_pair(self, i: int, j: int) -> None:
        same_job = self.problem.steps[i].job == self.problem.steps[j].job
        orders = [self._add_order(*pair) for pair in ([(i, j)] if same_job else [(i, j), (j, i)])]
        for ours, theirs in zip(self.carries[i], self.carries[j], strict=True):
            self.model.add_bool_or([~ours, ~theirs, *orders])
            for order in orders:
                self.model.add_bool_or([~order, ~ours, theirs])
        for order in orders:
            self.model.add_bool_or([~order, *self.carries[i]])

    def _add_order(self, early: int, late: int) -> IntVar:
        machines, problem = self.machines, self.problem
        order = self.before[early, late] = machines.boolean()
        previous = problem.steps[late].previous
        origins: dict[int, Any] = (
            dict.fromkeys(problem.origins(late), True) if previous is None else machines.chosen[previous]
        )
        drives = [
            (problem.travel[place][origin], [order, is_place, is_origin])
            for place, is_place in machines.chosen[early].items()
            for origin, is_origin in origins.items()
        ]
        least = min(drive for drive, _ in drives)
        for drive, conditions in [(least, [order]), *(item for item in drives if item[0] > least)]:
            self.model.add(machines.pickups[late] >= machines.deliveries[early] + drive).only_enforce_if(conditions)
        return order

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        routes = sorted(filter(None, plan.routes), key=min)
        where = {step: (vehicle, rank) for vehicle, route in enumerate(routes) for rank, step in enumerate(route)}
        values: dict[IntVar, int] = {}
        for step, literals in enumerate(self.carries):
            values |= {literal: step in where and where[step][0] == vehicle for vehicle, literal in enumerate(literals)}
        for (i, j), literal in self.before.items():
            values[literal] = i in where and j in where and where[i][0] == where[j][0] and where[i] < where[j]
        return values

    def plan(self, solution: Any) -> Plan:
        in_order = sorted(range(len(self.carries)), key=lambda step: solution.value(self.machines.pickups[step]))
        vehicles = range(self.problem.vehicles)
        routes = [[step for step in in_order if solution.value(self.carries[step][vehicle])] for vehicle in vehicles]
        return self.machines.plan(solution)._replace(routes=routes)
