"""Sizing a fleet."""

from collections.abc import Callable, Iterable

from agvshop.domain.fleet_study import FleetStudy
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.methods import as_solver
from agvshop.planning.fleet import default_sizes, study_fleets
from agvshop.reading import as_shop
from agvshop.runtime.run import Solver
from agvshop.runtime.runner import Options


def size_fleet(
    shop: Shop | PathLike,
    vehicles: Iterable[int] | None = None,
    batteries: Iterable[float] | None = None,
    *,
    like: str | None = None,
    method: str | Solver = "hybrid",
    time_limit: float = 10,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    on_result: Callable[[Result], None] | None = None,
) -> FleetStudy:
    """Solve the shop for each fleet size and battery, for `time_limit` each. Ctrl-C returns what is done.

    A mixed fleet grows by copies of the vehicle named `like`.
    """
    shop = as_shop(shop)
    sizes = sorted(set(() if vehicles is None else vehicles)) or default_sizes(shop)
    capacities = sorted(set(() if batteries is None else batteries))
    options = Options(time_limit, max_evaluations, seed, workers)
    return study_fleets(shop, as_solver(method), sizes, capacities, like, options, on_result or (lambda _: None))
