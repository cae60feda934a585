"""The best routed plan of a run, and how a search without traffic has its plans routed."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.traffic.router import Router, blockage_of
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.run.run import FreeRun, Run

SECONDS_PER_VISIT = 2e-5  # to build and check the result


class RoutingParameters(NamedTuple):
    share: float = 0.1  # of one worker's time, at most, while the search without traffic goes on
    interval_share: float = 0.01  # of its budget, at least, between two plans that are routed


class RoutedPlans:
    """Safe to share among threads. `latest` is the last plan that came from the search, as a list of events."""

    def __init__(self, run: Run) -> None:
        self.run, self.router = run, Router(run.problem, run.tuning)
        self.best: Routed | None = None
        self.latest: Events | None = None
        self._furthest = -1  # that a blocked plan has come
        self._lock, self._routing = threading.Lock(), threading.Lock()

    @property
    def can_go_on(self) -> bool:
        return self.latest is not None and self.router.beginning is not None and not self.run.finished

    def offer_plan(self, plan: Plan) -> None:
        """Only one thread at a time may call this."""
        self.latest = self.router.events_of(plan)
        self.offer(self.router, self.latest, self.router.route(self.latest))

    def offer(self, router: Router, events: Events, outcome: Routed | int) -> None:
        """What that router has just made of these events: it has routed them, or was stuck at this position."""
        if isinstance(outcome, Routed):
            self.keep(outcome)
        elif self.best is None and outcome > self._furthest:
            self._furthest, self.run.blockage = outcome, blockage_of(router, events, outcome)

    def keep(self, routed: Routed) -> None:
        with self._lock:
            if self.best is None or routed.score < self.best.score:
                self.best = routed
        self.run.reserve(SECONDS_PER_VISIT * len(routed.visits))
        self.run.offer_routed(*routed.score, lambda: routed.schedule)

    def follow(self, search: Callable[[Run], None], share: float) -> None:
        """Let it search without traffic. Some of its plans are routed as they come, and always its last."""
        due, is_routed, tuned = 0.0, False, self.run.tuning[RoutingParameters]

        def route_best() -> None:
            nonlocal due, is_routed
            started, is_routed = free.seconds, True
            if (plan := free.best_plan_as_offered()) is not None:
                self.offer_plan(plan)
            spent = 0 if free.max_evaluations else (free.seconds - started) / free.time_limit  # Results must repeat.
            due = free.progress + max(tuned.interval_share, spent / max(1e-9, tuned.share))
            self.run.reserve(
                SECONDS_PER_VISIT * len(self.best.visits if self.best else ()) + 2 * spent * free.time_limit
            )

        def on_best() -> None:
            nonlocal is_routed
            is_routed = False
            if (free.progress >= due or free.is_proven) and self._routing.acquire(blocking=False):
                try:
                    route_best()
                finally:
                    self._routing.release()

        free = FreeRun(self.run, share, on_best)
        route_best()
        try:
            search(free)
        finally:
            if not is_routed:
                route_best()
