"""The tabu search's phase, with path relinking. Each worker breeds a child, improves it, and hands it in.

It is far stronger than the annealer at ordering machines, but takes vehicles and crews to be always at hand. So it goes
on for as long as the real ones leave its gains standing.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from agvshop.domain.shop.rules import PLANTS, Rule
from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.evolution.decoder import Chromosome, chromosome_of
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import Rules, ShopArrays, in_turn, indices, options_at, shop_arrays
from agvshop.heuristics.kernel.events import Events, places_of
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.memetic import Pool
from agvshop.heuristics.tabu.graph import has_ties, new_graph, operation_steps
from agvshop.heuristics.tabu.loop import (
    BEST,
    BEST_AT,
    IS_STUCK,
    NOW,
    STATE_FIELDS,
    Solution,
    Tenures,
    begin,
    distance,
    relink,
    search,
)
from agvshop.heuristics.tabu.neighbours import new_memory
from agvshop.heuristics.team import Budget
from agvshop.runtime.plans.plan import Sketch
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, sample_problem
from agvshop.runtime.run.run import Run

# One worker's tabu search: the Python side of the compiled loop.

# Tails are exact only for the makespan, and on machines that stay open. Of the fleet it sees only the trips' times,
# and of crews nothing: the annealer mends what those delay.
SUPPORTS = PLANTS - {Rule.OBJECTIVE, Rule.ENERGY, Rule.CLOSURES, Rule.REPEATING_CALENDARS}
SLICE_EFFORT = 1_500_000  # options x iterations
REPORT_SECONDS = 0.2


@dataclass(frozen=True)
class TabuParameters:
    tenure: int = 5  # at least, and one more for each job that a machine has
    tenure_spread: int = 6
    option_tenure: int = 6
    work_price: float = 0.1  # of a tick of processing or carrying, beside one of makespan
    longest_jump: int = 40  # within a block
    setup_jump: int = 6  # With set-ups, an operation may also move by so many places either way.
    # The pool and path relinking.
    pool_sizes: tuple[int, int] = 4, 30
    iterations_for_pool: float = 100  # Its size is the root of the iterations over so many for each operation.
    first_room: float = 0.3  # the distance that members keep at first, as a share of the mean one
    path_shares: tuple[float, float] = 0.3, 0.5  # of the way from one parent to the other
    least_patience: int = 2000  # iterations without a gain
    # Without and with a choice of machines. A search takes longer than its patience, so there are somewhat fewer.
    generations: tuple[float, float] = 24, 70
    shuffled_operations: int = 1000  # A larger shop has no time to recover from a random order.
    # The anneal that mends a child for the real vehicles and crews.
    mending_moves: float = 10  # for each iteration of patience
    mending_level: float = 0.5
    mending_slices: int = 6
    # After a trial, its share of the time follows from how far those stretch its makespan.
    trial_share: float = 0.02
    stretches: tuple[float, float, float, float] = 1, 1.02, 1.14, 1.2
    shares: tuple[float, float, float, float] = 1, 0.7, 0.4, 0


class Elite(NamedTuple):
    makespan: int  # with vehicles and crews never short
    solution: Solution


def has_tabu(problem: Problem) -> bool:
    return problem.rules <= SUPPORTS and any(problem.eligible)


class Searcher:
    def __init__(self, run: Run, shop: ShopArrays, rules: Rules, worker: int) -> None:
        self.run, self.shop, self._steps = run, shop, operation_steps(shop)
        self.generator, self._random = np.random.default_rng([run.seed, worker, 1]), new_random(run.seed, worker, 1)
        self._graph = new_graph(run.problem, shop, rules)
        self._scratch = new_graph(run.problem, shop, rules)
        tuned = self._tuned = run.tuning[TabuParameters]
        self._memory = new_memory(self._graph, tuned.longest_jump, tuned.setup_jump)
        self._state = np.zeros(STATE_FIELDS, np.int64)
        self._ranks = np.zeros(self._graph.size, np.uint32)
        tenure = tuned.tenure + shop.jobs // shop.machines
        self._settings = Tenures(tenure, tuned.tenure_spread, tuned.option_tenure, tuned.work_price)

    def improve(self, start: Solution, patience: float, is_time_up: Callable[[], bool]) -> Iterator[Elite]:
        """Search until `patience` iterations in a row find nothing better. Yields the best now and then, and last."""
        run, state = self.run, self._state
        best = Solution(start.order.copy(), start.options.copy())
        begin(self._graph, state, start)
        report_at = run.seconds + REPORT_SECONDS
        while not (state[IS_STUCK] or is_time_up()) and (left := patience - (state[NOW] - state[BEST_AT])) > 0:
            left = min(left, (run.max_evaluations or np.inf) - run.evaluations, SLICE_EFFORT / len(self._graph.options))
            before = int(state[NOW])
            search(self._graph, self._memory, state, self._settings, best, max(1, int(left)), self._random)
            run.count(int(state[NOW]) - before)
            if run.max_evaluations is None and run.seconds > report_at:
                report_at = run.seconds + REPORT_SECONDS
                yield Elite(int(state[BEST]), best)
        yield Elite(int(state[BEST]), best)

    def distance(self, one: Elite, other: Elite) -> int:
        return distance(self._graph, one.solution, other.solution, self._ranks)

    def between(self, one: Elite, other: Elite) -> Solution:
        child = Solution(one.solution.order.copy(), one.solution.options.copy())
        share = self.generator.uniform(min(self._tuned.path_shares), max(self._tuned.path_shares))
        swaps = int(share * self.distance(one, other))
        relink(self._graph, child, other.solution, share, swaps, self._ranks, self._random)
        return child

    def shuffled(self, solution: Solution) -> Solution:
        """The same machines, in a random order."""
        genes = Chromosome(self.generator.permutation(self.shop.job_of), self.shop.first_option[:-1])
        return Solution(self.solution_of(genes).order, solution.options)

    def solution_of(self, genes: Chromosome) -> Solution:
        steps_in_order = in_turn(parts_first(self.shop, genes.order))
        operations = steps_in_order[np.isin(steps_in_order, self._steps)]
        return Solution(indices(np.searchsorted(self._steps, operations)), genes.options[self._steps])

    def genes_of(self, solution: Solution) -> Chromosome:
        """Steps in the order of their starts, which is the order in which vehicles should serve them."""
        shop, nodes = self.shop, self._scratch.nodes[: self._scratch.size]
        begin(self._scratch, self._state.copy(), solution)  # A search may be under way.
        starts, turns = np.zeros((2, shop.steps), np.int64)
        starts[self._steps], turns[self._steps] = nodes["end"] - nodes["time"], nodes["position"]
        unloadings = np.setdiff1d(np.arange(shop.steps), self._steps)
        lasts = self._scratch.nodes["job_before"][self._scratch.first_end + shop.job_of[unloadings]]
        waits = 0 if (ties := self._scratch.ties) is None else ties.waits[lasts]
        starts[unloadings], turns[unloadings] = self._scratch.nodes["end"][lasts] + waits, shop.steps
        options = shop.first_option[:-1].copy()
        options[self._steps] = solution.options
        return Chromosome(shop.job_of[np.lexsort((turns, starts))], options)


def tabu_kernels(problem: Problem | None) -> Bundles:
    """With no problem, those for the paper's shop."""
    return TABU_WITH_TIES if problem is not None and has_ties(problem) else TABU


def _exercise(wait: int) -> None:
    problem = sample_problem(wait=wait)
    shop = shop_arrays(problem)
    searcher = Searcher(Run(problem, time_limit=3600), shop, rules_of(problem, shop), worker=0)
    start = searcher.solution_of(Chromosome(shop.job_of, shop.first_option[:-1]))
    *_, found = searcher.improve(start, 1, lambda: False)
    searcher.between(found, found)


TABU: Bundles = {"tabu search": [partial(_exercise, wait=0)]}
TABU_WITH_TIES: Bundles = {"tabu search with parts and waits": [partial(_exercise, wait=1)]}


# The tabu search's phase, with path relinking. Each worker breeds a child, improves it, and hands it in.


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
