"""The solver protocol, and the run through which a solver learns its limits and hands in what it finds."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.results.measures import objective_value
from agvshop.domain.results.result import ExactOutcome, Improvement, ModelOutcome
from agvshop.domain.results.schedule import Schedule
from agvshop.runtime.plans.building import with_needed_charges
from agvshop.runtime.plans.plan import Plan, Sketch
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import wait_for_all

# The tuned numbers of one solve. Each algorithm keeps its own in one class, whose defaults a researcher may change.

Parameters = TypeVar("Parameters")


class Tuning:
    """`tuning[AnnealingParameters]` is the one of that class that was given, or else one with the defaults."""

    def __init__(self, *changed: object) -> None:
        self._by_class: dict[type, Any] = {type(parameters): parameters for parameters in changed}

    def __getitem__(self, kind: type[Parameters]) -> Parameters:
        if kind not in self._by_class:
            self._by_class[kind] = kind()
        return self._by_class[kind]  # type: ignore[no-any-return]

    def but(self, *changed: object) -> "Tuning":
        return Tuning(*self._by_class.values(), *changed)


UNTUNED = Tuning()


# The solver protocol, and the run through which a solver learns its limits and hands in what it finds.

GIVEN = "given by the user"  # the source of a bound that the run did not prove
MOST_RESERVE = 0.2  # of the time
log = logging.getLogger(__name__)


class Solver(Protocol):
    """A method. If it also has `prepare()`, that is called before the clock starts.

    One that has `finds_fronts = True` is run once for a whole front. Any other is run on weighted sums for that.
    """

    @property
    def name(self) -> str: ...

    def solve(self, run: "Run") -> None:
        """Offer schedules to the run until it is finished, or there is nothing more to try."""


class _Counters(NamedTuple):
    seconds: float
    time_limit: float
    makespan: float | None
    lower_bound: float
    evaluations: int


class Progress(_Counters):
    """`objective` is no part of the tuple, which programs may unpack."""

    objective: float | None = None


class Run:
    """One solve. It holds the best schedule and bound so far, and is safe to share among threads.

    A method of one's own needs `shop`, `seed`, `workers`, `finished`, `progress`, `best`, `objective`, `offer`,
    `count` and `prove`. The rest serves the built-in methods, and may change.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        time_limit: float,
        max_evaluations: int | None = None,
        seed: int = 1,
        workers: int = 1,
        started: float | None = None,
    ) -> None:
        self.problem = problem
        self.shop = problem.shop
        self.time_limit = time_limit
        self.max_evaluations = max_evaluations
        self.seed = seed
        self.workers = workers
        self.tuning = UNTUNED
        self.evaluations = 0
        self.objective: float = math.inf
        self.makespan: float = math.inf
        self.improvements: list[Improvement] = []
        self.bounds: dict[str, float] = {}
        self.sketches: list[Sketch] = []
        self.notes: list[str] = []
        self.model: ModelOutcome | None = None
        self.exact: ExactOutcome | None = None
        self.without_traffic: float = math.inf  # the best objective of any plan, if vehicles could pass each other
        self.unrouted: Plan | None = None  # with traffic, a plan to start from that has no paths
        self.blockage: str | None = None  # and why one could not be driven, to be told if none can
        self._started = time.monotonic() if started is None else started
        self._reserve = 0.0
        self._best: Callable[[], Schedule | None] = lambda: None
        self._build_plan: Callable[[], Plan] | None = None
        self._refuted: set[str] = set()
        self._stopped = False
        self._polish_until = 0.0
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self._reserve - self.seconds)

    @property
    def lower_bound(self) -> float:
        with self._lock:
            return max(self.bounds.values(), default=0)

    @property
    def own_bound(self) -> float:
        """The best bound that does not rest on the user's word."""
        with self._lock:
            return max((bound for source, bound in self.bounds.items() if source != GIVEN), default=0)

    @property
    def is_over(self) -> bool:
        """Whether time is up, the gap has closed, or someone has asked to stop."""
        is_closed = self.is_proven and self.seconds >= self._polish_until
        return self._stopped or is_closed or not self.seconds_left

    @property
    def is_proven(self) -> bool:
        return self.objective <= self.lower_bound

    def polish(self, seconds: float) -> None:
        """Go on for a while with the gap closed. Of two schedules of equal value, the shorter is the better."""
        self._polish_until = self.seconds + seconds

    @property
    def finished(self) -> bool:
        """Whether a search should return now."""
        return self.is_over or (self.max_evaluations is not None and self.evaluations >= self.max_evaluations)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        by_clock = min(1.0, self.seconds / (self.time_limit - self._reserve))
        if self.max_evaluations is None:
            return by_clock
        by_count = min(1.0, self.evaluations / self.max_evaluations)
        # The clock would make runs differ, so it has a say only once it is clearly going to win.
        return by_clock if by_clock > by_count + 0.25 else by_count

    def progress_until(self, end: float) -> float:
        """The share of the budget that is left before the progress `end`. The clock may have passed it."""
        return max(0.0, end - self.progress)

    def share_done(self, first: float, end: float) -> float:
        """How far the run is from the progress `first` to `end`. A span that began too late is done."""
        return min(1.0, (self.progress - first) / (end - first)) if end > first else 1.0

    @property
    def best(self) -> Schedule | None:
        """The best schedule so far. At the start, that is the warm start, if any."""
        return self._best()

    def best_plan(self) -> Plan | None:
        best = self.best
        return None if best is None else to_plan(self.problem, best)

    def best_plan_as_offered(self) -> Plan | None:
        """Quicker than `best_plan`, whose vehicles and plugs are numbered as in the schedule."""
        build = self._build_plan
        return self.best_plan() if build is None else build()

    def offer(self, schedule: Schedule) -> None:
        """Keep the schedule if it is the best so far. Raises `SolverError` if it would be, but is invalid."""
        value = objective_value(self.shop, schedule)
        if (value, schedule.makespan) < (self.objective, self.makespan):
            self.require_valid(schedule)
            self._keep(value, schedule.makespan, lambda: schedule)

    def offer_plan(self, plan: Plan) -> None:
        """With traffic, a plan is no schedule until it is routed."""
        if self.problem.has_traffic:
            self.unrouted = plan
        else:
            self.offer(to_schedule(self.problem, plan))

    def offer_lazily(self, cost: int, makespan: int, build: Callable[[], Plan]) -> None:
        """For searches that improve often: the schedule is built only if someone asks for it."""
        problem = self.problem
        value, length = problem.costs.to_value(cost), problem.to_time(makespan)
        if problem.has_traffic:
            self.note_without_traffic(value)
        else:
            self._keep(value, length, cache(lambda: to_schedule(problem, build())), build)

    def offer_routed(self, cost: int, makespan: int, build: Callable[[], Schedule]) -> None:
        """The same for a schedule whose paths are found. One that would end the run is checked first."""
        value = self.problem.costs.to_value(cost)
        if value <= self.lower_bound < self.objective:
            self.offer(build())
        self._keep(value, self.problem.to_time(makespan), build)

    def note_without_traffic(self, value: float) -> None:
        with self._lock:
            self.without_traffic = min(self.without_traffic, value)

    def reserve(self, seconds: float) -> None:
        """Keep at least so long for building and checking the result."""
        self._reserve = max(self._reserve, min(seconds, MOST_RESERVE * self.time_limit))

    def offer_start(self, plan: Plan, schedule: Schedule) -> None:
        """For a plan whose schedule is at hand, and has been checked."""
        self._keep(objective_value(self.shop, schedule), schedule.makespan, lambda: schedule, lambda: plan)

    def _keep(
        self, value: float, makespan: float, build: Callable[[], Schedule], build_plan: Callable[[], Plan] | None = None
    ) -> None:
        with self._lock:
            if (value, makespan) >= (self.objective, self.makespan):
                return
            self._best, self._build_plan, self.objective, self.makespan = build, build_plan, value, makespan
            shown = msgspec.UNSET if self.shop.minimises_makespan else value
            self.improvements.append(Improvement(round(self.seconds, 4), makespan, self.evaluations, shown))
            self._drop_refuted_bounds()

    def start_over(self) -> None:
        """Forget every schedule so far. A changed model may forbid them."""
        with self._lock:
            self._best, self._build_plan, self.improvements = lambda: None, None, []
            self.objective = self.makespan = math.inf

    def require_valid(self, schedule: Schedule) -> None:
        if violations := check(self.shop, schedule):
            raise SolverError(f"the method produced an invalid schedule: {violations[0]}")

    def count(self, evaluations: int = 1) -> None:
        """Record that candidate schedules were timed."""
        with self._lock:
            self.evaluations += evaluations

    def prove(self, bound: float, source: str = "the method's own proof") -> None:
        """Record that no schedule's objective is below `bound`."""
        with self._lock:
            if source not in self._refuted:
                self.bounds[source] = max(bound, self.bounds.get(source, 0))
            self._drop_refuted_bounds()

    def _drop_refuted_bounds(self) -> None:
        for source, bound in list(self.bounds.items()):
            if bound > self.objective:
                del self.bounds[source]
                self._refuted.add(source)  # Whatever else it says is no proof either.
                self.note(f"The bound {bound} ({source}) is dropped: a schedule of {self.objective} refutes it.")

    def note(self, message: str) -> None:
        """Tell the user something, now and in the result."""
        if message not in self.notes:
            self.notes.append(message)
            log.warning("%s", message)

    def stop(self) -> None:
        self._stopped = True

    def snapshot(self) -> Progress:
        value, makespan = (None, None) if self.makespan == math.inf else (self.objective, self.makespan)
        progress = Progress(self.seconds, self.time_limit, makespan, self.lower_bound, self.evaluations)
        progress.objective = value
        return progress

    def in_parallel(self, *tasks: Callable[[], object]) -> None:
        """Run tasks on threads. A failure or an interrupt stops them all."""
        if len(tasks) == 1:
            tasks[0]()
            return
        with ThreadPoolExecutor(len(tasks)) as threads:
            try:
                wait_for_all([threads.submit(task) for task in tasks])
            except BaseException:
                self.stop()
                raise


