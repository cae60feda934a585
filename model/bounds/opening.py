"""The bounds with which every solve opens."""

from collections.abc import Callable

from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.bounds.lagrangian import prepare_prices
from agvshop.model.bounds.relaxations import prove_relaxations
from agvshop.runtime.free_run import free_of_traffic
from agvshop.runtime.run import Progress, Run, Solver
from agvshop.runtime.runner import Options, run_solver

WARM_START_SHARE = 0.3


def solve_with_bounds(
    shop: Shop, solver: Solver, options: Options, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    return run_solver(shop, solver, options, opening_for(shop, options), on_progress)


def opening_for(shop: Shop, options: Options) -> Callable[[Run], None]:
    """The instant bounds, then the relaxations if they are the warm start."""
    if is_relaxed := options.warm_start == "relaxation":
        prepare_prices(shop)

    def opening(run: Run) -> None:
        prove_instant_bounds(free := free_of_traffic(run))
        if is_relaxed:
            prove_relaxations(free, WARM_START_SHARE * run.time_limit)

    return opening
