"""How every solve opens: with the instant bounds, and then with any warm start that it has to make for itself."""

from collections.abc import Callable
from dataclasses import replace

from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.bounds.lagrangian.proving import prepare_prices
from agvshop.model.bounds.priced_proof import CpSat
from agvshop.model.bounds.relaxations import sketch_by_relaxations
from agvshop.model.milp.method import Milp
from agvshop.runtime.free_run import FreeRun, free_of_traffic
from agvshop.runtime.greedy import plain_sketch, plan_of_sketch
from agvshop.runtime.run import Progress, Run, Solver
from agvshop.runtime.runner import Options, name_of_start, run_solver

WARM_START_SHARE = 0.3
UNUSED_START = "The warm start is not used"


def solve_with_bounds(
    shop: Shop, solver: Solver, options: Options, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    return run_solver(shop, solver, options, opening_for(shop, options), on_progress)


def opening_for(shop: Shop, options: Options) -> Callable[[Run], None]:
    """Also compiles what the opening needs."""
    start = options.warm_start
    if isinstance(start, str) and start != "relaxation":
        start = Milp() if start == Milp.name else CpSat()
    if start == "relaxation" or isinstance(start, CpSat):
        prepare_prices(shop, needs_sketches=start == "relaxation")

    def opening(run: Run) -> None:
        prove_instant_bounds(free_of_traffic(run))
        if start == "relaxation":
            _start_from_relaxations(run)
        elif isinstance(start, Milp | CpSat):
            # With its quick start, the method would be handed the annealer's work under a solver's name.
            _start_from_solver(run, replace(start, quick_start=False))
        elif name_of_start(start) not in (None, "schedule"):
            raise InputError("of all methods, only the built-in milp and cpsat can be a warm start")

    return opening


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
        run.note(f"{UNUSED_START}: {str(error).partition('; use ')[0]}.")
        return
    if own.best is None:
        own.offer_plan(plan_of_sketch(own.problem, plain_sketch(own.problem)))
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
