"""A solve with traffic first searches without it. What is proven there holds, but its plans have yet to be routed."""

from collections.abc import Callable

from agvshop.domain.schedule import Schedule
from agvshop.runtime.plan import Plan
from agvshop.runtime.repair import with_needed_charges
from agvshop.runtime.run import GIVEN, Run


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
