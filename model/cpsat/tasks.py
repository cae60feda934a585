"""What CP-SAT is asked of one objective: the optimum, a bound without the fleet, a tie broken."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar

from agvshop.domain.errors import SolverError
from agvshop.model import sources
from agvshop.model.cpsat.circuits import CircuitModel
from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.cpsat.pairs import PairModel
from agvshop.model.exact import suits_pairs
from agvshop.model.stages import CPSAT_RANGE, Stage, are_pairs_exact, horizon_of, relaxed_within, solve_in_stages
from agvshop.model.trips import TripNetwork
from agvshop.runtime.plans.plan import Plan, Times, cost_of, sketch_from_starts
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import time_windows
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort, ModelSize, rising_nodes, rising_proofs

# Calls CP-SAT on any model, and reports solutions and bounds as they come.


class Verdict(NamedTuple):
    is_optimal: bool
    is_infeasible: bool


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Any], None], on_nodes: Callable[[int], None]) -> None:
        super().__init__()
        self._on_solution, self._on_nodes, self.best = on_solution, on_nodes, math.inf

    def on_solution_callback(self) -> None:
        self.best = self.objective_value
        self._on_nodes(self.num_branches)
        self._on_solution(self)


def run_cpsat(
    model: cp_model.CpModel,
    effort: Effort,
    on_solution: Callable[[Any], None],
    on_bound: Callable[[float], None],
    on_nodes: Callable[[int], None] = lambda _: None,
    **parameters: Any,
) -> Verdict:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.01, effort.deadline - time.time())
    solver.parameters.num_workers = effort.workers
    solver.parameters.random_seed = effort.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.presolve_inclusion_work_limit = 0  # It overflows past 32 bits (OR-Tools issue 5293).
    for name, value in parameters.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    listener = _Listener(on_solution, on_nodes)
    # A bound that closes the gap ends this process, so it waits until the nodes are counted.
    solver.best_bound_callback = lambda bound: on_bound(bound) if bound < listener.best else None
    status = solver.solve(model, listener)
    on_nodes(solver.num_branches)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refuses the model: {model.validate()[:200]}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_bound(solver.best_objective_bound)
    return Verdict(status == cp_model.OPTIMAL, status == cp_model.INFEASIBLE)


# The measures in CP-SAT, in the problem's units of cost.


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
            most = problem.most_cost(horizon, problem.vehicles * horizon, problem.machines * horizon)
            self.value = machines.integer(0, most)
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


# What CP-SAT is asked of one objective: the optimum, a bound without the fleet, a tie broken.

PROVING: dict[str, Any] = {"cp_model_probing_level": 0, "symmetry_level": 0}
BY_ORDERS: dict[str, Any] = {"use_strong_propagation_in_disjunctive": True, "linearization_level": 0}
BY_CORES: dict[str, Any] = BY_ORDERS | {"optimize_with_core": True}
FIRST_SHARE, SKETCH_SECONDS = 0.15, 0.5
RIGID_OPTIONS, RIGID_CHOICE = 250, 1.5  # A shop within these, in all and for each step, is often solved outright.


class Whole(NamedTuple):
    machines: MachineModel
    vehicles: CircuitModel | PairModel | None
    objective: ObjectiveModel

    @property
    def model(self) -> CpModel:
        return self.machines.model

    def plan(self, solution: Any) -> Plan:
        return (self.vehicles or self.machines).plan(solution)

    def require_at_least(self, known: float) -> None:
        value = self.objective.value
        self.model.add(value >= min(self.machines.problem.costs.to_cost(known), value.domain.max()))


def build(
    problem: Problem,
    start: Plan | None,
    *,
    with_fleet: bool = True,
    horizon: int | None = None,
    is_exact: bool = True,
) -> Whole:
    """A start becomes the model's hint, and by default sets its horizon. One that is not exact may be easier."""
    horizon, windows = horizon_of(problem, start) if horizon is None else horizon, time_windows(problem)
    machines = MachineModel(problem, windows, horizon)
    vehicles: CircuitModel | PairModel | None = None
    if with_fleet and suits_pairs(problem) and (not is_exact or are_pairs_exact(problem)):
        vehicles = PairModel(machines)
    elif with_fleet and problem.transport:
        vehicles = CircuitModel(machines, TripNetwork(problem, windows, horizon))
    objective = ObjectiveModel(machines, _totals(machines, vehicles), problem)
    machines.model.minimize(objective.value)
    if start is not None:
        times = earliest_times(problem, start)
        values = machines.hint(start, times) | objective.hint(start, times)
        for variable, value in (values | (vehicles.hint(start, times) if vehicles else {})).items():
            machines.model.add_hint(variable, int(value))
    return Whole(machines, vehicles, objective)


