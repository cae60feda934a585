"""Calls CP-SAT on any model, and reports solutions and bounds as they come."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from agvshop.domain.errors import SolverError
from agvshop.runtime.findings import Effort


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
