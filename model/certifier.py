"""The exact side of a gap report."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.model.bounds.relaxations import prove_relaxations
from agvshop.model.cpsat.method import is_provable, prove_optimum
from agvshop.model.exact import ExactMethod
from agvshop.runtime.child import Child
from agvshop.runtime.run import Run

PROOF_SHARE = 0.75  # If the proof fails, the relaxations may yet give a better bound.


@dataclass(frozen=True)
class Certifier(ExactMethod):
    """Proves what it can at any size: the optimum of a small shop, and the relaxations' bound for a large one."""

    name: ClassVar[str] = "exact"

    def solve(self, run: Run) -> None:
        self.start(run)
        if is_provable(run.problem):
            with Child() as child:
                prove_optimum(run, child, PROOF_SHARE * run.seconds_left, run.workers)
        prove_relaxations(run, run.seconds_left)
