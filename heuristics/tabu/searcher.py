"""One worker's tabu search: the Python side of the compiled loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from agvshop.domain.rules import PLANTS, Rule
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import ShopArrays, in_turn, indices, shop_arrays
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.tabu.graph import new_graph, operation_steps
from agvshop.heuristics.tabu.neighbours import new_memory
from agvshop.heuristics.tabu.relinking import distance, relink
from agvshop.heuristics.tabu.steps import (
    BEST,
    BEST_AT,
    IS_STUCK,
    NOW,
    STATE_FIELDS,
    Solution,
    Tenures,
    begin,
    search,
)
from agvshop.heuristics.tabu.ties import has_ties
from agvshop.runtime.compiling import Bundles, sample_problem
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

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
