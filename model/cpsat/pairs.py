"""The fleet as an order between each two trips of one vehicle, which CP-SAT searches far faster than circuits.

The rows hold in every shop, since they take the quickest paths. `model/stages.py` says where they are exact.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.trips import quickest_paths
from agvshop.runtime.plans.plan import Plan, Times, trips_of

# Rules (10) and (11) beside the order of each two trips: each trip has an epoch, and the horizon says how many fit.


class EpochModel:
    """For vehicles that are alike and start full, one charger, and drives that no detour beats."""

    def __init__(self, machines: MachineModel) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        (self.kind,), (self.charger,), steps = self.problem.kinds, self.problem.chargers, len(self.problem.steps)
        self.most_charges = min(steps, machines.horizon // self.kind.charge_time) if self.kind.charge_time else steps
        self.epochs: list[IntVar] = []  # how often the trip's vehicle has charged
        self.has_charged: list[IntVar] = []
        self.used: list[IntVar] = []  # in its epoch, at the delivery
        self.reserves: list[IntVar] = []  # the drive from the delivery to the charger
        self.returns: list[IntVar] = []  # and from there to the pickup
        self.is_apart: dict[tuple[int, int], IntVar] = {}  # in this order, with a charge between
        for step in range(steps):
            self._add_trip(step)

    def _add_trip(self, step: int) -> None:
        machines, model, kind, legs = self.machines, self.model, self.kind, self.machines.legs[step]
        epoch, has_charged = machines.integer(0, self.most_charges), machines.boolean()
        used, loaded = machines.integer(0, kind.battery or 0), machines.loaded[step]
        reserve = machines.weighted(legs, {(a, b): kind.reserve(b) * (a != b) for a, b in legs})
        back = machines.weighted(legs, {(a, b): kind.drives[self.charger][a] * (a != b) for a, b in legs})
        from_start = sum(kind.drives[kind.place][a] * literal for (a, b), literal in legs.items() if a != b)
        model.add(epoch >= 1).only_enforce_if(has_charged)
        model.add(epoch == 0).only_enforce_if(~has_charged)
        model.add(used + reserve <= (kind.battery or 0))
        model.add(used >= from_start + loaded).only_enforce_if(~has_charged)
        model.add(used >= back + loaded).only_enforce_if(has_charged)
        charging = kind.reserve(kind.place) + kind.charge_time * epoch
        model.add(machines.pickups[step] >= charging + back).only_enforce_if(has_charged)
        self.epochs.append(epoch)
        self.has_charged.append(has_charged)
        self.used.append(used)
        self.reserves.append(reserve)
        self.returns.append(back)

    def add_order(self, early: int, late: int, order: IntVar, drives: Sequence[tuple[int, list[Any]]]) -> None:
        """`drives` has each empty drive that there may be between the two, with the literals that bring it about."""
        machines, model = self.machines, self.model
        self.is_apart[early, late] = is_apart = machines.boolean()
        model.add_implication(is_apart, order)
        model.add(self.epochs[late] >= self.epochs[early] + 1).only_enforce_if(is_apart)
        model.add(self.epochs[late] == self.epochs[early]).only_enforce_if([order, ~is_apart])
        by_charger = self.reserves[early] + self.kind.charge_time + self.returns[late]
        model.add(machines.pickups[late] >= machines.deliveries[early] + by_charger).only_enforce_if(is_apart)
        for drive, conditions in drives:
            spent = drive + machines.loaded[late]
            model.add(self.used[late] >= self.used[early] + spent).only_enforce_if([*conditions, ~is_apart])

    def hint(self, plan: Plan) -> dict[IntVar, int]:
        kind = self.kind
        values = dict.fromkeys([*self.epochs, *self.has_charged, *self.used, *self.reserves, *self.returns], 0)
        turns: dict[int, tuple[int, int]] = {}  # each trip's vehicle and epoch
        for trip in trips_of(self.problem, plan):
            step, charges = trip.step, trip.charger is not None
            epoch, used = (
                (0, 0) if trip.previous is None else (turns[trip.previous][1], values[self.used[trip.previous]])
            )
            turns[step] = trip.vehicle, epoch + charges
            values |= {
                self.epochs[step]: epoch + charges,
                self.has_charged[step]: epoch + charges > 0,
                self.used[step]: used * (not charges)
                + kind.last_drive(trip.source, trip.origin, trip.charger)
                + trip.loaded,
                self.reserves[step]: kind.reserve(trip.target),
                self.returns[step]: kind.drives[self.charger][trip.origin],
            }
        for (i, j), literal in self.is_apart.items():
            values[literal] = i in turns and j in turns and turns[i][0] == turns[j][0] and turns[i] < turns[j]
        return values

    def charges(self, solution: Any, routes: Sequence[Sequence[int]]) -> dict[int, int]:
        epochs = [solution.value(epoch) for epoch in self.epochs]
        return {
            step: 0
            for route in routes
            for before, step in zip([None, *route], route, strict=False)
            if epochs[step] > (0 if before is None else epochs[before])
        }


# The fleet as an order between each two trips of one vehicle, which CP-SAT searches far faster than circuits.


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
