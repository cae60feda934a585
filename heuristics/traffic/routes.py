"""The best routed plan of a run, and how a search without traffic has its plans routed."""

import math
import threading
from collections.abc import Callable

from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.traffic.blockage import Blockage, blockage_of
from agvshop.heuristics.traffic.router import Router
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.runtime.free_run import FreeRun
from agvshop.runtime.plan import Plan
from agvshop.runtime.run import Run

ROUTING_SHARE = 0.1  # of one worker's time, at most, while the search without traffic goes on
LEAST_INTERVAL = 0.01  # of its budget, between two plans that are routed
SECONDS_PER_VISIT = 1.5e-5  # to build and check the result


class Routes:
    """Safe to share among threads. `latest` is the last plan that came from the search, as a list of events."""

    def __init__(self, run: Run) -> None:
        self.run, self.router = run, Router(run.problem)
        self.best: Routed | None = None
        self.latest: Events | None = None
        self._blockage: Blockage | None = None
        self._lock, self._routing = threading.Lock(), threading.Lock()

    def offer_plan(self, plan: Plan) -> None:
        """Only one thread at a time may call this."""
        self.latest = self.router.events_of(plan)
        self.offer(self.router, self.latest, self.router.route(self.latest))

    def offer(self, router: Router, events: Events, outcome: Routed | int) -> None:
        """What that router has just made of these events: it has routed them, or was stuck at this position."""
        if isinstance(outcome, int):
            if self.best is None and (self._blockage is None or outcome >= self._blockage.position):
                self._blockage = blockage_of(router, events, outcome)
            return
        with self._lock:
            if self.best is None or outcome.score < self.best.score:
                self.best = outcome
        self.run.reserve(SECONDS_PER_VISIT * len(outcome.visits))
        self.run.offer_routed(*outcome.score, lambda: outcome.schedule)

    def follow(self, search: Callable[[Run], None], share: float) -> None:
        """Let it search without traffic. Some of its plans are routed as they come, and always its last."""
        due, is_routed = 0.0, False

        def route_best() -> None:
            nonlocal due, is_routed
            started, is_routed = free.seconds, True
            if (plan := free.best_plan_as_offered()) is not None:
                self.offer_plan(plan)
            spent = 0 if free.max_evaluations else (free.seconds - started) / free.time_limit  # Results must repeat.
            due = free.progress + max(LEAST_INTERVAL, spent / ROUTING_SHARE)
            if spent and share == 1:
                free.reserve(2 * (free.seconds - started) + self.run.time_limit - self.run.seconds - self.run.seconds_left)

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

    def explain_failure(self) -> None:
        if self.run.objective == math.inf and self._blockage is not None:
            self.run.note(self._blockage.message)
