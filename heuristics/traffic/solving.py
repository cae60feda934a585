"""How whatever knows nothing of traffic gets its plans routed."""

from collections.abc import Callable

from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.heuristics.traffic.annealing import TrafficAnnealer
from agvshop.heuristics.traffic.router import Router, blockage_of
from agvshop.heuristics.traffic.routes import RoutedPlans
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, ensure_compiled
from agvshop.runtime.run.run import Run

SAMPLE_PLAN = Plan([0], [[0]], [[0]], {})


def search_and_route(run: Run, search: Callable[[Run], None]) -> None:
    """Its best plans are routed as they are. Without traffic, it simply searches."""
    if run.problem.has_traffic:
        RoutedPlans(run).follow(search, share=1)
    else:
        search(run)


class PlanRouter:
    """For single plans of one problem."""

    def __init__(self, problem: Problem) -> None:
        ensure_compiled(router_kernels(problem))
        self._router = Router(problem)

    def __call__(self, plan: Plan) -> Schedule | str:
        """If it cannot be driven, the result says why."""
        outcome = self._router.route(events := self._router.events_of(plan))
        return blockage_of(self._router, events, outcome) if isinstance(outcome, int) else outcome.schedule


def router_kernels(problem: Problem | None) -> Bundles:
    return {"the router": [_exercise_router]} if problem is not None and problem.has_traffic else {}


def _exercise_router() -> Router:
    lanes = [("Z", "M", 1), ("M", "Z", 1)]
    layout = {"nodes": {"Z": None, "M": None}, "lanes": lanes, "load": "Z", "traffic": {"headway": 1}}
    router = Router(Problem(Shop([[{"M": 1}]], layout=layout)))
    router.find_tails()
    router.route(router.events_of(SAMPLE_PLAN))
    return router


def _exercise_annealer() -> None:
    """In one process with the router, most of which it would otherwise compile a second time."""
    router = _exercise_router()
    run = Run(router.problem, time_limit=3600, max_evaluations=2)
    TrafficAnnealer(run, router).improve(router.events_of(SAMPLE_PLAN), 0, trials=2, end=1)


TRAFFIC_ANNEALING: Bundles = {"the search in traffic": [_exercise_annealer]}
