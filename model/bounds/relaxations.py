"""Runs the relaxations in turn, each for its share of the time."""

import math
import time
from collections.abc import Callable
from functools import partial

from agvshop.domain.rules import PLANTS
from agvshop.model import sources
from agvshop.model.bounds.lagrangian import prove_by_prices
from agvshop.model.bounds.patience import Patience
from agvshop.model.cpsat import method as cpsat
from agvshop.model.size import is_affordable
from agvshop.runtime.child import Child, Send
from agvshop.runtime.findings import Effort, consult, effort_of
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

FLOW_SUPPORTS = PLANTS
# Past this many legs, building a relaxation takes longer than it is ever given.
MAX_LEGS = 200_000
Relaxation = Callable[[Problem, Plan | None, float, Effort, Send], None]


def prove_relaxations(run: Run, seconds: float) -> None:
    """Give the run all their bounds, and sketches from their solutions. Time that one leaves goes to the next."""
    with Child() as child:
        relaxations = Relaxations(run, child, seconds)
        prove_by_prices(run, 0.6 * seconds)
        relaxations.balance_machines(share=0.25)
        relaxations.route_fleet(share=0.6)
        relaxations.drop_fleet(share=1)


class Relaxations:
    """Each is given a share of the time that is left once its solver has loaded."""

    def __init__(self, run: Run, child: Child, seconds: float = math.inf) -> None:
        self._run, self._child = run, child
        self._deadline = effort_of(run, seconds).deadline

    def balance_machines(self, share: float) -> None:
        if _suits_flow(self._run.problem):
            self._solve(partial(_flow, with_fleet=False), share, workers=1)

    def route_fleet(self, share: float) -> None:
        if _suits_flow(self._run.problem) and self._run.problem.transport:
            self._solve(partial(_flow, with_fleet=True), share, workers=1)

    def drop_fleet(self, share: float, workers: int | None = None, least_share: float = 1) -> None:
        """Past `least_share`, it goes on only while that pays."""
        if self._run.problem.rules <= cpsat.SUPPORTS and is_affordable(self._run.problem):
            self._solve(_without_fleet, share, workers, least_share)

    def _solve(self, load: Callable[[], Relaxation], share: float, workers: int | None, least_share: float = 1) -> None:
        run, child, problem = self._run, self._child, self._run.problem
        if problem.leg_count > MAX_LEGS or time.time() >= self._deadline:
            return
        # Loading can take a second, which should come out of no solver's share.
        if consult(run, child, lambda _: load(), self._deadline) and (left := self._deadline - time.time()) > 0:
            effort, start, known = effort_of(run, share * left, workers), run.best_plan(), machine_bound(run.bounds)
            give_up = Patience(run, least_share * left if least_share < share else math.inf).has_run_out
            consult(run, child, lambda send: load()(problem, start, known, effort, send), effort.deadline, give_up)


def _suits_flow(problem: Problem) -> bool:
    """It has no clock, so it speaks only of the makespan."""
    return bool(problem.costs.makespan) and problem.rules <= FLOW_SUPPORTS


def _flow(with_fleet: bool) -> Relaxation:
    """Only the child calls this, so only the child imports the solver."""
    from agvshop.model.bounds.flow import solve_flow

    return partial(solve_flow, with_fleet)


def _without_fleet() -> Relaxation:
    from agvshop.model.cpsat.tasks import solve_without_fleet

    return solve_without_fleet


def machine_bound(bounds: dict[str, float]) -> float:
    """The best of those bounds that hold for any fleet."""
    shortages = sources.SHORTAGE.items()
    return max(bounds.get(source, 0) for source, shortage in shortages if shortage != "vehicles")
