"""Solving one shop, or only bounding it."""

from collections.abc import Callable
from dataclasses import replace

from agvshop.domain.errors import InputError
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.heuristics.hybrid.method import ExactFirst
from agvshop.methods import AnyMethod, as_solver
from agvshop.model.bounds.report import Bound
from agvshop.model.milp.method import Milp
from agvshop.planning.replanning.replanner import bound_of, solve_shop
from agvshop.reading import as_shop
from agvshop.runtime.run.child import Child
from agvshop.runtime.run.run import Progress, Solver
from agvshop.runtime.run.runner import Options, WarmStart, as_warm_start


def solve(
    shop: Shop | PathLike,
    method: AnyMethod = "hybrid",
    *,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    warm_start: Schedule | Result | PathLike | Solver | None = None,
    lower_bound: float | None = None,
    solver: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The best schedule that the method finds, checked, with the best bound that it proves.

    `time_limit` is by default a second for each job, at least 10 and at most 60. `warm_start` is a schedule,
    a result or a result file; or "relaxation", "milp" or "cpsat", which then have up to 30% of the time.
    `lower_bound` is trusted. `solver` picks what solves `milp`, as the method or as its warm start.
    Ctrl-C raises `Interrupted`, whose `result` is the best so far.
    """
    shop = as_shop(shop)
    chosen, start = with_solver(solver, as_solver(method), as_warm_start(shop, warm_start))
    options = Options(time_limit, max_evaluations, seed, workers, start, lower_bound)
    if max_evaluations is None and start is None and ExactFirst.suits(chosen, shop):
        with Child() as child:
            if (result := solve_shop(shop, ExactFirst(chosen, child), options, on_progress)).status == "optimal":
                return result
    return solve_shop(shop, chosen, options, on_progress)


def with_solver(solver: str | None, method: Solver, start: WarmStart) -> tuple[Solver, WarmStart]:
    """The method and its warm start, with `solver` for whichever of them is `milp`."""
    if solver is None:
        return method, start
    if start == Milp.name:
        start = Milp()
    if not (isinstance(method, Milp) or isinstance(start, Milp)):
        raise InputError("a solver can be chosen only for milp, as the method or as its warm start")
    return (
        replace(method, solver=solver) if isinstance(method, Milp) else method,
        replace(start, solver=solver) if isinstance(start, Milp) else start,
    )


def bound(shop: Shop | PathLike, *, time_limit: float = 10, seed: int = 1, workers: int | None = None) -> Bound:
    """Prove a lower bound on the shop's objective. Ctrl-C ends it early, with what is proven by then."""
    return bound_of(as_shop(shop), Options(time_limit, seed=seed, workers=workers))
