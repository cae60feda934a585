"""Where CP-SAT cannot finish its proof, its bound stays far below that of the prices on drives. So those come first."""

from dataclasses import dataclass
from functools import partial

from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels, price_drives
from agvshop.model.cpsat import method
from agvshop.model.size import is_small, suits_pairs
from agvshop.runtime.compiling import Bundles
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

PRICES_SHARE, BRANCHING_SHARE = 0.1, 0.3
MOST_STEPS_WITHOUT_PRICES = 18  # CP-SAT proves these in a moment.


@dataclass(frozen=True)
class CpSat(method.CpSat):
    __doc__ = method.CpSat.__doc__

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return super().kernels_for(problem) | (lagrangian_kernels(problem) if problem and _is_priced(problem) else {})

    def solve(self, run: Run) -> None:
        self.require_fit(run)
        if run.workers == 1 or not _is_priced(run.problem):
            self.start(run)
            price_first(run)
            self.prove(run, run.workers)
        elif _is_branched(run.problem):  # On pairs of trips, one worker of CP-SAT is as quick as two.
            seconds = run.seconds_left
            run.in_parallel(
                partial(self._prove_beside_prices, run), partial(price_drives, run, seconds, branching_seconds=seconds)
            )
        else:
            run.in_parallel(partial(self.start, run), partial(price_first, run))
            self.prove(run, run.workers)

    def _prove_beside_prices(self, run: Run) -> None:
        self.start(run)
        self.prove(run, run.workers - 1)


def price_first(run: Run) -> None:
    if _is_priced(run.problem):
        branching_seconds = BRANCHING_SHARE * run.seconds_left if _is_branched(run.problem) else 0
        price_drives(run, PRICES_SHARE * run.seconds_left, branching_seconds=branching_seconds)


def _is_branched(problem: Problem) -> bool:
    """The relaxation knows nearly all the rules of these shops, so it is close enough for a tree to pay."""
    return is_small(problem) and suits_pairs(problem)


def _is_priced(problem: Problem) -> bool:
    return problem.transport and len(problem.steps) > MOST_STEPS_WITHOUT_PRICES
