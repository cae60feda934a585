"""The tabu search's part of the hybrid, which all workers share. Each breeds a child, improves it, and hands it in."""

import math
import threading
from collections.abc import Callable

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.hybrid.elite import genes_of
from agvshop.heuristics.hybrid.incumbent import Incumbent
from agvshop.heuristics.hybrid.pool import Pool
from agvshop.heuristics.tabu.searcher import Individual, Searcher
from agvshop.heuristics.tabu.steps import Solution

SMALLEST_POOL, LARGEST_POOL = 4, 30
FIRST_ROOM = 0.3
LEAST_PATIENCE = 2000
GENERATIONS = 24  # A search takes longer than its patience, so there are somewhat fewer.
SHUFFLED_OPERATIONS = 1000  # A larger shop has no time to recover from a random order.
MENDING_MOVES = 10  # for each iteration of patience
MENDING_LEVEL, MENDING_SLICES = 0.5, 6


class PathRelinking:
    def __init__(self, incumbent: Incumbent, *, seeding: bool, recombination: bool) -> None:
        self.run, self.seeding, self.recombination = incumbent.run, seeding, recombination
        self._incumbent, self._dispatcher, self._sketches_used = incumbent, incumbent.dispatcher, 0
        self._pool = Pool[Individual](lambda member: member.makespan, FIRST_ROOM)
        self._shop = incumbent.simulator.shop
        self._is_exact = not (self.run.problem.transport or self.run.problem.crews)
        self._size, self._patience, self._share = SMALLEST_POOL, float(LEAST_PATIENCE), 1.0
        self._least_relaxed = self._least_real = math.inf
        self._searchers: dict[Annealer, Searcher] = {}
        self._lock = threading.Lock()

    @property
    def stretch(self) -> float:
        """Its best makespan with the real vehicles and crews, over its best with those always at hand."""
        return self._least_real / self._least_relaxed if 0 < self._least_relaxed < math.inf else 1.0

    def work(self, annealer: Annealer, until: Callable[[], bool], share: Callable[[], float] | None = None) -> None:
        """`share` tells how much of the whole budget is likely to go here. Without it, searches are short."""
        run = self.run
        while not (run.finished or until()):
            if share:
                self._plan(share())
            child = relaxed = self._improve(annealer, lambda: run.finished or until())
            if not self._is_exact:
                child = self._mended(annealer, relaxed, until)
            with self._lock:
                self._least_relaxed = min(self._least_relaxed, relaxed.makespan)
                self._least_real = min(self._least_real, child.makespan)
                distance = self._searcher(annealer).distance
                self._pool.add(child, distance, self._size, min(1, run.progress / self._share))

    def _plan(self, share: float) -> None:
        """The more iterations there are to come, the larger the pool and the more patient each search."""
        iterations = share * self.run.evaluations / self.run.progress
        size = math.sqrt(iterations / self.run.shop.operation_count) / 10
        self._size, self._share = int(min(LARGEST_POOL, max(SMALLEST_POOL, size))), share
        self._patience = max(LEAST_PATIENCE, iterations / self._size / GENERATIONS)

    def _searcher(self, annealer: Annealer) -> Searcher:
        if annealer not in self._searchers:
            self._searchers[annealer] = Searcher(
                self.run, self._shop, self._incumbent.simulator.all_rules, annealer.worker
            )
        return self._searchers[annealer]

    def _improve(self, annealer: Annealer, is_time_up: Callable[[], bool]) -> Individual:
        run, searcher = self.run, self._searcher(annealer)
        for found in searcher.improve(self._start(annealer), self._patience, is_time_up):
            if self._is_exact and run.problem.to_time(found.makespan) < run.makespan:
                self._incumbent.offer(self._dispatcher.from_chromosome(searcher.genes_of(found.solution)))
        return found

    def _mended(self, annealer: Annealer, child: Individual, until: Callable[[], bool]) -> Individual:
        """The nearest vehicle makes each trip, crews serve in turn, and a short, cool anneal mends what that delays."""
        searcher, members = self._searcher(annealer), self._pool.members
        stretch = self._incumbent.whole().stretch()
        chain = stretch.chain_from(self._dispatcher.from_chromosome(searcher.genes_of(child.solution)))
        if len(members) >= self._size and child.makespan > members[-1].makespan:
            return Individual(chain.now.score.makespan, child.solution)
        mending = Quench(MENDING_LEVEL, int(MENDING_MOVES * self._patience), MENDING_SLICES)
        annealer.quench(stretch, chain, mending, lambda: until() or chain.best.score.makespan <= child.makespan)
        mended = searcher.solution_of(genes_of(self._shop, chain.best.events))
        return Individual(chain.best.score.makespan, mended)

    def _start(self, annealer: Annealer) -> Solution:
        run, searcher = self.run, self._searcher(annealer)
        with self._lock:
            if self.seeding and self._sketches_used < len(run.sketches):
                self._sketches_used = len(run.sketches)
                return searcher.solution_of(chromosome_of(searcher.shop, run.sketches[-1]))
            if self.recombination and len(self._pool.members) >= self._size:
                return searcher.between(*self._pool.parents(searcher.generator))
            is_first = not self._pool.members
        events = (
            self._incumbent.best().events
            if is_first
            else self._dispatcher.varied(self._dispatcher.beginning(), annealer.generator)
        )
        solution = searcher.solution_of(genes_of(searcher.shop, events))
        return solution if is_first or run.shop.operation_count > SHUFFLED_OPERATIONS else searcher.shuffled(solution)
