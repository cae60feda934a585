"""The tabu search's phase, with path relinking. Each worker breeds a child, improves it, and hands it in.

It is far stronger than the annealer at ordering machines, but takes vehicles and crews to be always at hand. So it goes
on for as long as the real ones leave its gains standing.
"""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.evolution.decoder import Chromosome, chromosome_of
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import ShopArrays, options_at
from agvshop.heuristics.kernel.events import Events, places_of
from agvshop.heuristics.pool import Pool
from agvshop.heuristics.tabu.searcher import Elite, Searcher, TabuParameters
from agvshop.heuristics.tabu.steps import Solution
from agvshop.heuristics.team import Budget
from agvshop.runtime.plan import Sketch


class TabuSearch:
    """`sketches` are the relaxations' suggestions, and may grow meanwhile."""

    def __init__(self, incumbent: Incumbent, sketches: Sequence[Sketch], *, recombination: bool) -> None:
        self._run, self._sketches, self._recombination = incumbent.run, sketches, recombination
        self._incumbent, self._dispatcher, self._shop = incumbent, incumbent.dispatcher, incumbent.simulator.shop
        self._tuned, self._budget = self._run.tuning[TabuParameters], Budget(self._run)
        self._pool = Pool[Elite](lambda member: member.makespan, self._tuned.first_room)
        self._is_exact = not (self._run.problem.transport or self._run.problem.crews)
        self._size, self._patience = self._tuned.pool_sizes[0], float(self._tuned.least_patience)
        self._first_evaluation, self._sketches_used = self._run.evaluations, 0
        self._least_relaxed = self._least_real = math.inf
        self._searchers: dict[Annealer, Searcher] = {}
        self._lock = threading.Lock()

    @property
    def stretch(self) -> float:
        """Its best makespan with the real vehicles and crews, over its best with those always at hand."""
        return self._least_real / self._least_relaxed if 0 < self._least_relaxed < math.inf else 1.0

    @property
    def share(self) -> float:
        """Of the budget that was left when it began."""
        return max(self._tuned.trial_share, float(np.interp(self.stretch, self._tuned.stretches, self._tuned.shares)))

    @property
    def is_over(self) -> bool:
        return self._budget.done >= self.share or self._run.finished

    def work(self, annealer: Annealer) -> bool:
        """A child of the trial ends with it, so that the share is known by then."""
        is_trial = self._budget.done < self._tuned.trial_share

        def is_time_up() -> bool:
            return self.is_over or (is_trial and self._budget.done >= self._tuned.trial_share)

        if not is_trial:
            self._plan()
        child = relaxed = self._improve(annealer, is_time_up)
        if not self._is_exact:
            child = self._mended(annealer, relaxed, is_time_up)
        with self._lock:
            self._least_relaxed = min(self._least_relaxed, relaxed.makespan)
            self._least_real = min(self._least_real, child.makespan)
            done = min(1, self._budget.done / self.share)
            self._pool.add(child, self._searcher(annealer).distance, self._size, done)
        return True

    def _plan(self) -> None:
        """The more iterations there are to come, the larger the pool and the more patient each search."""
        run, tuned = self._run, self._tuned
        iterations = self.share * (run.evaluations - self._first_evaluation) / self._budget.done
        size = math.sqrt(iterations / run.shop.operation_count / tuned.iterations_for_pool)
        self._size = max(2, int(np.clip(size, *tuned.pool_sizes)))
        generations = tuned.generations[len(self._shop.flexible_steps) > 0]
        self._patience = max(tuned.least_patience, iterations / self._size / generations)

    def _searcher(self, annealer: Annealer) -> Searcher:
        if annealer not in self._searchers:
            rules = self._incumbent.simulator.all_rules
            self._searchers[annealer] = Searcher(self._run, self._shop, rules, annealer.worker)
        return self._searchers[annealer]

    def _improve(self, annealer: Annealer, is_time_up: Callable[[], bool]) -> Elite:
        run, searcher = self._run, self._searcher(annealer)
        for found in searcher.improve(self._start(annealer), self._patience, is_time_up):
            if self._is_exact and run.problem.to_time(found.makespan) < run.makespan:
                self._incumbent.offer(self._dispatcher.from_chromosome(searcher.genes_of(found.solution)))
        return found

    def _mended(self, annealer: Annealer, child: Elite, is_time_up: Callable[[], bool]) -> Elite:
        """The nearest vehicle makes each trip, crews serve in turn, and a short, cool anneal mends what that delays."""
        searcher, members, tuned = self._searcher(annealer), self._pool.members, self._tuned
        stretch = self._incumbent.whole().stretch()
        chain = stretch.chain_from(self._dispatcher.from_chromosome(searcher.genes_of(child.solution)))
        if len(members) >= self._size and child.makespan > members[-1].makespan:
            return Elite(chain.now.score.makespan, child.solution)
        mending = Quench(tuned.mending_level, int(tuned.mending_moves * self._patience), tuned.mending_slices)
        annealer.quench(stretch, chain, mending, lambda: is_time_up() or chain.best.score.makespan <= child.makespan)
        return Elite(chain.best.score.makespan, searcher.solution_of(genes_of(self._shop, chain.best.events)))

    def _start(self, annealer: Annealer) -> Solution:
        searcher, dispatcher = self._searcher(annealer), self._dispatcher
        with self._lock:
            if self._sketches_used < len(self._sketches):
                self._sketches_used = len(self._sketches)
                return searcher.solution_of(chromosome_of(self._shop, self._sketches[-1]))
            if self._recombination and len(self._pool.members) >= max(2, self._size):
                return searcher.between(*self._pool.parents(searcher.generator))
            is_first = not self._pool.members
        if is_first:
            return searcher.solution_of(genes_of(self._shop, self._incumbent.best().events))
        solution = searcher.solution_of(
            genes_of(self._shop, dispatcher.varied(dispatcher.beginning(), annealer.generator))
        )
        is_large = self._run.shop.operation_count > self._tuned.shuffled_operations
        return solution if is_large else searcher.shuffled(solution)


def genes_of(shop: ShopArrays, events: Events) -> Chromosome:
    """The paper's encoding of a list, with the steps in the order of their operations."""
    numbers = events["number"][events["number"] % 2 == 1]
    return Chromosome(shop.job_of[numbers // 2], options_at(shop, places_of(shop, events)))
