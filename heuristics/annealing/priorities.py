"""Which steps a dispatching rule should hurry, for any objective."""

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, indices, quickest_times
from agvshop.runtime.costs import NEVER_DUE
from agvshop.runtime.problem import Problem


class Priorities:
    def __init__(self, problem: Problem, shop: ShopArrays) -> None:
        self._problem, self._shop = problem, shop
        from_step_on = np.append(np.cumsum(quickest_times(shop)[::-1])[::-1], 0)
        self._work_left = from_step_on[:-1] - from_step_on[shop.first_step[1:]][shop.job_of]

    def draw(self, generator: np.random.Generator) -> tuple[Indices, Ticks]:
        """The order in which jobs are opened, and each step's priority in ticks."""
        shop, costs, firsts = self._shop, self._problem.costs, self._shop.first_step[:-1]
        noise = generator.uniform(0.7, 1.3, shop.jobs)
        if self._problem.is_plain:
            return indices(np.argsort(-self._work_left[firsts] * noise)), self._work_left

        lateness = np.add(costs.tardiness, costs.max_tardiness) + np.divide(costs.late, 1 + self._work_left[firsts])
        shares = np.array([costs.makespan + 1e-9, lateness.sum() / 2, sum(costs.flow)]) * generator.uniform(0.3, 1, 3)
        dues = np.array(costs.due)
        dues = np.minimum(dues, dues[dues < NEVER_DUE].max(initial=0) + self._work_left.max())
        latest_starts = dues[shop.job_of] - generator.uniform(0, 2) * self._work_left
        by_date = -latest_starts + generator.uniform(0, 1.5) * self._by_weight(lateness)
        by_measure = [self._work_left, by_date, self._by_weight(np.array(costs.flow))]
        priorities = shares @ np.array(by_measure) / shares.sum()
        starts = (
            np.array(self._problem.releases)
            - generator.uniform(0.1, 1) * (priorities[firsts] - priorities.max()) * noise
        )
        return indices(np.argsort(starts)), priorities.astype(np.int64)

    def _by_weight(self, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        """The least work for its weight comes first."""
        relative = np.maximum(0.05, weights / (weights.mean() or 1))
        return -self._work_left / relative[self._shop.job_of]  # type: ignore[no-any-return]
