"""Jobs and machines in CP-SAT, with trips as mere time lags. Alone, this is the unlimited-fleet relaxation."""

from typing import Any

from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from agvshop.model.windows import Windows
from agvshop.runtime.plan import Plan, Times, origin_of
from agvshop.runtime.problem import Problem


class MachineModel:
    def __init__(self, problem: Problem, windows: Windows, horizon: int) -> None:
        self.problem, self.windows, self.horizon = problem, windows, horizon
        self.model = CpModel()
        self.makespan = self.integer(0, horizon)
        self.chosen: list[dict[int, IntVar]] = []
        self.legs: list[dict[tuple[int, int], IntVar]] = []
        self.pickups: list[IntVar] = []
        self.loaded: list[IntVar] = []
        self.deliveries: list[IntVar] = []
        self.starts: list[IntVar] = []
        self.durations: list[IntVar] = []
        self.ends: list[IntVar] = []
        for step in range(len(problem.steps)):
            self._add_choices(step)
            self._add_times(step)
        for machine, steps in enumerate(problem.eligible):
            if steps:
                self._add_machine(machine, steps)
        self.model.minimize(self.makespan)

    def boolean(self) -> IntVar:
        return self.model.new_bool_var("")

    def integer(self, least: int, most: int) -> IntVar:
        return self.model.new_int_var(least, max(least, most), "")

    def weighted(self, choices: dict[Any, IntVar], weights: dict[Any, int], *, optional: bool = False) -> IntVar:
        """A variable equal to the weight of the one choice that is made; if `optional` and none is, to 0."""
        total = self.model.new_int_var_from_domain(Domain.from_values([*weights.values(), *[0] * optional]), "")
        # The sum serves the linear relaxation, and the implications serve propagation.
        self.model.add(total == sum(weight * choices[key] for key, weight in weights.items()))
        for key, weight in weights.items():
            self.model.add(total == weight).only_enforce_if(choices[key])
        return total

    def _add_choices(self, step: int) -> None:
        problem, model = self.problem, self.model
        chosen = {place: self.boolean() for place in problem.steps[step].times}
        model.add_exactly_one(chosen.values())
        origins = problem.origins(step)
        if len(origins) == 1:
            legs = {(origins[0], target): literal for target, literal in chosen.items()}
        else:
            legs = {leg: self.boolean() for leg in problem.legs(step)}
            for origin, literal in self.chosen[-1].items():
                model.add_exactly_one([~literal, *(legs[origin, target] for target in chosen)])
            for target, literal in chosen.items():
                model.add_exactly_one([~literal, *(legs[origin, target] for origin in origins)])
        self.chosen.append(chosen)
        self.legs.append(legs)

    def _add_times(self, index: int) -> None:
        problem, model, windows = self.problem, self.model, self.windows
        step, legs = problem.steps[index], self.legs[index]
        earliest, latest = min(windows.heads[index].values()), self.horizon - windows.after_start(problem, index)
        pickup = self.integer(
            windows.earliest_pickup(problem, index), self.horizon - windows.after_pickup(problem, index)
        )
        delivery, start = self.integer(earliest, latest), self.integer(earliest, latest)
        end = self.integer(earliest, self.horizon - min(windows.tails[index].values()))
        loaded = self.weighted(legs, {(a, b): problem.travel[a][b] for a, b in legs})
        duration = self.weighted(self.chosen[index], dict(step.times))
        model.add(delivery == pickup + loaded)
        model.add(start >= delivery)
        model.add(end == start + duration)
        if not step.is_first:
            model.add(pickup >= self.ends[-1])
        if step.is_last:
            model.add(self.makespan >= end)
        self.pickups.append(pickup)
        self.loaded.append(loaded)
        self.deliveries.append(delivery)
        self.starts.append(start)
        self.durations.append(duration)
        self.ends.append(end)

    def _add_machine(self, machine: int, steps: list[int]) -> None:
        times = {step: self.problem.steps[step].times[machine] for step in steps}
        self.model.add_no_overlap(
            self.model.new_optional_fixed_size_interval_var(self.starts[step], time, self.chosen[step][machine], "")
            for step, time in times.items()
        )
        # Redundant, but it gives the linear relaxation the machine's load.
        load = sum(time * self.chosen[step][machine] for step, time in times.items())
        self.model.add(load + self.windows.margin(machine, steps) <= self.makespan)

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        """A value for every variable: CP-SAT relies on a hint only if it is complete."""
        values = {self.makespan: times.makespan}
        for step, place in enumerate(plan.places):
            origin = origin_of(self.problem, plan.places, step)
            loaded, duration = self.problem.travel[origin][place], self.problem.steps[step].times[place]
            values |= {literal: other == place for other, literal in self.chosen[step].items()}
            values |= {literal: leg == (origin, place) for leg, literal in self.legs[step].items()}
            values |= {
                self.pickups[step]: times.pickups[step],
                self.loaded[step]: loaded,
                self.deliveries[step]: times.pickups[step] + loaded,
                self.starts[step]: times.starts[step],
                self.durations[step]: duration,
                self.ends[step]: times.starts[step] + duration,
            }
        return values

    def places_and_starts(self, solution: Any) -> tuple[list[int], list[int]]:
        places = [next(place for place, literal in chosen.items() if solution.value(literal)) for chosen in self.chosen]
        return places, [solution.value(start) for start in self.starts]
