"""The MILP's sets and variables. Indices are the shop's own names, and times are in its own units."""

from typing import Any

import pyomo.environ as pyo

from agvshop.model.trips import Approach, Haul, TripNetwork
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import time_windows

Key = tuple[str, int]


class Formulation:
    """A Pyomo model, and the translation between its indices and the problem's numbers."""

    def __init__(self, problem: Problem, horizon: int, tick: float | None = None, has_chains: bool = True) -> None:
        """With `tick`, times count in another unit, in which a tick is that long.

        Chains say which trip of a vehicle comes directly after which. Mixed fleets and several chargers need them.
        """
        self.problem, self.horizon, self.has_chains = problem, horizon, has_chains
        self.has_epochs = bool(problem.chargers) and not has_chains  # the batteries' rows beside pairs
        self.windows = time_windows(problem)
        self.network = TripNetwork(problem, self.windows, horizon)
        self.keys: list[Key] = [(problem.shop.jobs[step.job].name, step.number) for step in problem.steps]
        self.names = problem.places
        self.tick = tick
        self.model = pyo.ConcreteModel("agvshop")
        self.objective: Any = None
        self.rivals = self._rivals()
        self._add_machine_variables()
        self._add_vehicle_variables()
        if has_chains:
            self._add_chain_variables()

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
            for place, time in problem.steps[step].times.items():
                if windows.heads[step][place] + time + windows.tails[step][place] > self.horizon:
                    m.assigned[(*key, names[place])].setub(0)
            m.start[key].bounds = self.time(self.earliest_start(step)), self.time(self.latest_start(step))
            m.end[key].setub(self.time(self.latest_end(step)))

    def _add_vehicle_variables(self) -> None:
        m, problem, trips = self.model, self.problem, self.network.legs
        m.TRIPS = pyo.Set(initialize=[self.keys[step] for step in trips], dimen=2)
        m.VEHICLES = pyo.RangeSet(
            problem.vehicles if len(problem.kinds) > 1 else min(problem.vehicles, max(1, len(trips)))
        )
        m.carries = pyo.Var(m.TRIPS, m.VEHICLES, domain=pyo.Binary)

    def _add_chain_variables(self) -> None:
        m, problem, keys, names, network = self.model, self.problem, self.keys, self.names, self.network
        is_mixed, has_battery = len(problem.kinds) > 1, bool(problem.chargers)
        m.first = pyo.Var(m.TRIPS, m.VEHICLES, domain=pyo.Binary)
        m.follows = pyo.Var([keys[i] + keys[j] for i, j in network.arcs], domain=pyo.Binary)
        m.last = pyo.Var([(*keys[s], names[p]) for s in network.legs for p in problem.steps[s].times], bounds=(0, 1))
        m.opens_epoch = pyo.Var(m.TRIPS, domain=pyo.Binary, bounds=(0, int(has_battery)))
        # The binaries above leave a way no freedom, but for which of several chargers it takes.
        ways = [self.way_index(step, way) for step in network.legs for way in network.ways(step)]
        m.way = pyo.Var(ways, bounds=(0, 1), domain=pyo.Binary if len(problem.chargers) > 1 else pyo.Reals)
        if is_mixed:
            m.haul = pyo.Var(
                [self.haul_index(s, haul) for s in network.legs for haul in network.hauls(s)], bounds=(0, 1)
            )
        m.released = pyo.Var(m.TRIPS, bounds=(0, self.time(self.horizon)))
        m.detour = pyo.Var(m.TRIPS, bounds=(0, self.time(self.horizon)))
        m.battery_used = pyo.Var(m.TRIPS, bounds=(0, self.time(self.largest_battery)))
        m.rank = pyo.Var(m.TRIPS, bounds=(0, len(network.legs)))

    def way_index(self, step: int, way: Approach) -> tuple[str | int, ...]:
        """Chargers and kinds count from 1. The kind is left out where there is only one."""
        charger, kind = (
            0 if way.charger is None else way.charger + 1,
            ([way.kind + 1] if len(self.problem.kinds) > 1 else []),
        )
        return (*self.keys[step], self.names[way.source], self.names[way.origin], charger, *kind)

    def haul_index(self, step: int, haul: Haul) -> tuple[str | int, ...]:
        return (*self.keys[step], self.names[haul.origin], self.names[haul.target], haul.kind + 1)

    @property
    def largest_battery(self) -> int:
        return max((kind.battery or 0 for kind in self.problem.kinds), default=0)

    @property
    def resolution(self) -> float:
        """What one of the problem's units of cost is in the model's objective."""
        return self.problem.costs.to_value(1) if self.tick is None else self.tick

    @property
    def pair_block(self) -> Any:
        """Where the order between each two trips is, if anywhere. Beside chains, it is one of the cuts."""
        return self.model.find_component("cuts.pairs") if self.has_chains else self.model

    def earliest_pickup(self, step: int, origin: int) -> int:
        soonest = self.windows.earliest_pickup(self.problem, step)
        if (previous := self.problem.steps[step].previous) is None:
            return soonest
        before = self.problem.steps[previous]
        return max(soonest, self.windows.heads[previous][origin] + before.times[origin] + before.wait)

    def earliest_start(self, step: int) -> int:
        return min(self.windows.heads[step].values())

    def latest_start(self, step: int) -> int:
        return self.horizon - self.windows.after_start(self.problem, step)

    def latest_end(self, step: int) -> int:
        return self.horizon - min(self.windows.tails[step].values())
