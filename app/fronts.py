"""The trade-off between two measures."""

from collections.abc import Callable, Iterable

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.front import Front
from agvshop.domain.objective import valid_measure
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.heuristics.front_annealing import FrontAnnealing
from agvshop.methods import as_solver
from agvshop.planning.front import FrontSearch
from agvshop.reading import as_shop
from agvshop.runtime.run import Solver
from agvshop.runtime.runner import Options


def front(
    shop: Shop | PathLike,
    objectives: str | Iterable[str] = ("makespan", "driving"),
    *,
    method: str | Solver = "hybrid",
    time_limit: float = 60,
    seed: int = 1,
    workers: int | None = None,
    on_progress: Callable[[float, int], None] | None = None,
) -> Front:
    """The schedules that no other beats on both of two measures, each checked. Ctrl-C returns the front so far.

    `time_limit` is for the whole front, and `method` finds its two ends. `on_progress` is called from another
    thread, with the share of the time that is spent and the number of points.
    """
    names = objectives.split(",") if isinstance(objectives, str) else objectives
    measures = [valid_measure(name) for name in names]
    if len(measures) != 2 or measures[0] == measures[1]:
        raise InputError(f"a front needs two different measures, such as makespan,driving, not {quoted(objectives)}")
    search = FrontSearch(as_shop(shop), (measures[0], measures[1]), as_solver(method), FrontAnnealing())
    return search.find(Options(time_limit, seed=seed, workers=workers), on_progress)
