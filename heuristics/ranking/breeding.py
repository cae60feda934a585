"""The memetic search's operators on priority lists. They move whole products, and annealing does the rest.

A busy plant must let a few large orders be very late, so that many others are on time. Annealing settles early on
which those are, since all the others have to make room for a change. A child can jump to another choice.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.stretch import Chain
from agvshop.heuristics.kernel.arrays import Floats, Indices
from agvshop.heuristics.ranking.network import NONE
from agvshop.heuristics.ranking.ranker import Heat, Ranked, Ranker
from agvshop.heuristics.team import Budget


class RankedParent(NamedTuple):
    ranked: Ranked
    positions: Floats  # of each task in its list
    costs: Floats  # of each task that completes a job


class ListQuench(NamedTuple):
    """A brief annealing."""

    heat: Heat
    moves: float


class Recipe(NamedTuple):
    starts: Sequence[Indices]  # of the founders, in turn. The last serves all that remain.
    founder: ListQuench
    child: ListQuench
    pool_size: float


class RankingBreeder:
    """`on_child` hears of each member."""

    def __init__(self, ranker: Ranker, recipe: Recipe, budget: Budget, on_child: Callable[[Ranked], None]) -> None:
        self._ranker, self._tuned, self._budget, self._on_child = ranker, ranker.resources.tuned, budget, on_child
        simulator, tasks, self._recipe = ranker.resources.simulator, ranker.tasks, recipe
        self._by_dates, self._product_of = ranker.by_due_dates(), tasks["product"]
        self._lasts = np.flatnonzero(tasks["completes"] != NONE)
        self._jobs = simulator.objective.jobs[tasks["completes"][self._lasts]]
        work = np.bincount(self._product_of, tasks["queues"] * simulator.quickest[tasks["step"]])
        self._sizes = work[self._product_of[self._lasts]] ** 2

    def cost(self, member: RankedParent) -> int:
        return member.ranked.score.cost

    def distance(self, one: RankedParent, other: RankedParent) -> int:
        return int(np.abs(one.costs - other.costs).sum())

    def founder(self, index: int, annealer: Annealer) -> RankedParent:
        starts = self._recipe.starts
        return self._quenched(annealer, starts[min(index, len(starts) - 1)], self._recipe.founder)

    def child(self, mother: RankedParent, father: RankedParent, annealer: Annealer) -> RankedParent:
        operators, positions = (self.cross, self.adopt, self.hurry, self.postpone), mother.positions.copy()
        operators[annealer.generator.integers(len(operators))](positions, mother, father, annealer.generator)
        return self._quenched(annealer, self._ranker.in_order_of(positions), self._recipe.child)

    def cross(self, positions: Floats, _: RankedParent, father: RankedParent, generator: np.random.Generator) -> None:
        """An order crossover: the father's order fills a stretch of the mother's list, which may reach an end."""
        count, order = len(positions), father.ranked.order
        first, stop = np.sort(generator.integers(-count // 3, count + count // 3, 2)).clip(0, count)
        taken = order[positions[order] >= first][: stop - first]
        positions[taken] = first - 1 + np.arange(1, len(taken) + 1) / (count + 1)

    def adopt(
        self, positions: Floats, mother: RankedParent, father: RankedParent, generator: np.random.Generator
    ) -> None:
        """Some products, in whose costs the parents differ, take their places from the father."""
        for _ in range(self._tuned.adopted):
            own = self._some_product(np.abs(mother.costs - father.costs), generator)
            positions[own] = father.positions[own]

    def hurry(self, positions: Floats, mother: RankedParent, _: RankedParent, generator: np.random.Generator) -> None:
        """A costly product moves towards the place that its due date would give it."""
        ways = self._tuned.hurry
        own, share = self._some_product(mother.costs, generator), min(1, generator.uniform(min(ways), max(ways)))
        positions[own] += share * (np.argsort(self._by_dates)[own] - positions[own])

    def postpone(self, positions: Floats, _: RankedParent, __: RankedParent, generator: np.random.Generator) -> None:
        """A large product moves later."""
        positions[self._some_product(self._sizes, generator)] += len(positions) * generator.random(2).prod()

    def _some_product(self, chances: Floats, generator: np.random.Generator) -> Indices:
        """Its tasks. `chances` has an entry for each task that completes a job."""
        last = generator.choice(self._lasts, p=(chances + 1) / (chances + 1).sum())
        return np.flatnonzero(self._product_of == self._product_of[last]).astype(np.uint32)

    def _quenched(self, annealer: Annealer, order: Indices, quench: ListQuench) -> RankedParent:
        ranker, start, in_slice = self._ranker, self._ranker.ranked(order), quench.moves / self._tuned.slices
        chain, made = Chain(start, start), 0
        while made < quench.moves and not self._budget.is_spent:
            cooled = (made + in_slice / 2) / quench.moves
            made += ranker.anneal(annealer, chain, quench.heat, cooled, 1 + int(in_slice))
        self._on_child(chain.best)
        jobs, done = self._jobs, ranker.placements(chain.best.order)[1]["done"][self._lasts]
        delays = np.maximum(0.0, done - jobs["due"])
        costs = (jobs["tardiness"] + jobs["peak"]) * delays + jobs["late"] * (delays > 0) + 1.0 * jobs["flow"] * done
        return RankedParent(chain.best, np.argsort(chain.best.order).astype(float), costs)
