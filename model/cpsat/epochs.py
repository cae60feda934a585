"""Rules (10) and (11) beside the order of each two trips: each trip has an epoch, and the horizon says how many fit."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.machines import MachineModel
from agvshop.runtime.plan import Plan, trips_of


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