# A solve with traffic first searches without it. What is proven there holds, but its plans have yet to be routed.


class FreeRun(Run):
    """The same solve without traffic, on the same clock, for a share of the budget. `on_best` hears of each gain.

    Its bounds and notes pass on to the real run, but its schedules do not.
    """

    def __init__(self, real: Run, share: float = 1, on_best: Callable[[], None] = lambda: None) -> None:
        super().__init__(
            real.problem.without_traffic,
            time_limit=max(1e-9, share * (real.time_limit - real._reserve)),
            max_evaluations=real.max_evaluations and max(1, int(share * real.max_evaluations)),
            seed=real.seed,
            workers=real.workers,
            started=real._started,
        )
        self._real, self.sketches, self.tuning = real, real.sketches, real.tuning
        self._on_best: Callable[[], None] = lambda: None  # The start is no gain.
        self.bounds = {source: bound for source, bound in real.bounds.items() if source != GIVEN}
        if (plan := real.best_plan() or real.unrouted) is not None:
            self.offer_plan(with_needed_charges(self.problem, plan))
        self._on_best = on_best

    @property
    def is_over(self) -> bool:
        return super().is_over or self._real.is_over

    def _keep(
        self, value: float, makespan: float, build: Callable[[], Schedule], build_plan: Callable[[], Plan] | None = None
    ) -> None:
        if (value, makespan) < (self.objective, self.makespan):
            super()._keep(value, makespan, build, build_plan)
            if self._real.problem.has_traffic:
                self._real.note_without_traffic(value)
            self._on_best()

    def polish(self, seconds: float) -> None:
        super().polish(seconds)
        self._real.polish(seconds)

    def count(self, evaluations: int = 1) -> None:
        super().count(evaluations)
        self._real.count(evaluations)

    def prove(self, bound: float, source: str = "the method's own proof") -> None:
        super().prove(bound, source)
        if source in self.bounds:
            self._real.prove(bound, source)

    def note(self, message: str) -> None:
        self._real.note(message)


def free_of_traffic(run: Run) -> Run:
    """For whoever only proves bounds."""
    return FreeRun(run) if run.problem.has_traffic else run
