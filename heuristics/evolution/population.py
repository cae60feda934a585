"""Chromosomes with their costs, and the steps that all population methods share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_count, valid_number
from agvshop.heuristics.evolution.decoder import (
    ALL_GENES,
    IDLE_RESERVE,
    SAMPLES,
    Chromosome,
    Decoding,
    chromosome_of,
    decode,
    decode_in_full,
    decoder_variant,
    likenesses,
    new_decisions,
    new_decoding,
    plan_of,
    valid_reserve,
    with_trip_genes,
)
from agvshop.heuristics.evolution.operators import copy_genes, mutate, pox, randomise, rpx, split_jobs
from agvshop.heuristics.kernel.arrays import NEVER, Indices, ShopArrays, Ticks, shop_arrays
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.randomness import Random, new_random
from agvshop.heuristics.traffic.solving import router_kernels, search_and_route
from agvshop.runtime.jit.kernels import entry_point, kernel, routine
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.run import Run

# The first rows have fixed uses. The individuals follow, and then any rows that a method asks for.
BEST, CHILD, SIBLING, TRIAL, FIRST = range(5)


class Population(NamedTuple):
    decoding: Decoding
    random: Random
    size: int
    orders: Indices
    options: Indices
    costs: Ticks
    evaluations: Ticks  # one number: how many chromosomes have been decoded
    max_evaluations: int
    in_first_set: Indices
    spare: Indices


def new_population(
    decoding: Decoding, size: int, extra_rows: int, max_evaluations: int, random: Random, parts: int = 1
) -> Population:
    """`parts` is how many genes each step has beside its turn in the order."""
    shop, rows = decoding.shop, FIRST + size + extra_rows
    return Population(
        decoding,
        random,
        size,
        orders=np.zeros((rows, shop.steps), np.uint32),
        options=np.zeros((rows, parts * shop.steps), np.uint32),
        costs=np.full(rows, NEVER, np.int64),
        evaluations=np.zeros(1, np.int64),
        max_evaluations=max_evaluations,
        in_first_set=np.zeros(shop.jobs, np.uint32),
        spare=np.zeros(shop.steps + 1, np.uint32),
    )


@kernel
def genes(population: Population, row: int) -> Chromosome:
    return Chromosome(population.orders[row], population.options[row])


@routine
def copy_row(population: Population, source: int, target: int) -> None:
    copy_genes(genes(population, source), genes(population, target))
    population.costs[target] = population.costs[source]


@routine
def evaluate(population: Population, row: int) -> None:
    """Time a row. Past the evaluation limit nothing is timed, and nothing can count as better."""
    population.costs[row] = NEVER
    if population.evaluations[0] < population.max_evaluations:
        population.evaluations[0] += 1
        population.costs[row] = decode(population.decoding, genes(population, row), None).cost


@kernel
def keep_if_best(population: Population, row: int) -> bool:
    is_best: bool = population.costs[row] < population.costs[BEST]
    if is_best:
        copy_row(population, row, BEST)
    return is_best


@routine
def mutate_row(population: Population, row: int) -> None:
    mutate(population.decoding.shop, genes(population, row), population.random)


@routine
def cross(population: Population, mother: int, father: int) -> None:
    """POX and RPX. The two children go to the rows CHILD and SIBLING, not yet timed."""
    orders, options, sets = population.orders, population.options, population.in_first_set
    split_jobs(sets, population.random)
    for kept, child in ((1, CHILD), (0, SIBLING)):
        pox(orders[mother], orders[father], sets, kept, orders[child], population.spare)
    rpx(options[mother], options[father], options[CHILD], options[SIBLING], population.random)


@kernel
def better_child(population: Population, mother: int, father: int) -> int:
    cross(population, mother, father)
    evaluate(population, CHILD)
    evaluate(population, SIBLING)
    return CHILD if population.costs[CHILD] <= population.costs[SIBLING] else SIBLING


@entry_point
def start_row(population: Population, row: int, is_random: bool, favour_short: bool, mutations: int) -> None:
    """A first individual: a random one, or the one that is in the row, mutated so many times."""
    if is_random:
        randomise(population.decoding.shop, genes(population, row), favour_short, population.random)
    for _ in range(mutations):
        mutate_row(population, row)
    evaluate(population, row)
    keep_if_best(population, row)


# Runs a population method: independent workers, the start, and short slices of compiled work.

RANDOM_MACHINES_SHARE = 0.3
SEEDED_SHARE = 0.5
MAX_POPULATION = 10_000
# Compiled code sees neither Ctrl-C nor the clock, so it returns after about this many decoded steps.
STEPS_PER_SLICE = 1_000_000


@dataclass(frozen=True)
class PopulationSettings:
    """Those of every method that breeds chromosomes. Each adds its own, whose floats are rates.

    `reserve` is the battery level below which the decoder sends a vehicle to charge; by default the paper's.
    `genes` is by default the paper's two vectors. With "all", each step also has a vehicle and a charge.
    """

    population: int = 60
    reserve: float | None = field(default=None, kw_only=True)
    genes: Literal["paper", "all"] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        valid_count(self.population, "the population", least=4, most=MAX_POPULATION)
        valid_reserve(self.reserve)
        if self.genes not in (None, "paper", "all"):
            raise InputError(f"genes must be paper or all, not {quoted(self.genes)}")
        for name in (setting.name for setting in fields(self) if setting.type is float):
            if not 0 <= valid_number(getattr(self, name), name) <= 1:
                raise InputError(f"{name} must be between 0 and 1, but is {getattr(self, name)}")


@dataclass(frozen=True)
class PopulationMethod(PopulationSettings, Compiled):
    """What HGWOA and its rivals have in common. Each adds its generations."""

    _compiled_along: ClassVar[Sequence["PopulationMethod"]] = ()

    def _extra_rows(self) -> int:
        return 0

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        """Run whole generations, until `until` chromosomes have been timed."""
        raise NotImplementedError

    def kernels_for(self, problem: Problem | None) -> Bundles:
        has_all_genes = self.genes == "all" and problem is not None and problem.transport
        variants = SAMPLES if problem is None else [decoder_variant(problem.without_traffic, has_all_genes)]
        methods = self, *self._compiled_along
        return router_kernels(problem) | {
            type(self).__name__.upper() + variant: [
                partial(_exercise_start, variant),
                *(partial(method._exercise, variant) for method in methods),
            ]
            for variant in variants
        }

    def _exercise(self, variant: str) -> None:
        self._evolve(_sample_population(variant), 0, until=0)

    def solve(self, run: Run) -> None:
        search_and_route(run, self._search_together)

    def _gene_parts(self, run: Run) -> int:
        return ALL_GENES if self.genes == "all" and run.shop.transport else 1

    def _search_together(self, run: Run) -> None:
        if self.reserve is not None and not run.shop.fleet.has_battery:
            run.note(IDLE_RESERVE)
        shop = shop_arrays(run.problem)
        rules, seeds = rules_of(run.problem, shop), seeds_of(run, shop, self._gene_parts(run))
        limit = run.max_evaluations or NEVER
        workers = min(run.workers, limit)
        shares = [(limit + worker) // workers for worker in range(workers)]
        decodings = [new_decoding(run.problem, shop, rules, self.reserve, self._gene_parts(run) > 1) for _ in shares]
        run.in_parallel(*(partial(self._search, run, decodings[w], seeds, w, share) for w, share in enumerate(shares)))

    def _search(self, run: Run, decoding: Decoding, seeds: list[Chromosome], worker: int, limit: int) -> None:
        random, parts = new_random(run.seed, worker), self._gene_parts(run)
        population = new_population(decoding, self.population, self._extra_rows(), limit, random, parts)
        # Small slices also keep `progress` smooth when the evaluation limit is low.
        slice_size = 1 + min(STEPS_PER_SLICE // decoding.shop.steps, limit // 100)
        counted = 0

        def report() -> bool:
            """Tell the run what is new. Returns whether to go on."""
            nonlocal counted
            run.count(int(population.evaluations[0]) - counted)
            counted = int(population.evaluations[0])
            _offer_best(run, population)
            return counted < limit and not run.finished

        for index in range(self.population):
            _start(population, index, seeds)
            if not report():
                return
        while report():
            self._evolve(population, run.progress, min(limit, counted + slice_size))


def seeds_of(run: Run, shop: ShopArrays, parts: int) -> list[Chromosome]:
    """Chromosomes from the warm start and from the relaxations, the latest first."""
    plan = run.best_plan()
    of_plan = [] if plan is None else likenesses(run.problem, shop, plan)
    seeds = [*of_plan, *(chromosome_of(shop, sketch) for sketch in reversed(run.sketches))]
    if parts == 1:
        return seeds
    # Those with the plan's own trips keep its value, and the others take better to a change of the order.
    return [with_trip_genes(genes, plan) for genes in of_plan] + [with_trip_genes(genes) for genes in seeds]


def _start(population: Population, index: int, seeds: list[Chromosome]) -> None:
    seeded = int(SEEDED_SHARE * population.size) if seeds else 0
    if index < seeded:
        mutations, seed = divmod(index, len(seeds))
        population.orders[FIRST + index], population.options[FIRST + index] = seeds[seed]
        start_row(population, FIRST + index, False, False, mutations)
    else:
        favour_short = index - seeded >= RANDOM_MACHINES_SHARE * (population.size - seeded)
        start_row(population, FIRST + index, True, favour_short, 0)


def _offer_best(run: Run, population: Population) -> None:
    cost, decoding = int(population.costs[BEST]), population.decoding
    if cost < NEVER and run.problem.costs.to_value(cost) < run.objective:
        best = Chromosome(population.orders[BEST].copy(), population.options[BEST].copy())
        decisions = new_decisions(decoding.shop)
        run.offer_lazily(
            *decode_in_full(decoding, best, decisions), partial(plan_of, run.problem, decoding.shop, best, decisions)
        )


def _sample_population(variant: str) -> Population:
    shop = shop_arrays(problem := SAMPLES[variant]())
    return new_population(new_decoding(problem, shop, rules_of(problem, shop)), 1, 0, 1, new_random(0))


def _exercise_start(variant: str) -> None:
    _start(population := _sample_population(variant), 0, [])
    best = Chromosome(population.orders[BEST], population.options[BEST])
    decode_in_full(population.decoding, best, new_decisions(population.decoding.shop))
