"""What the exact methods have in common."""

import math
from dataclasses import dataclass
from typing import ClassVar

from agvshop.domain.result import ExactOutcome
from agvshop.model.size import is_tiny
from agvshop.runtime.child import Child, Task
from agvshop.runtime.compiling import Bundles, Compiled, Starter
from agvshop.runtime.findings import ModelSize, Nodes, Proof, consult
from agvshop.runtime.greedy import greedy_plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

REPORTING_SECONDS = 0.15  # A solver stops this much early, so that its last counts arrive.


@dataclass(frozen=True)
class ExactMethod(Compiled):
    """Its `starter` finds a good schedule in a moment, which narrows the model's time windows and becomes its hint.

    The models know no heuristic, so that is handed to them from above. A tiny shop does as well with a greedy start,
    for which nothing need be compiled.
    """

    starter: ClassVar[Starter | None] = None
    quick_start: bool = True

    def kernels_for(self, problem: Problem | None) -> Bundles:
        if not (self.quick_start and self.starter) or (problem and is_tiny(problem)):
            return {}
        return self.starter.kernels_for(problem and problem.without_traffic)

    def start(self, run: Run) -> None:
        if self.quick_start and is_tiny(run.problem):
            run.offer_plan(greedy_plan(run.problem))
        elif self.quick_start and self.starter:
            self.starter.solve(run)


class SolverLog:
    """Consults a solver, and keeps the run's `exact` up to date with what that finds."""

    def __init__(self, run: Run, method: str, solver: str) -> None:
        self._run, self._started, self._start = run, run.seconds, run.objective
        self._names, self._size = (method, solver), ModelSize(0, 0)
        self._bounds: dict[str, float] = {}
        self._nodes: list[int | None] = []  # for each model
        self._was_proven = False  # at the solver's last word
        run.exact = ExactOutcome(method, solver, "not run")

    def consult(self, child: Child, task: Task, deadline: float = math.inf) -> None:
        try:
            consult(self._run, child, task, deadline, on_finding=self._record)
        finally:
            if self._nodes and self._run.is_proven and not self._was_proven:
                self._nodes = [None]  # Another bound closed the gap, so the solver was stopped before it could count.
            self._record(None)

    def _record(self, finding: object) -> None:
        self._was_proven = self._run.is_proven
        if isinstance(finding, ModelSize):
            self._size = finding
            self._nodes.append(None)
        elif isinstance(finding, Nodes):
            self._nodes[-1] = finding.searched
        elif isinstance(finding, Proof):
            self._bounds[finding.source] = max(finding.bound, self._bounds.get(finding.source, 0))
        if self._nodes:
            self._run.exact = self._outcome()

    def _outcome(self) -> ExactOutcome:
        run, counts = self._run, [count for count in self._nodes if count is not None]
        value = None if run.objective == math.inf else run.objective
        bound = max((bound for bound in self._bounds.values() if bound <= run.objective), default=None)
        return ExactOutcome(
            *self._names,
            status="unknown" if value is None else "optimal" if bound == value else "feasible",
            objective=value,
            bound=bound,
            schedule=None if value is None else "own" if value < self._start else "start",
            nodes=sum(counts) if counts else None,
            seconds=round(run.seconds - self._started, 3),
            rows=self._size.rows,
            variables=self._size.variables,
        )
