"""The three things that CP-SAT is asked: the optimum, a bound without the fleet, and a better window."""

import time
from collections.abc import Iterable
from copy import copy
from itertools import pairwise
from typing import Any

from ortools.sat.python.cp_model import CpModel, IntVar

from agvshop.domain.errors import SolverError
from agvshop.model.bounds import sources
from agvshop.model.cpsat.circuits import CircuitModel
from agvshop.model.cpsat.engine import run_cpsat
from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.cpsat.pairs import PairModel, suits
from agvshop.model.precision import CPSAT_RANGE, relaxed_within, solve_within
from agvshop.model.trips import Arc, TripNetwork
from agvshop.model.windows import horizon_of, time_windows
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, rising_proofs
from agvshop.runtime.plan import Plan, earliest_times, sketch_from_starts
from agvshop.runtime.problem import Problem

PROVING: dict[str, Any] = {"cp_model_probing_level": 0, "symmetry_level": 0}
BY_CORES: dict[str, Any] = {"optimize_with_core": True, "linearization_level": 0}


def build(problem: Problem, start: Plan | None, arcs: Iterable[Arc] | None = None) -> CircuitModel | PairModel:
    """The whole model. A start becomes its hint, and its makespan the horizon."""
    times = None if start is None else earliest_times(problem, start)
    horizon = horizon_of(problem, start)
    windows = time_windows(problem)
    machines = MachineModel(problem, windows, horizon)
    is_pairwise = arcs is None and suits(problem)
    vehicles = (
        PairModel(machines) if is_pairwise else CircuitModel(machines, TripNetwork(problem, windows, horizon, arcs))
    )
    if start is not None and times is not None:
        _add_hint(machines.model, machines.hint(start, times) | vehicles.hint(start, times))
    return vehicles


def _add_hint(model: CpModel, values: dict[IntVar, int]) -> None:
    for variable, value in values.items():
        model.add_hint(variable, int(value))


def _portfolio(workers: int, is_pairwise: bool) -> dict[str, Any]:
    """Left alone, CP-SAT spends its second worker on finding schedules, which the start has done."""
    searches = ["no_lp", "default_lp"] if is_pairwise else ["default_lp", "no_lp"]
    if workers == 1:
        return {"linearization_level": 0 if is_pairwise else 1}
    return {"subsolvers": searches, "num_full_subsolvers": 2} if workers == 2 else {}


def solve_exactly(problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send) -> None:
    def solve(problem: Problem, start: Plan | None, send: Send) -> None:
        vehicles = build(problem, start)
        vehicles.model.add(vehicles.machines.makespan >= min(problem.to_ticks(known), vehicles.machines.horizon))
        is_feasible = run_cpsat(
            vehicles.model,
            effort,
            lambda solution: send(vehicles.plan(solution)),
            rising_proofs(problem, sources.EXACT_MODEL, send),
            **PROVING | _portfolio(effort.workers, isinstance(vehicles, PairModel)),
        )
        if not is_feasible:
            raise SolverError("CP-SAT finds no schedule at all, though every valid shop has one")

    solve_within(CPSAT_RANGE, problem, start, solve, send)


def solve_without_fleet(problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send) -> None:
    """`known` must hold for an unlimited fleet too."""
    problem = relaxed_within(CPSAT_RANGE, problem, horizon_of(problem, start))
    machines = MachineModel(problem, time_windows(problem), horizon_of(problem, start))
    machines.model.add(machines.makespan >= min(problem.to_ticks(known), machines.horizon))
    if start is not None:
        _add_hint(machines.model, machines.hint(start, earliest_times(problem, start)))
    # The usual search finds sketches quickly; the search by cores finds none until the end, but proves far more.
    early = effort._replace(deadline=effort.deadline - 0.8 * (effort.deadline - time.time()))
    for stage, parameters in ((early, {}), (effort._replace(workers=1), BY_CORES)):
        run_cpsat(
            machines.model,
            stage,
            lambda solution: send(sketch_from_starts(*machines.places_and_starts(solution))),
            rising_proofs(problem, sources.UNLIMITED_FLEET, send),
            **parameters | PROVING,
        )
        machines.model.clear_hints()  # type: ignore[no-untyped-call]


def improve_window(problem: Problem, plan: Plan, free: frozenset[int], effort: Effort, send: Send) -> None:
    """Re-solve the free steps. The others keep their machines and orders, so no bound follows from this."""
    narrowed = copy(problem)
    vars(narrowed).pop("eligible", None)
    narrowed.steps = [
        step if index in free else step._replace(times={place: step.times[place]})
        for index, (step, place) in enumerate(zip(problem.steps, plan.places, strict=True))
    ]
    # A step's machine also decides the trip that leaves it.
    loose = free | {step + 1 for step in free if not problem.steps[step].is_last}
    arcs = {arc for route in plan.routes for arc in pairwise(route)}
    tails = loose | {i for i, j in arcs if j in loose}
    heads = loose | {j for i, j in arcs if i in loose}
    vehicles = build(narrowed, plan, sorted(arcs | {(i, j) for i in tails for j in heads}))
    machines = vehicles.machines
    for queue in plan.queues:
        for before, after in pairwise(step for step in queue if step not in free):
            machines.model.add(machines.starts[after] >= machines.ends[before])
    run_cpsat(machines.model, effort, lambda solution: send(vehicles.plan(solution)), lambda _: None, **PROVING)