def _totals(machines: MachineModel, vehicles: CircuitModel | PairModel | None) -> Totals:
    """Those that the objective has. With no routes, only the loaded drives count, by the best of the vehicles."""
    problem, driving, energy = machines.problem, 0, 0
    if problem.costs.driving:
        driving = vehicles.driving() if isinstance(vehicles, CircuitModel) else machines.least_driving()
    if problem.costs.energy:
        power = min(problem.powers.loaded, default=0)
        energy = machines.energy() + (
            vehicles.energy() if isinstance(vehicles, CircuitModel) else power * machines.least_driving()
        )
    workload = problem.costs.workload and sum(map(machines.workload, range(problem.machines)))
    busiest: Any = 0 if machines.max_workload is None else machines.max_workload
    return Totals(driving, sum(machines.setups.times.values()), energy, workload, busiest)


def portfolio(workers: int, prefers_no_lp: bool) -> dict[str, Any]:
    """Left alone, CP-SAT spends its second worker on finding schedules, which the start has done."""
    searches = ["no_lp", "default_lp"] if prefers_no_lp else ["default_lp", "no_lp"]
    if workers == 1:
        return {"linearization_level": 0 if prefers_no_lp else 1}
    return {"subsolvers": searches, "num_full_subsolvers": 2} if workers == 2 else {}


def solve_exactly(problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send) -> None:
    """`known` is a bound that is proven already."""

    def solve(stage: Stage, send: Send) -> None:
        whole, costs = build(stage.problem, stage.start, is_exact=stage.is_exact), stage.problem.costs
        floor = -1 if stage.is_exact else costs.to_cost(known)
        if not stage.is_exact:  # It has nothing more to prove once it has a solution at the known bound.
            whole.require_at_least(known)
        send(ModelSize(len(whole.model.proto.constraints), len(whole.model.proto.variables)))
        on_bound = rising_proofs(costs.to_value, stage.source, send)
        outcome = run_cpsat(
            whole.model,
            stage.effort,
            lambda solution: send(whole.plan(solution)),
            lambda bound: on_bound(bound) if bound > floor else None,
            rising_nodes(send),
            **PROVING | portfolio(effort.workers, not isinstance(whole.vehicles, CircuitModel)),
        )
        if outcome.is_infeasible:
            raise SolverError("CP-SAT finds no schedule at all, though every valid shop has one")

    solve_in_stages(CPSAT_RANGE, problem, start, solve, effort, send)


def solve_without_fleet(problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send) -> None:
    """`known` must hold for an unlimited fleet too."""
    coarse = relaxed_within(CPSAT_RANGE, problem, horizon_of(problem, start))
    whole = build(coarse, start, with_fleet=False)
    whole.require_at_least(known)
    source = sources.UNLIMITED_FLEET if problem.transport else sources.MACHINE_ORDERS

    def on_solution(solution: Any) -> None:
        if not problem.transport and coarse.tick == problem.tick:  # Then nothing is relaxed.
            send(whole.plan(solution))
        send(sketch_from_starts(*whole.machines.places_and_starts(solution)))

    # The first search finds sketches quickly; the search by cores finds none until the end, but proves far more.
    is_rigid = sum(len(step.times) for step in problem.steps) <= min(RIGID_OPTIONS, RIGID_CHOICE * len(problem.steps))
    seconds = FIRST_SHARE * (effort.deadline - time.time())
    first = effort._replace(deadline=time.time() + (seconds if is_rigid else min(SKETCH_SECONDS, seconds)))
    for stage, parameters in ((first, BY_ORDERS if is_rigid else {}), (effort._replace(workers=1), BY_CORES)):
        on_bound = rising_proofs(coarse.costs.to_value, source, send)
        if run_cpsat(whole.model, stage, on_solution, on_bound, **parameters | PROVING).is_optimal:
            return
        whole.model.clear_hints()  # type: ignore[no-untyped-call]


def break_tie(problem: Problem, start: Plan, second: Callable[[MachineModel], Any], effort: Effort, send: Send) -> None:
    """Among the plans that are as good as the start, the one with the least of a second objective."""
    if relaxed_within(CPSAT_RANGE, problem, horizon_of(problem, start)).tick != problem.tick:
        return
    whole = build(problem, start)
    whole.model.add(whole.objective.value <= cost_of(problem, start, earliest_times(problem, start)))
    whole.model.minimize(second(whole.machines))
    run_cpsat(whole.model, effort, lambda solution: send(whole.plan(solution)), lambda _: None, **PROVING)
