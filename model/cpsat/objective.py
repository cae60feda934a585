"""The measures in CP-SAT, in the problem's units of cost."""

from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.machines import MachineModel
from agvshop.runtime.costs import Totals
from agvshop.runtime.plan import Plan, Times, cost_of
from agvshop.runtime.problem import Problem


class ObjectiveModel:
    def __init__(self, machines: MachineModel, totals: Totals, problem: Problem) -> None:
        """`totals` holds expressions. `problem` may have another objective than that of the machines' model."""
        self.machines, self.model, self.problem, self.costs = machines, machines.model, problem, problem.costs
        self.totals, costs, horizon = totals, self.costs, machines.horizon
        self.delays: dict[int, IntVar] = {}
        self.is_late: dict[int, IntVar] = {}
        self.peak = machines.integer(0, max(costs.peak_of(job, horizon) for job in range(len(costs.due))))
        self.cost = costs.makespan * machines.makespan + costs.of_totals(totals) + self.peak
        for job in range(len(problem.jobs)):
            self._add_job(job, machines.completion(job))
        self.value = machines.makespan
        if not problem.shop.minimises_makespan:
            # A variable of its own can be held to a known bound without any solution being cut off.
            driving, working = problem.vehicles * horizon, problem.machines * horizon
            most = Totals(driving, working, problem.powers.highest * (driving + working))
            self.value = machines.integer(0, costs.total([horizon] * len(costs.due), most))
            self.model.add(self.value >= self.cost)

    def _add_job(self, job: int, end: Any) -> None:
        costs, due, horizon = self.costs, self.costs.due[job], self.machines.horizon
        self.cost += costs.flow[job] * (end - costs.flow_from[job])
        if due >= horizon:
            return
        if costs.tardiness[job]:
            self.delays[job] = delay = self.machines.integer(0, horizon - due)
            self.model.add(delay >= end - due)
            self.cost += costs.tardiness[job] * delay
        if costs.max_tardiness[job]:
            self.model.add(self.peak >= costs.max_tardiness[job] * (end - due))
        if costs.late[job]:
            self.is_late[job] = is_late = self.machines.boolean()
            self.model.add(end <= due).only_enforce_if(~is_late)
            self.cost += costs.late[job] * is_late

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        delays = [max(0, end - due) for end, due in zip(times.completions, self.costs.due, strict=True)]
        values = {self.peak: max(self.costs.peak_of(*job) for job in enumerate(times.completions))}
        values[self.value] = cost_of(self.problem, plan, times)
        values |= {delay: delays[job] for job, delay in self.delays.items()}
        return values | {is_late: delays[job] > 0 for job, is_late in self.is_late.items()}
