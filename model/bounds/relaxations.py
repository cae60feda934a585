"""Runs the relaxations in turn, each for its share of the time."""

import math
import time
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from agvshop.domain.shop.rules import PLANTS
from agvshop.model import sources
from agvshop.model.bounds.lagrangian.proving import price_drives, price_machines, sketch_by_machine_prices
from agvshop.model.cpsat import method as cpsat
from agvshop.model.exact import is_affordable
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child, Send
from agvshop.runtime.run.findings import Effort, consult, effort_of
from agvshop.runtime.run.run import Run

# When to give up a proof that shares the cores with a search.


class PatienceParameters(NamedTuple):
    # What doubling the proof's time must gain: of the gap or, once the search has stalled, of the objective.
    gap_share: float = 0.3
    objective_share: float = 0.006
    stalled_share: float = 0.3  # of the time so far, with no better schedule


class Patience:
    """Call it often: it learns how the bound rises from being asked."""

    def __init__(self, run: Run, least_seconds: float) -> None:
        self._run, self._started, self._least_seconds = run, run.seconds, least_seconds
        self._rises = [(0.0, run.lower_bound)]

    def has_run_out(self) -> bool:
        run, tuned = self._run, self._run.tuning[PatienceParameters]
        seconds, bound = run.seconds - self._started, run.lower_bound
        if bound != self._rises[-1][1]:
            self._rises.append((seconds, bound))
        if seconds < self._least_seconds or not run.improvements:
            return False
        gain = bound - self._rises[bisect_right(self._rises, seconds / 2, key=lambda rise: rise[0]) - 1][1]
        has_stalled = run.improvements[-1].seconds < (1 - tuned.stalled_share) * run.seconds
        is_closing = gain >= tuned.gap_share * (run.objective - bound)
        return not (is_closing or (has_stalled and gain >= tuned.objective_share * run.objective))


# Runs the relaxations in turn, each for its share of the time.

FLOW_SUPPORTS = PLANTS
# Past this many legs, building a relaxation takes longer than it is ever given.
MAX_LEGS = 200_000
START_UP_SECONDS = 0.8  # about what a child needs to import its solver
PRICING_SECONDS = 3  # In a warm start, the prices have at least so long, if there is that much.
Relaxation = Callable[[Problem, Plan | None, float, Effort, Send], None]


def prove_relaxations(run: Run, seconds: float) -> None:
    """Give the run all their bounds. With several workers, one prices the drives beside the others."""
    end = run.seconds + seconds

    def share(part: float) -> float:
        return part * max(0.0, end - run.seconds)

    def price(part: float) -> None:
        price_drives(run, share(part), branching_seconds=share(part))

    price_machines(run, share(0.4 if run.problem.transport else 0.6))
    if run.workers > 1 and run.problem.transport:
        run.in_parallel(partial(price, 1), partial(_prove_by_solvers, run, end, run.workers - 1))
    else:
        _prove_by_solvers(run, end, run.workers, after_flow=partial(price, 0.7))


def _prove_by_solvers(run: Run, end: float, workers: int, after_flow: Callable[[], object] = lambda: None) -> None:
    """Time that one leaves goes to the next."""
    with Child() as child:
        relaxations = Relaxations(run, child, end - run.seconds)
        relaxations.balance_machines(share=0.15)
        relaxations.route_fleet(share=0.5 if run.workers > 1 else 0.3)
        after_flow()
        relaxations.drop_fleet(share=1, workers=workers)


def sketch_by_relaxations(run: Run, seconds: float) -> None:
    """For a warm start, which also has their bounds. The prices need no other process, so they always give some."""
    end = run.seconds + seconds
    pricing_end = run.seconds + max(seconds / 2, min(seconds, PRICING_SECONDS))
    price_machines(run, (pricing_end - run.seconds) / (1 + run.problem.transport))
    if not price_drives(run, max(0.0, pricing_end - run.seconds)):
        sketch_by_machine_prices(run, max(0.0, pricing_end - run.seconds))
    if end - run.seconds > START_UP_SECONDS or not run.sketches:
        _prove_by_solvers(run, end, run.workers)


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
