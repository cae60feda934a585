"""Operations in CP-SAT: their machines, their times, and what each waits for. Trips are mere time lags here."""

from typing import Any

from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from agvshop.model.windows import Windows
from agvshop.runtime.plan import Plan, Times, origin_of, trips_of
from agvshop.runtime.problem import Problem


class OperationModel:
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
            self._add_operation(step)
            if problem.transport:
                self._add_trip(step)
        self._add_arcs()
        for machine, steps in enumerate(problem.eligible):
            if steps:
                self._add_machine(machine, steps)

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
        origins, previous = problem.origins(step), problem.steps[step].previous
        if not problem.transport:
            legs = {}
        elif previous is None or len(origins) == 1:
            legs = {(origins[0], target): literal for target, literal in chosen.items()}
        else:
            legs = {leg: self.boolean() for leg in problem.legs(step)}
            for origin, literal in self.chosen[previous].items():
                model.add_exactly_one([~literal, *(legs[origin, target] for target in chosen)])
            for target, literal in chosen.items():
                model.add_exactly_one([~literal, *(legs[origin, target] for origin in origins)])
        self.chosen.append(chosen)
        self.legs.append(legs)

    def _add_operation(self, index: int) -> None:
        problem, windows, step = self.problem, self.windows, self.problem.steps[index]
        earliest = min(windows.heads[index].values())
        start = self.integer(earliest, self.horizon - windows.after_start(problem, index))
        end = self.integer(earliest, self.horizon - min(windows.tails[index].values()))
        duration = self.weighted(self.chosen[index], dict(step.times))
        if any(self.may_pause(index, place) for place in step.times):
            self.model.add(end >= start + duration)  # The calendar says by how much.
        else:
            self.model.add(end == start + duration)
        if step.is_last:
            self.model.add(self.makespan >= end + step.wait)
        self.starts.append(start)
        self.durations.append(duration)
        self.ends.append(end)

    def may_pause(self, step: int, place: int) -> bool:
        calendar = self.problem.calendar(step, place)
        return calendar is not None and calendar.pauses

    def _add_trip(self, index: int) -> None:
        """A job's release is in the window of its first pickup, or of its first start."""
        problem, model, windows, legs = self.problem, self.model, self.windows, self.legs[index]
        earliest = windows.earliest_pickup(problem, index)
        pickup = self.integer(earliest, self.horizon - windows.after_pickup(problem, index))
        delivery = self.integer(earliest, self.horizon - windows.after_start(problem, index))
        loaded = self.weighted(legs, {(a, b): problem.carry[a][b] for a, b in legs})
        # In a mixed fleet, this is only the quickest vehicle's time.
        model.add(delivery == pickup + loaded if len(problem.kinds) == 1 else delivery >= pickup + loaded)
        model.add(self.starts[index] >= delivery)
        self.pickups.append(pickup)
        self.loaded.append(loaded)
        self.deliveries.append(delivery)

    def _add_arcs(self) -> None:
        """Each job's own order, rule (17) and rule (19)."""
        problem, model = self.problem, self.model
        for before, after, lag, holds_trip in problem.arcs:
            waiting = self.pickups if holds_trip and problem.transport else self.starts
            model.add(waiting[after] >= self.ends[before] + lag)
        for index, step in enumerate(problem.steps):
            if step.joins is not None:
                for place, literal in self.chosen[index].items():
                    model.add(literal == self.chosen[step.joins][place])

    def _add_machine(self, machine: int, steps: list[int]) -> None:
        times = {step: self.problem.steps[step].times[machine] for step in steps}
        if not self.may_pause(steps[0], machine):  # Otherwise the calendar knows how long each keeps the machine.
            self.model.add_no_overlap(
                self.model.new_optional_fixed_size_interval_var(self.starts[step], time, self.chosen[step][machine], "")
                for step, time in times.items()
            )
        # Redundant, but it gives the linear relaxation the machine's load.
        load = sum(time * self.chosen[step][machine] for step, time in times.items())
        self.model.add(load + self.windows.margin(machine, steps) <= self.makespan)

    def completion(self, job: int) -> Any:
        last = self.problem.jobs[job][-1]
        return self.ends[last] + self.problem.steps[last].wait

    def least_driving(self) -> Any:
        return sum(self.problem.travel[a][b] * literal for legs in self.legs for (a, b), literal in legs.items())

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        """A value for every variable: CP-SAT relies on a hint only if it is complete."""
        problem, values = self.problem, {self.makespan: times.makespan}
        carrying = {trip.step: trip.loaded for trip in trips_of(problem, plan)}
        for step, place in enumerate(plan.places):
            values |= {literal: other == place for other, literal in self.chosen[step].items()}
            values |= {
                self.starts[step]: times.starts[step],
                self.durations[step]: problem.steps[step].times[place],
                self.ends[step]: problem.end_of(step, place, times.starts[step]),
            }
            if problem.transport:
                origin = origin_of(problem, plan.places, step)
                values |= {literal: leg == (origin, place) for leg, literal in self.legs[step].items()}
                values |= {
                    self.pickups[step]: times.pickups[step],
                    self.loaded[step]: problem.carry[origin][place],
                    self.deliveries[step]: times.pickups[step] + carrying.get(step, 0),
                }
        return values

    def places_and_starts(self, solution: Any) -> tuple[list[int], list[int]]:
        places = [next(place for place, literal in chosen.items() if solution.value(literal)) for chosen in self.chosen]
        return places, [solution.value(start) for start in self.starts]
