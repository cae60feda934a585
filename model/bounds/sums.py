"""A bound on the sums over jobs, from how much work can be done by each moment.

A job's cost rises step by step for as long as it is not complete. By any moment, the jobs that are complete
must have fitted into each resource, which is a knapsack. Those that are left out pay that moment's step.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.model.bounds.loads import Ticks
from agvshop.runtime.costs import Costs

MAX_MOMENTS = 400
CELLS = 30_000  # jobs x moments, for each resource
MAX_RESOURCES = 24


class Resource(NamedTuple):
    work: Ticks  # what each job needs of it
    capacity: Callable[[Ticks], Ticks]  # what it can give to jobs that are complete by each of these moments


def least_sum(costs: Costs, soonest: list[int], last: int, resources: Iterable[Resource]) -> int:
    """`soonest` has each job's earliest completion. By `last`, every resource could have done all its work."""
    alone = sum(costs.of_job(*job) for job in enumerate(soonest))
    if not any(costs.tardiness + costs.late + costs.flow) or last <= min(soonest):
        return alone
    count = max(8, min(MAX_MOMENTS, CELLS // len(soonest)))
    moments = np.unique(np.linspace(min(soonest), last, count).astype(np.int64))
    earliest = np.array(soonest)
    # A job that is not complete at a moment is complete one tick later at the soonest.
    ends = np.maximum(earliest, np.append(0, moments + 1)[:, None])
    delays = np.maximum(0, ends - np.array(costs.due)).astype(float)
    prices = np.array([costs.tardiness, costs.late, costs.flow], float)
    steps = np.diff(prices[0] * delays + prices[1] * (delays > 0) + prices[2] * ends, axis=0)
    losses = np.zeros(len(moments))
    for resource in resources:
        losses = np.maximum(losses, _left_out(steps, resource.work, resource.capacity(moments)))
    return alone + max(0, math.ceil(losses.sum() * (1 - 1e-9) - 1e-6))


def _left_out(values: NDArray[np.float64], work: Ticks, capacities: Ticks) -> NDArray[np.float64]:
    """For each row of values, the least that does not fit, if jobs could be split."""
    values, work = values[:, work > 0], work[work > 0]
    order = np.argsort(-values / work, axis=1)
    overflow = np.cumsum(work[order], axis=1) - capacities[:, None]
    return (np.take_along_axis(values, order, axis=1) * np.clip(overflow / work[order], 0, 1)).sum(axis=1)  # type: ignore[no-any-return]
