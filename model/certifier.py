"""What a gap report runs for its bounds."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.domain.result import ExactOutcome
from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels
from agvshop.model.bounds.priced_proof import price_first
from agvshop.model.bounds.relaxations import prove_relaxations
from agvshop.model.cpsat.method import is_provable, prove_optimum
from agvshop.model.exact import ExactMethod
from agvshop.runtime.child import Child
from agvshop.runtime.compiling import Bundles
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

PROOF_SHARE = 0.75  # If the proof fails, the relaxations may yet give a better bound.


@dataclass(frozen=True)
class Relaxer(ExactMethod):
    """Only the relaxations, for a report whose exact methods each have a run of their own."""

    name: ClassVar[str] = "relaxations"

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return super().kernels_for(problem) | lagrangian_kernels(problem)

    def solve(self, run: Run) -> None:
        self.start(run)
        self.prove(run)

    def prove(self, run: Run) -> None:
        prove_relaxations(run, run.seconds_left)


@dataclass(frozen=True)
class Certifier(Relaxer):
    """Proves what it can at any size: the optimum of a small shop, and the relaxations' bound for a large one."""

    name: ClassVar[str] = "exact"

    def prove(self, run: Run) -> None:
        run.exact = ExactOutcome("cpsat", "cpsat", "not run")
        if is_provable(run.problem):
            price_first(run)
            with Child() as child:
                prove_optimum(run, child, PROOF_SHARE * run.seconds_left, run.workers, is_logged=True)
        super().prove(run)
