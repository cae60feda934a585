"""Bounds that need no solver. Each measure is bounded on its own, and the objective by their weighted sum."""

from functools import partial

import numpy as np

from agvshop.domain.rules import FORMAT_2
from agvshop.model import sources
from agvshop.model.bounds import loads
from agvshop.model.bounds.loads import Group, OpenTime, Ticks
from agvshop.model.bounds.sums import MAX_RESOURCES, Resource, least_sum
from agvshop.model.windows import Windows, time_windows
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

SUPPORTS = FORMAT_2
# Windows cost a few operations for each leg. Past this many they would eat the time limit.
MAX_LEGS_FOR_WINDOWS = 400_000
STEPS_PER_SECOND = 1000  # of the time limit; with more, they would take over a tenth of it


def prove_instant_bounds(run: Run) -> None:
    if not run.problem.rules <= SUPPORTS:
        return
    is_hurried = len(run.problem.steps) > STEPS_PER_SECOND * max(5, run.time_limit)
    for source, cost in instant_bounds(run.problem, is_hurried).items():
        run.prove(run.problem.costs.to_value(cost), source)


def instant_bounds(problem: Problem, is_hurried: bool = False) -> dict[str, int]:
    costs = problem.costs
    alone = sources.JOB_PATH if problem.shop.minimises_makespan else sources.EACH_JOB
    if is_hurried or problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        quickest = [min(step.times.values()) for step in problem.steps]
        ends = [
            start + sum(quickest[s] for s in job) for job, start in zip(problem.jobs, problem.releases, strict=True)
        ]
        beyond = max(0, -(-sum(quickest) // problem.machines) - max(ends))
        return {alone: costs.total(ends), sources.MACHINE_LOAD: costs.total(ends) + costs.makespan * beyond}
    least = LeastCosts(problem, time_windows(problem))
    bounds = {
        alone: costs.total(least.soonest, least.driving),
        sources.MACHINE_LOAD: costs.makespan * least.machine_load + least.without_makespan(with_fleet=False),
    }
    if problem.transport:
        bounds[sources.FLEET_LOAD] = costs.makespan * least.fleet_load + least.without_makespan(with_fleet=True)
    return bounds


class LeastCosts:
    def __init__(self, problem: Problem, windows: Windows) -> None:
        self.problem, self.soonest = problem, windows.completions
        self._groups, self._open_time = loads.machine_groups(problem, windows), OpenTime(problem)
        self._carrying = loads.shortest_routes(problem, problem.carry)
        drives = self._carrying if problem.carry is problem.travel else loads.shortest_routes(problem, problem.travel)
        self.driving = sum(drives)
        self.machine_load = loads.machine_load(problem, self._groups, self._open_time)
        self.fleet_load = loads.fleet_load(problem, sum(self._carrying), self.driving)

    def without_makespan(self, with_fleet: bool) -> int:
        """The least cost of all the other measures. Without the fleet, it holds for any number of vehicles."""
        problem, costs = self.problem, self.problem.costs
        if problem.shop.minimises_makespan:
            return 0
        busiest = sorted(self._groups, key=lambda group: -group.times.sum() / len(group.machines))[:MAX_RESOURCES]
        resources = [self._resource(group) for group in busiest]
        if with_fleet:
            resources.append(Resource(np.array(self._carrying), lambda moments: problem.vehicles * moments))
        last = max(self.machine_load, self.fleet_load if with_fleet else 0)
        return least_sum(costs, self.soonest, last, resources) + self.of_peak_and_totals(last)

    def of_peak_and_totals(self, makespan: int) -> int:
        """The least cost of the maximum tardiness, the driving and the set-ups."""
        costs = self.problem.costs
        setting_up = costs.setup_time and costs.setup_time * self._least_setup_time()
        return self._least_peak(makespan) + costs.driving * self.driving + setting_up

    def _least_peak(self, makespan: int) -> int:
        """Some job ends last."""
        costs, jobs = self.problem.costs, range(len(self.soonest))
        return max(min(costs.peak_of(job, makespan) for job in jobs), *map(costs.peak_of, jobs, self.soonest))

    def _least_setup_time(self) -> int:
        times = [(len(group.machines), loads.least_setup_time(self.problem, group)) for group in self._groups]
        return max([sum(time for machines, time in times if machines == 1), *(time for _, time in times)])

    def _resource(self, group: Group) -> Resource:
        work = np.zeros(len(self.soonest), np.int64)
        np.add.at(work, [self.problem.steps[step].job for step in group.steps.tolist()], group.times)
        return Resource(work, partial(self._capacity, group))

    def _capacity(self, group: Group, moments: Ticks) -> Ticks:
        return self._open_time.between(group.machines, int(group.heads.min()), moments - group.tails.min())
