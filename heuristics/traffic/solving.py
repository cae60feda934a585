"""How a method that knows nothing of traffic solves a shop that has it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from agvshop.domain.shop import Shop
from agvshop.heuristics.kernel.events import EVENT
from agvshop.heuristics.traffic.feedback import Feedback
from agvshop.heuristics.traffic.routes import Routes
from agvshop.runtime.compiling import Bundles
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

Search = Callable[[Run], None]


def search_and_route(run: Run, search: Search) -> None:
    """Its best plans are routed as they are. Without traffic, it simply searches."""
    if not run.problem.has_traffic:
        return search(run)
    routes = Routes(run)
    routes.follow(search, share=1)
    routes.explain_failure()


def search_with_feedback(run: Run, search: Search, share: float) -> None:
    """It has that share of the budget. The rest goes to changing its plan where traffic holds that up."""
    routes = Routes(run)
    routes.follow(search, share)
    workers = [Feedback(routes, routes.router.twin(), worker) for worker in range(run.workers)]
    run.in_parallel(*(worker.work for worker in workers))
    routes.explain_failure()


def traffic_kernels(problem: Problem | None) -> Bundles:
    return {"routing": [_exercise]} if problem is not None and problem.has_traffic else {}


def _exercise() -> None:
    lanes = [("Z", "M", 1), ("M", "Z", 1)]
    layout = {"nodes": {"Z": None, "M": None}, "lanes": lanes, "load": "Z", "traffic": {"headway": 1}}
    routes = Routes(Run(Problem(Shop([[{"M": 1}]], layout=layout)), time_limit=3600, max_evaluations=2))
    routes.offer_plan(Plan([0], [[0]], [[0]], {}))
    Feedback(routes, routes.router).work()
