"""Where CP-SAT cannot finish its proof, its bound stays far below that of the prices on drives. So those come first."""

from dataclasses import dataclass
from functools import partial

from agvshop.model.bounds.lagrangian.proving import prepare_prices, price_drives
from agvshop.model.cpsat import method
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

PRICES_SHARE = 0.1
MOST_STEPS_WITHOUT_PRICES = 18  # CP-SAT proves these in a moment.


@dataclass(frozen=True)
class CpSat(method.CpSat):
    __doc__ = method.CpSat.__doc__

    def prepare_for(self, problem: Problem | None) -> None:
        super().prepare_for(problem)
        if problem is not None and _is_priced(problem):
            prepare_prices(problem.shop)

    def start(self, run: Run) -> None:
        if run.workers > 1 and _is_priced(run.problem):
            run.in_parallel(partial(super().start, run), partial(price_first, run))
        else:
            super().start(run)
            price_first(run)


def price_first(run: Run) -> None:
    if _is_priced(run.problem):
        price_drives(run, PRICES_SHARE * run.seconds_left)


def _is_priced(problem: Problem) -> bool:
    return problem.transport and len(problem.steps) > MOST_STEPS_WITHOUT_PRICES
