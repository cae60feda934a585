"""Bounds that need no solver. Each measure is bounded on its own, and the objective by their weighted sum."""

from functools import partial

import numpy as np

from agvshop.domain.rules import PLANTS
from agvshop.model import sources
from agvshop.model.bounds import loads
from agvshop.model.bounds.loads import Group, OpenSoFar, Ticks
from agvshop.model.bounds.sums import MAX_RESOURCES, Resource, least_sum
from agvshop.model.windows import Windows, time_windows
from agvshop.runtime.costs import Totals
from agvshop.runtime.crews import Crew
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

SUPPORTS = PLANTS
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
    path = sources.ASSEMBLY_PATH if problem.needs else sources.JOB_PATH
    alone = path if problem.shop.minimises_makespan else sources.EACH_JOB
    if is_hurried or problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        return _rough_bounds(problem, alone)
    least = LeastCosts(problem, time_windows(problem))
    bounds = {
        alone: costs.total(least.soonest, Totals(least.driving, energy=least.energy)),
        sources.MACHINE_LOAD: costs.makespan * least.machine_load + least.without_makespan(with_fleet=False),
    }
    if problem.crews:
        bounds[sources.CREW_LOAD] = costs.makespan * least.crew_load + least.without_makespan(with_fleet=False)
    if problem.transport:
        bounds[sources.FLEET_LOAD] = costs.makespan * least.fleet_load + least.without_makespan(with_fleet=True)
    return bounds


def _rough_bounds(problem: Problem, alone: str) -> dict[str, int]:
    """With each step at its quickest, and trips that take no time."""
    costs, quickest = problem.costs, [min(step.times.values()) for step in problem.steps]
    ends = [0] * len(quickest)
    for job in problem.parts_first:
        for step in problem.jobs[job]:
            ends[step] = quickest[step] + max(
                [problem.releases[job], *(ends[a.before] + a.lag for a in problem.arcs_into[step])]
            )
    soonest = [ends[job[-1]] + problem.steps[job[-1]].wait for job in problem.jobs]
    least = costs.total(soonest, Totals(energy=_least_working_energy(problem)))
    shares = {sources.MACHINE_LOAD: -(-sum(quickest) // problem.machines)}
    if problem.crews:
        shares[sources.CREW_LOAD] = max(
            -(-sum(loads.crew_work(problem, c).values()) // len(c.free)) for c in problem.crews
        )
    return {alone: least} | {s: least + costs.makespan * max(0, share - max(soonest)) for s, share in shares.items()}


def _least_working_energy(problem: Problem) -> int:
    energy_of = problem.powers.energy_of
    return problem.costs.energy and sum(min(energy_of(step, place) for place in step.times) for step in problem.steps)


class LeastCosts:
    def __init__(self, problem: Problem, windows: Windows) -> None:
        self.problem, self.soonest = problem, windows.completions
        self._groups, self._open_time = loads.machine_groups(problem, windows), OpenSoFar(problem)
        self._carrying = loads.shortest_routes(problem, problem.carry)
        drives = self._carrying if problem.carry is problem.travel else loads.shortest_routes(problem, problem.travel)
        self.driving = sum(drives)
        self.machine_load = loads.machine_load(problem, self._groups, self._open_time)
        self.energy = (
            _least_working_energy(problem) + min((kind.power for kind in problem.kinds), default=0) * self.driving
        )
        self.crew_load = max(
            (loads.crew_load(problem, windows, crew, self._open_time) for crew in problem.crews), default=0
        )
        self.fleet_load = loads.fleet_load(problem, sum(self._carrying), self.driving)

    def without_makespan(self, with_fleet: bool) -> int:
        """The least cost of all the other measures. Without the fleet, it holds for any number of vehicles."""
        problem, costs = self.problem, self.problem.costs
        if problem.shop.minimises_makespan:
            return 0
        busiest = sorted(self._groups, key=lambda group: -group.times.sum() / len(group.machines))[:MAX_RESOURCES]
        resources = [self._resource(group) for group in busiest] + [*map(self._crew, problem.crews[:MAX_RESOURCES])]
        if with_fleet:
            resources.append(Resource(np.array(self._carrying), lambda moments: problem.vehicles * moments))
        last = max(self.machine_load, self.crew_load, self.fleet_load if with_fleet else 0)
        return least_sum(costs, self.soonest, last, resources) + self.of_peak_and_totals(last)

    def of_peak_and_totals(self, makespan: int) -> int:
        """The least cost of the maximum tardiness, the driving, the set-ups and the energy above idling."""
        costs = self.problem.costs
        setting_up = self._least_setup_time() if costs.setup_time or costs.energy else 0
        energy = self.energy + min(self.problem.powers.machines) * setting_up
        return self._least_peak(makespan) + costs.of_totals(Totals(self.driving, setting_up, energy))

    def _least_peak(self, makespan: int) -> int:
        """Some job ends last."""
        costs, jobs = self.problem.costs, range(len(self.soonest))
        return max(min(costs.peak_of(job, makespan) for job in jobs), *map(costs.peak_of, jobs, self.soonest))

    def _least_setup_time(self) -> int:
        times = [(len(group.machines), loads.least_setup_time(self.problem, group)) for group in self._groups]
        return max([sum(time for machines, time in times if machines == 1), *(time for _, time in times)])

    def _resource(self, group: Group) -> Resource:
        return Resource(self._by_job(group.steps.tolist(), group.times.tolist()), partial(self._capacity, group))

    def _crew(self, crew: Crew) -> Resource:
        work = loads.crew_work(self.problem, crew)
        return Resource(self._by_job(list(work), list(work.values())), lambda moments: len(crew.free) * moments)

    def _by_job(self, steps: list[int], times: list[int]) -> Ticks:
        work = np.zeros(len(self.soonest), np.int64)
        np.add.at(work, np.array([self.problem.steps[step].job for step in steps], np.intp), times)
        return work

    def _capacity(self, group: Group, moments: Ticks) -> Ticks:
        tail = 0 if self.problem.needs else group.tails.min()  # A part's tail goes on after the part is complete.
        return self._open_time.between(group.machines, int(group.heads.min()), moments - tail)
