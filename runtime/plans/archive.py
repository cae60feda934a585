"""The plans that no other beats on both of two measures. Safe to share among threads."""

import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from agvshop.domain.results.measures import objective_value
from agvshop.domain.results.schedule import Schedule
from agvshop.runtime.plans.plan import Plan, cost_of
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.problem.problem import Problem


class Point(NamedTuple):
    costs: tuple[int, int]
    plan: Callable[[], Plan]
    routed: Callable[[], Schedule] | None = None  # With traffic, a plan does not tell its schedule.


class Archive:
    """`problem` has both measures in its objective, and `sides` are the same with one each."""

    def __init__(self, problem: Problem, measures: Sequence[str]) -> None:
        self.problem, self.measures = problem, measures
        self.sides = [problem.with_objective({measure: 1}) for measure in measures]
        self.points: list[Point] = []  # by the first measure
        self._lock = threading.Lock()

    def offer_plan(self, plan: Plan) -> Point:
        times = earliest_times(self.problem, plan)
        first, second = (cost_of(side, plan, times) for side in self.sides)
        self._keep(point := Point((first, second), lambda: plan))
        return point

    def offer_schedule(self, schedule: Schedule) -> None:
        """Of a shop that differs only in its objective."""
        plan = to_plan(self.problem, schedule)
        if self.problem.has_traffic:
            first, second = (side.costs.to_cost(objective_value(side.shop, schedule)) for side in self.sides)
            self._keep(Point((first, second), lambda: plan, lambda: schedule))
        else:
            self.offer_plan(plan)

    def offer_lazily(
        self,
        completions: Sequence[int],
        totals: Totals,
        build: Callable[[], Plan],
        routed: Callable[[], Schedule] | None = None,
    ) -> Point:
        """With traffic, it is kept only if it has been routed."""
        first, second = (side.costs.total(completions, totals) for side in self.sides)
        point = Point((first, second), cache(build), routed)
        if routed is not None or not self.problem.has_traffic:
            self._keep(point)
        return point

    def schedule_of(self, point: Point) -> Schedule:
        return to_schedule(self.problem, point.plan()) if point.routed is None else point.routed()

    def _keep(self, new: Point) -> None:
        with self._lock:
            if not any(covers(point.costs, new.costs) for point in self.points):
                kept = [point for point in self.points if not covers(new.costs, point.costs)]
                self.points = sorted([*kept, new], key=lambda point: point.costs)

    def values_of(self, point: Point) -> list[float]:
        return [side.costs.to_value(cost) for side, cost in zip(self.sides, point.costs, strict=True)]


def covers(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether it is as good on both measures."""
    return one[0] <= other[0] and one[1] <= other[1]
