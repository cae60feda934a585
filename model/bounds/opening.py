"""How every solve opens: with the instant bounds, and then with any warm start that it has to make for itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from agvshop.domain.errors import InputError
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels, price_drives
from agvshop.model.bounds.relaxations import sketch_by_relaxations
from agvshop.model.cpsat import method
from agvshop.model.exact import is_small, suits_pairs
from agvshop.model.milp.method import Milp
from agvshop.runtime.plans.building import greedy_plan, plan_of_sketch
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Starter
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import FreeRun, Progress, Run, Solver, free_of_traffic
from agvshop.runtime.run.runner import Options, WarmStart, run_solver

# Where CP-SAT cannot finish its proof, its bound stays far below that of the prices on drives. So those come first.

PRICES_SHARE, BRANCHING_SHARE = 0.1, 0.3
MOST_STEPS_WITHOUT_PRICES = 18  # CP-SAT proves these in a moment.


@dataclass(frozen=True)
class CpSat(method.CpSat):
    __doc__ = method.CpSat.__doc__

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return super().kernels_for(problem) | (lagrangian_kernels(problem) if problem and _is_priced(problem) else {})

    def kernels_for_front(self, problem: Problem, has_own_measures: bool) -> Bundles:
        return {}

    def solve(self, run: Run) -> None:
        self.require_fit(run)
        if isinstance(run, FrontRun):
            run.require_built_in_measures(self.name)
            method.prove_whole_front(run, run.seconds_left)
        elif run.workers == 1 or not _is_priced(run.problem):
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


# How every solve opens: with the instant bounds, and then with any warm start that it has to make for itself.

WARM_START_SHARE = 0.3
UNUSED_START = "The warm start is not used"


def solve_with_bounds(
    shop: Shop, solver: Solver, options: Options, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    return run_solver(shop, solver, options, FirstBoundsAndStart(options.warm_start), on_progress)


class FirstBoundsAndStart(Starter):
    def __init__(self, start: WarmStart) -> None:
        start = Milp() if start == Milp.name else CpSat() if start == CpSat.name else start
        if not isinstance(start, str | Schedule | Milp | CpSat | None):
            raise InputError("of all methods, only the built-in milp and cpsat can be a warm start")
        # With its quick start, a solver would hand on the annealer's work under its own name.
        self._start = replace(start, quick_start=False) if isinstance(start, Milp | CpSat) else start

    def kernels_for(self, problem: Problem | None) -> Bundles:
        if isinstance(self._start, Milp | CpSat):
            return self._start.kernels_for(problem)
        return lagrangian_kernels(problem, needs_sketches=True) if self._start == "relaxation" else {}

    def solve(self, run: Run) -> None:
        prove_instant_bounds(free_of_traffic(run))
        if isinstance(self._start, Milp | CpSat):
            _start_from_solver(run, self._start)
        elif self._start == "relaxation":
            _start_from_relaxations(run)


def _start_from_relaxations(run: Run) -> None:
    """The built-in searches take all the sketches. For any other method, one is made a schedule."""
    free = free_of_traffic(run)
    sketch_by_relaxations(free, WARM_START_SHARE * run.time_limit)
    if run.sketches:
        run.offer_plan(plan_of_sketch(free.problem, run.sketches[-1]))
    elif not run.is_proven:
        run.note(f"{UNUSED_START}: no relaxation of this shop had a solution in its time. Its bounds count.")


def _start_from_solver(run: Run, method: Milp | CpSat) -> None:
    """The solver starts from a greedy schedule, which gives it a horizon. That schedule is not handed on."""
    own = FreeRun(run, WARM_START_SHARE)
    own.sketches = []
    try:
        method.require_fit(own)
    except InputError as error:
        run.note(f"{UNUSED_START}: {error}.")
        return
    if own.best is None:
        own.offer_plan(greedy_plan(own.problem))
    try:
        method.solve(own)
    finally:
        run.exact, plan = own.exact, own.best_plan()
        if plan is not None and (own.is_proven or (own.exact is not None and own.exact.schedule == "own")):
            run.offer_plan(plan)
        elif not run.is_proven:
            run.note(
                f"{UNUSED_START}: {method.name} found no schedule of its own in {own.time_limit:.3g} s. "
                "Its bound counts."
            )
