"""Solving one shop."""

import os
from collections.abc import Callable, Mapping

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.formats.sources.frames import is_frame
from agvshop.instances.reading import read
from agvshop.methods import AnyMethod, as_solver, make_solver
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.runtime.run import Progress, Solver
from agvshop.runtime.runner import Options, as_warm_start


def solve(
    shop: Shop | PathLike,
    method: AnyMethod = "hybrid",
    *,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    warm_start: Schedule | Result | PathLike | None = None,
    lower_bound: float | None = None,
    solver: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The best schedule that the method finds, checked, with the best bound that it proves.

    `time_limit` is by default a second for each job, at least 10 and at most 60. `warm_start` is a schedule,
    a result, a result file or "relaxation". `lower_bound` is trusted. `solver` picks what solves `milp`.
    Ctrl-C raises `Interrupted`, whose `result` is the best so far.
    """
    shop = as_shop(shop)
    chosen = chosen_solver(method, solver)
    options = Options(time_limit, max_evaluations, seed, workers, as_warm_start(shop, warm_start), lower_bound)
    return solve_with_bounds(shop, chosen, options, on_progress)


def chosen_solver(method: AnyMethod, solver: str | None) -> Solver:
    if solver is not None and method != "milp":
        raise InputError("a solver can be chosen only for the method milp")
    return as_solver(method) if solver is None else make_solver("milp", {"solver": solver})


def as_shop(shop: Shop | PathLike) -> Shop:
    if not isinstance(shop, Shop | str | os.PathLike | Mapping) and not is_frame(shop):
        raise InputError(f"expected a shop, a catalogue name or a path, not {quoted(shop)}")
    return shop if isinstance(shop, Shop) else read(shop)
