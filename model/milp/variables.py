"""The MILP's sets and variables. Indices are the shop's own names, and times are in its own units."""

import pyomo.environ as pyo

from agvshop.model.trips import TripNetwork
from agvshop.model.windows import time_windows
from agvshop.runtime.problem import Problem

Key = tuple[str, int]


class Formulation:
    """A Pyomo model, and the translation between its indices and the problem's numbers."""

    def __init__(self, problem: Problem, horizon: int, tick: float | None = None) -> None:
        """With `tick`, times count in another unit, in which a tick is that long."""
        self.problem, self.horizon = problem, horizon
        self.windows = time_windows(problem)
        self.network = TripNetwork(problem, self.windows, horizon)
        self.keys: list[Key] = [(problem.shop.jobs[step.job].name, step.number) for step in problem.steps]
        self.names = problem.places
        self.tick = tick
        self.model = pyo.ConcreteModel("agvshop")
        self.rivals = self._rivals()
        self._add_machine_variables()
        self._add_vehicle_variables()

    def time(self, ticks: int) -> float:
        return self.problem.to_time(ticks) if self.tick is None else ticks * self.tick

    def _rivals(self) -> dict[tuple[int, int], list[int]]:
        """Pairs of operations of different jobs, with the machines on which they could meet."""
        rivals: dict[tuple[int, int], list[int]] = {}
        for machine, steps in enumerate(self.problem.eligible):
            for position, i in enumerate(steps):
                for j in steps[position + 1 :]:
                    if self.problem.steps[i].job != self.problem.steps[j].job:
                        rivals.setdefault((i, j), []).append(machine)
        return rivals

    def _add_machine_variables(self) -> None:
        m, problem, keys, names, windows = self.model, self.problem, self.keys, self.names, self.windows
        m.STEPS = pyo.Set(initialize=keys, dimen=2)
        m.OPTIONS = pyo.Set(
            initialize=[(*key, names[p]) for key, step in zip(keys, problem.steps, strict=True) for p in step.times],
            dimen=3,
        )
        m.makespan = pyo.Var(bounds=(0, self.time(self.horizon)))
        m.assigned = pyo.Var(m.OPTIONS, domain=pyo.Binary)
        legs = [(*key, names[a], names[b]) for step, key in enumerate(keys) for a, b in problem.legs(step)]
        m.leg = pyo.Var(legs, bounds=(0, 1))
        m.before = pyo.Var([keys[i] + keys[j] for i, j in self.rivals], domain=pyo.Binary)
        m.pickup, m.start, m.end = (pyo.Var(m.STEPS, domain=pyo.NonNegativeReals) for _ in range(3))
        for step, key in enumerate(keys):
            m.pickup[key].setub(self.time(self.horizon - windows.after_pickup(problem, step)))
            m.start[key].bounds = self.time(self.earliest_start(step)), self.time(self.latest_start(step))
            m.end[key].setub(self.time(self.latest_end(step)))

    def _add_vehicle_variables(self) -> None:
        m, problem, keys, names, network = self.model, self.problem, self.keys, self.names, self.network
        m.TRIPS = pyo.Set(initialize=[keys[step] for step in network.legs], dimen=2)
        m.VEHICLES = pyo.RangeSet(min(problem.vehicles, max(1, len(network.legs))))
        m.carries = pyo.Var(m.TRIPS, m.VEHICLES, domain=pyo.Binary)
        m.first = pyo.Var(m.TRIPS, m.VEHICLES, domain=pyo.Binary)
        m.follows = pyo.Var([keys[i] + keys[j] for i, j in network.arcs], domain=pyo.Binary)
        m.last = pyo.Var([(*keys[s], names[p]) for s in network.legs for p in problem.steps[s].times], bounds=(0, 1))
        m.opens_epoch = pyo.Var(m.TRIPS, domain=pyo.Binary, bounds=(0, int(problem.battery is not None)))
        ways = [(*keys[s], names[a], names[b], int(c)) for s in network.legs for a, b, c in network.ways(s)]
        m.way = pyo.Var(ways, bounds=(0, 1))
        m.released = pyo.Var(m.TRIPS, bounds=(0, self.time(self.horizon)))
        m.detour = pyo.Var(m.TRIPS, bounds=(0, self.time(self.horizon)))
        m.battery_used = pyo.Var(m.TRIPS, bounds=(0, self.time(problem.battery or 0)))
        m.rank = pyo.Var(m.TRIPS, bounds=(0, len(network.legs)))

    def earliest_start(self, step: int) -> int:
        return min(self.windows.heads[step].values())

    def latest_start(self, step: int) -> int:
        return self.horizon - self.windows.after_start(self.problem, step)

    def latest_end(self, step: int) -> int:
        return self.horizon - min(self.windows.tails[step].values())
