"""The run of a front. It keeps each schedule that no other beats, and lends some of its budget to single objectives."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agvshop.domain.errors import InputError
from agvshop.domain.results.front import OwnMeasure, PopulationTimes, Values, own_values
from agvshop.domain.results.measures import exact_measures
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.rules import valid_objective
from agvshop.domain.values import EXACT_IN_A_FLOAT, from_fraction
from agvshop.runtime.plans.plan import Plan, totals_of
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.problem.windows import serial_horizon
from agvshop.runtime.run.run import Run

FINISHING_SECONDS = 40e-6  # for each operation of each point: to build, check and measure its schedule
LEAST_SPREAD = 0.05  # of a measure's value, while the front is still narrow
HEAVIEST_WEIGHT = 10_000


class Point(NamedTuple):
    """Its plan and its schedule are built only if someone asks."""

    values: tuple[float, ...]
    plan: Callable[[], Plan]
    schedule: Callable[[], Schedule]


class FrontRun(Run):
    """The run that a method with `finds_fronts = True` is given. It is safe to share among threads.

    `objectives` names the measures, and `values` has a row of them for each point so far. `offer` keeps a schedule
    if no point is as good in all of them, so there is no `best`. The shop's objective is the sum of the built-in ones.
    """

    def __init__(
        self, problem: Problem, objectives: Mapping[str, OwnMeasure | None], max_points: int, **limits: Any
    ) -> None:
        super().__init__(problem, **limits)
        self.objectives, self.max_points = tuple(objectives), max_points
        self.own_measures = {name: measure for name, measure in objectives.items() if measure is not None}
        self.sides = [problem.with_objective({name: 1}) for name in objectives if name not in self.own_measures]
        self.lower_bounds: dict[str, float] = {name: 0 for name in objectives if name not in self.own_measures}
        self.points: list[Point] = []
        self.values: Values = np.zeros((0, len(objectives)))
        self.parts = 0  # how many have begun
        self._is_whole = False

    @property
    def is_proven(self) -> bool:
        """Whether the front is whole, which it also is if one point reaches every bound."""
        points = self.points
        return self._is_whole or (len(points) == 1 and points[0].values == tuple(self.lower_bounds.values()))

    def prove_whole(self) -> None:
        self._is_whole = True

    def require_built_in_measures(self, method: str) -> None:
        for name in self.own_measures:
            raise InputError(f"{method} cannot minimise {name}, a measure of your own; use nsga2 or moead")

    def is_new(self, values: ArrayLike) -> Any:
        """For one row of values or for each of several: whether no point so far is as good in all of them."""
        return ~(self.values <= np.asarray(values)[..., None, :]).all(axis=-1).any(axis=-1)

    def offer(self, schedule: Schedule) -> None:
        """Keep the schedule if it is a new point. Raises `SolverError` if it would be, but is invalid."""
        if self.own_measures:  # The user's function should not have to make sense of a broken schedule.
            self.require_valid(schedule)
        if self.is_new(values := self.values_of(schedule)):
            self.require_valid(schedule)
            self._keep_point(Point(values, cache(lambda: to_plan(self.problem, schedule)), lambda: schedule))

    def offer_plan(self, plan: Plan) -> None:
        completions = earliest_times(self.problem, plan).completions
        self.offer_point(self.values_at(completions, totals_of(self.problem, plan)), lambda: plan)

    def offer_point(
        self, values: Sequence[float], build: Callable[[], Plan], routed: Callable[[], Schedule] | None = None
    ) -> None:
        """For searches that find many. With traffic, a plan does not tell its schedule, which must be `routed`."""
        plan = cache(build)
        self._keep_point(Point(tuple(values), plan, routed or (lambda: to_schedule(self.problem, plan()))))

    def _keep_point(self, new: Point) -> None:
        with self._lock:
            if self.is_new(new.values):
                stays = np.asarray((self.values < new.values).any(axis=1))
                self.points = [*compress(self.points, stays.tolist()), new]
                self.values = np.vstack([self.values[stays], new.values])
                self.reserve(FINISHING_SECONDS * len(self.problem.steps) * min(len(self.points), self.max_points))

    def so_far(self) -> tuple[list[Point], Values]:
        """The points and their values, as they are at one moment."""
        with self._lock:
            return self.points, self.values

    def values_of(self, schedule: Schedule) -> tuple[float, ...]:
        exact = exact_measures(self.shop, schedule, only_weighted=True)
        values = {name: from_fraction(exact[name]) for name in self.lower_bounds} | self.own_values_of(schedule)
        return tuple(values[name] for name in self.objectives)

    def own_values_of(self, schedule: Schedule) -> dict[str, float]:
        return {
            name: float(own_values(name, measure, PopulationTimes.of(self.shop, schedule))[0])
            for name, measure in self.own_measures.items()
        }

    def values_at(self, completions: Sequence[int], totals: Totals) -> list[float]:
        return [side.costs.to_value(side.costs.total(completions, totals)) for side in self.sides]

    def spreads(self) -> Values:
        """How far the front reaches in each measure, so that they can be weighed against each other."""
        values = self.values
        if not len(values):
            return np.ones(len(self.objectives))
        spreads = np.maximum(np.ptp(values, axis=0), LEAST_SPREAD * values.max(axis=0))
        return np.where(spreads > 0, spreads, 1)

    def objective_near(self, weights: Values) -> dict[str, float]:
        """With whole weights in about these proportions. A weight above zero stays so."""
        whole = np.ceil(weights / weights.max() * self._heaviest_weight).astype(np.int64)
        return valid_objective(dict(zip(self.objectives, (whole // np.gcd.reduce(whole)).tolist(), strict=True)))

    @cached_property
    def _heaviest_weight(self) -> int:
        """Costs must still be counted exactly."""
        horizon = serial_horizon(self.problem)
        return max(1, min(HEAVIEST_WEIGHT, EXACT_IN_A_FLOAT // (1 + self.problem.most_cost(horizon, horizon, horizon))))

    @contextmanager
    def part(self, objective: Mapping[str, float], share: float) -> Iterator[Run]:
        """An ordinary run, for that share of what is left of the budget. What it finds and proves counts here."""
        part = _Part(self, problem_of(self.shop.altered(objective=dict(objective))), share)
        self.parts += 1
        try:
            yield part
        finally:
            for measure in objective if list(objective.values()) == [1] else ():
                self.lower_bounds[measure] = max(self.lower_bounds[measure], part.lower_bound)
            self.blockage = part.blockage or self.blockage
            if (best := part.best) is not None:
                self.offer(best)


class _Part(Run):
    def __init__(self, whole: FrontRun, problem: Problem, share: float) -> None:
        evaluations = whole.max_evaluations and max(1, int(share * (whole.max_evaluations - whole.evaluations)))
        seconds = max(1e-3, share * whole.seconds_left)
        super().__init__(
            problem, time_limit=seconds, max_evaluations=evaluations, seed=whole.seed, workers=whole.workers
        )
        self._whole, self.tuning = whole, whole.tuning

    def offer(self, schedule: Schedule) -> None:
        super().offer(schedule)
        self._whole.offer(schedule)

    def count(self, evaluations: int = 1) -> None:
        super().count(evaluations)
        self._whole.count(evaluations)

    def note(self, message: str) -> None:
        self._whole.note(message)
