"""What the exact methods have in common."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from agvshop.domain.errors import InputError
from agvshop.domain.results.result import ExactOutcome
from agvshop.domain.shop.rules import Rule
from agvshop.runtime.plans.building import greedy_plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child, Task
from agvshop.runtime.run.compiling import Bundles, Compiled, Starter
from agvshop.runtime.run.findings import ModelSize, Nodes, Proof, consult
from agvshop.runtime.run.run import Run

# Which exact models a shop's size allows. One that could not be built is refused before any time is spent on it.

MAX_BYTES = 4e9
MAX_SETUP_ARCS = 60_000
TINY_STEPS = 12  # Up to this, a solver proves the optimum in less time than a search takes to compile.
SMALL_STEPS = 50  # Past this a proof is out of reach, and the relaxations are a better use of a core.
PAIRS_SUPPORT = frozenset({Rule.ASSEMBLIES, Rule.CREWS, Rule.WAITS})
MAX_PAIRED_VEHICLES = 3  # More would bring back too much symmetry.
MOST_LEGS_PER_STEP = 20


class RowCost(NamedTuple):
    """Roughly what one row takes until the solver has started on it."""

    seconds: float
    bytes: float


# Measured on MK cases. The times are below the 90 and 12 µs that they took,
# so that a faster machine is not refused in vain.
PYOMO_ROW = RowCost(seconds=50e-6, bytes=2800)
CPSAT_ROW = RowCost(seconds=8e-6, bytes=2000)


def estimated_rows(problem: Problem, pairwise: bool) -> int:
    """Rows for each pair of trips and each pair of operations on a machine; the rest hardly count.

    A model that is not `pairwise` needs the latter only for set-ups.
    """
    options = sum(len(step.times) for step in problem.steps)
    pairs = len(problem.steps) * (options + (2 + len(problem.kinds)) * len(problem.steps)) * problem.transport
    ways = problem.leg_count * max(1, len(problem.kinds)) * max(1, len(problem.chargers))
    contested = range(problem.machines) if problem.transport or pairwise else problem.setups
    closures = pairwise * sum(4 * len(c.once) * len(problem.eligible[k]) for k, c in problem.calendars.items())
    return pairs + ways + closures + sum(len(problem.eligible[machine]) ** 2 for machine in contested)


def is_small(problem: Problem) -> bool:
    return len(problem.steps) <= SMALL_STEPS and problem.leg_count <= 40 * SMALL_STEPS


def is_tiny(problem: Problem) -> bool:
    return len(problem.steps) <= TINY_STEPS and is_small(problem)


def suits_pairs(problem: Problem) -> bool:
    """Whether CP-SAT models the fleet best by the order of each two trips."""
    is_lean = problem.vehicles <= MAX_PAIRED_VEHICLES and problem.leg_count <= MOST_LEGS_PER_STEP * len(problem.steps)
    return problem.rules <= PAIRS_SUPPORT and is_lean


def is_affordable(problem: Problem) -> bool:
    """Whether the machines alone are worth a model. Set-ups need a literal for each pair of operations."""
    return sum(len(problem.eligible[machine]) ** 2 for machine in problem.setups) <= MAX_SETUP_ARCS


def require_buildable(problem: Problem, cost: RowCost, seconds: float) -> None:
    rows = estimated_rows(problem, pairwise=cost is PYOMO_ROW)
    if rows * cost.bytes > MAX_BYTES:
        excess = f"about {rows * cost.bytes / 1e9:,.0f} GB, over the limit of {MAX_BYTES / 1e9:.0f} GB"
    elif rows * cost.seconds > seconds:
        excess = f"about {rows * cost.seconds:.1f} s to build, over the time limit of {seconds:g} s"
    else:
        return
    raise InputError(
        f"the exact model of {problem.shop.name} is too large: some {rows:,} constraints for "
        f"{problem.shop.operation_count:,} operations need {excess}; use the default method, hybrid"
    )


# What the exact methods have in common.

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
