"""The chromosomes that come nearest to a given plan."""

import heapq
from collections.abc import Sequence
from itertools import pairwise

from agvshop.heuristics.evolution.decoder import Chromosome, chromosome_of
from agvshop.heuristics.kernel.arrays import ShopArrays
from agvshop.runtime.plan import Plan, Sketch, sketch_from_starts
from agvshop.runtime.problem import Problem
from agvshop.runtime.timing import earliest_times


def likenesses(problem: Problem, shop: ShopArrays, plan: Plan) -> list[Chromosome]:
    """A chromosome has one order for trips and operations, and a plan may have two. So there are several to try."""
    times = earliest_times(problem, plan)
    sketches = [sketch_from_starts(plan.places, moments) for moments in (times.pickups, times.starts)]
    sketches += [Sketch(plan.places, _common_order(problem, plan, sketch.order)) for sketch in sketches]
    return [chromosome_of(shop, sketch) for sketch in sketches]


def _common_order(problem: Problem, plan: Plan, preferred: Sequence[int]) -> list[int]:
    """One that keeps the order of every job, machine and vehicle. Where those form a circle, `preferred` wins."""
    rank = {step: position for position, step in enumerate(preferred)}
    followers: list[list[int]] = [[] for _ in preferred]
    waits_for = [0] * len(preferred)
    in_jobs = [(step.previous, index) for index, step in enumerate(problem.steps) if step.previous is not None]
    chains = (*plan.queues, *plan.routes, *plan.plugs, *plan.members)
    for before, after in (*in_jobs, *(pair for chain in chains for pair in pairwise(chain))):
        followers[before].append(after)
        waits_for[after] += 1

    order: dict[int, None] = {}
    ready, others = [rank[step] for step in preferred if not waits_for[step]], iter(preferred)
    while len(order) < len(preferred):
        step = preferred[heapq.heappop(ready)] if ready else next(others)
        if step not in order:
            order[step] = None
            for follower in followers[step]:
                waits_for[follower] -= 1
                if not waits_for[follower]:
                    heapq.heappush(ready, rank[follower])
    return list(order)
