"""Runs a population method: independent workers, the start, and short slices of compiled work."""

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Literal

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_count, valid_number
from agvshop.heuristics.evolution.decoder import (
    ALL_GENES,
    IDLE_RESERVE,
    SAMPLES,
    Chromosome,
    Decoding,
    chromosome_of,
    decode_in_full,
    decoder_variant,
    new_decisions,
    new_decoding,
    plan_of,
    valid_reserve,
    with_trip_genes,
)
from agvshop.heuristics.evolution.likeness import likenesses
from agvshop.heuristics.evolution.population import BEST, FIRST, Population, new_population, start_row
from agvshop.heuristics.kernel.arrays import NEVER, ShopArrays, shop_arrays
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.traffic.solving import router_kernels, search_and_route
from agvshop.runtime.compiling import Bundles, Compiled
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

RANDOM_MACHINES_SHARE = 0.3
SEEDED_SHARE = 0.5
MAX_POPULATION = 10_000
# Compiled code sees neither Ctrl-C nor the clock, so it returns after about this many decoded steps.
STEPS_PER_SLICE = 1_000_000


@dataclass(frozen=True)
class PopulationMethod(Compiled):
    """What HGWOA and its rivals have in common. Each adds its generations and its settings, whose floats are rates.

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

    def _extra_rows(self) -> int:
        return 0

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        """Run whole generations, until `until` chromosomes have been timed."""
        raise NotImplementedError

    def kernels_for(self, problem: Problem | None) -> Bundles:
        """All these methods share the code for their start, so a second one compiles only its generations."""
        has_all_genes = self.genes == "all" and problem is not None and problem.transport
        variants = SAMPLES if problem is None else [decoder_variant(problem.without_traffic, has_all_genes)]
        return router_kernels(problem) | {
            type(self).__name__.upper() + variant: [partial(self._exercise, variant), partial(_exercise_start, variant)]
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
        dispatch = new_decisions(decoding.shop)
        run.offer_lazily(
            *decode_in_full(decoding, best, dispatch), partial(plan_of, run.problem, decoding.shop, best, dispatch)
        )


def _sample_population(variant: str) -> Population:
    shop = shop_arrays(problem := SAMPLES[variant]())
    return new_population(new_decoding(problem, shop, rules_of(problem, shop)), 1, 0, 1, new_random(0))


def _exercise_start(variant: str) -> None:
    _start(population := _sample_population(variant), 0, [])
    best = Chromosome(population.orders[BEST], population.options[BEST])
    decode_in_full(population.decoding, best, new_decisions(population.decoding.shop))
