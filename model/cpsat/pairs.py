"""The fleet as an order between each two trips of one vehicle, which CP-SAT searches far faster than circuits.

The rows hold in every shop, since they take the quickest paths. `model/stages.py` says where they are exact.
"""

from itertools import combinations
from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.epochs import EpochModel
from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.trips import quickest_paths
from agvshop.runtime.plan import Plan, Times


class PairModel:
    def __init__(self, machines: MachineModel) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        steps, vehicles = range(len(self.problem.steps)), range(self.problem.vehicles)
        self.carries = [[machines.boolean() for _ in vehicles] for _ in steps]
        self.before: dict[tuple[int, int], IntVar] = {}
        self.paths = quickest_paths(self.problem)
        self.epochs = EpochModel(machines) if self.problem.chargers else None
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
            (self.paths[place][origin], [order, is_place, is_origin])
            for place, is_place in machines.chosen[early].items()
            for origin, is_origin in origins.items()
        ]
        least = min(drive for drive, _ in drives)
        drives = [(least, [order]), *(item for item in drives if item[0] > least)]
        for drive, conditions in drives:
            self.model.add(machines.pickups[late] >= machines.deliveries[early] + drive).only_enforce_if(conditions)
        if self.epochs is not None:
            self.epochs.add_order(early, late, order, drives)
        return order

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        routes = sorted(filter(None, plan.routes), key=min)
        where = {step: (vehicle, rank) for vehicle, route in enumerate(routes) for rank, step in enumerate(route)}
        values: dict[IntVar, int] = {}
        for step, literals in enumerate(self.carries):
            values |= {literal: step in where and where[step][0] == vehicle for vehicle, literal in enumerate(literals)}
        for (i, j), literal in self.before.items():
            values[literal] = i in where and j in where and where[i][0] == where[j][0] and where[i] < where[j]
        return values | ({} if self.epochs is None else self.epochs.hint(plan))

    def plan(self, solution: Any) -> Plan:
        in_order = sorted(range(len(self.carries)), key=lambda step: solution.value(self.machines.pickups[step]))
        vehicles = range(self.problem.vehicles)
        routes = [[step for step in in_order if solution.value(self.carries[step][vehicle])] for vehicle in vehicles]
        charges = {} if self.epochs is None else self.epochs.charges(solution, routes)
        return self.machines.plan(solution)._replace(routes=routes, charges=charges)
