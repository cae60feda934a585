"""The exact methods. They live here because they start from a quick heuristic schedule."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.domain.values import valid_name
from agvshop.heuristics.annealing.annealer import prepare_annealing
from agvshop.heuristics.annealing.quick import offer_quick_schedule
from agvshop.model.bounds.relaxations import prove_relaxations
from agvshop.model.size import CPSAT_ROW, PYOMO_ROW, is_small, require_buildable
from agvshop.runtime.child import Child
from agvshop.runtime.findings import call_in_child, consult, effort_of
from agvshop.runtime.run import Run

CERTIFIER_PROOF_SHARE = 0.75  # If the proof fails, the relaxations may yet give a better bound.


@dataclass(frozen=True)
class _Exact:
    quick_start: bool = True

    def prepare(self) -> None:
        if self.quick_start:
            prepare_annealing()

    def _start(self, run: Run) -> None:
        if self.quick_start:
            offer_quick_schedule(run)


@dataclass(frozen=True)
class Milp(_Exact):
    """The paper's model. `solver` is highs, cpsat or a Pyomo name; `strengthen` adds cuts and symmetry breaking."""

    name: ClassVar[str] = "milp"
    solver: str = "highs"
    strengthen: bool = True

    def __post_init__(self) -> None:
        valid_name(self.solver, "the solver")
        if self.solver not in ("highs", "cpsat"):
            from agvshop.model.milp.engines import pyomo_solver

            pyomo_solver(self.solver)

    def solve(self, run: Run) -> None:
        require_buildable(run.problem, PYOMO_ROW, run.time_limit)
        self._start(run)
        arguments = run.problem, run.best_plan(), self.solver, self.strengthen, effort_of(run)
        with Child() as child:
            consult(run, child, call_in_child("agvshop.model.milp.tasks:solve_exactly", *arguments))


@dataclass(frozen=True)
class CpSat(_Exact):
    """The same problem in CP-SAT's own terms: the faster way to a proof."""

    name: ClassVar[str] = "cpsat"

    def solve(self, run: Run) -> None:
        require_buildable(run.problem, CPSAT_ROW, run.time_limit)
        self._start(run)
        with Child() as child:
            prove_optimum(run, child, run.seconds_left, run.workers)


@dataclass(frozen=True)
class Certifier(_Exact):
    """Proves what it can at any size: the optimum of a small shop, and the relaxations' bound for a large one."""

    name: ClassVar[str] = "exact"

    def solve(self, run: Run) -> None:
        self._start(run)
        if is_small(run.problem):
            with Child() as child:
                prove_optimum(run, child, CERTIFIER_PROOF_SHARE * run.seconds_left, run.workers)
        prove_relaxations(run, run.seconds_left)


def prove_optimum(run: Run, child: Child, seconds: float, workers: int) -> None:
    effort = effort_of(run, seconds, workers)
    # The user's own bound stays out of the model: if it were wrong, CP-SAT would seem to prove it.
    known = run.problem.to_ticks(run.own_bound)
    task = call_in_child("agvshop.model.cpsat.tasks:solve_exactly", run.problem, run.best_plan(), known, effort)
    consult(run, child, task, effort.deadline)
