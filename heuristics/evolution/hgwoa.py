"""The paper's hybrid genetic whale optimization algorithm."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_count
from agvshop.heuristics.evolution.decoder import has_all_genes
from agvshop.heuristics.evolution.operators import change_machine, change_trip, insert_entry, swap_entries
from agvshop.heuristics.evolution.population import (
    BEST,
    FIRST,
    TRIAL,
    Population,
    PopulationMethod,
    better_child,
    copy_row,
    evaluate,
    keep_if_best,
    mutate_row,
)
from agvshop.heuristics.evolution.rivals import De, Ga, Pso
from agvshop.heuristics.kernel.randomness import other_than, uniform
from agvshop.runtime.jit.kernels import entry_point, kernel

MOST_FAILURES = 1000
POOL_ROWS = 32  # Past this many improvements in one local search, the oldest leave the elite pool.


@dataclass(frozen=True)
class Hgwoa(PopulationMethod):
    """HGWOA. The printed whale rule follows the best while |A| >= 1; the textbook one while |A| < 1."""

    name: ClassVar[str] = "hgwoa"
    _compiled_along = Ga(), Pso(), De()  # They cost little while the compiler has all that they share at hand.
    mutation_rate: float = 0.5
    max_failures: int = 5
    whale_rule: Literal["printed", "textbook"] = "printed"

    def __post_init__(self) -> None:
        super().__post_init__()
        valid_count(self.max_failures, "max_failures", least=0, most=MOST_FAILURES)
        if self.whale_rule not in ("printed", "textbook"):
            raise InputError(f"whale_rule must be printed or textbook, not {quoted(self.whale_rule)}")

    def _extra_rows(self) -> int:
        return POOL_ROWS

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        textbook = self.whale_rule == "textbook"
        evolve(population, until, 2.0 - 2.0 * progress, float(self.mutation_rate), int(self.max_failures), textbook)


@entry_point
def evolve(
    population: Population, until: int, a: float, mutation_rate: float, max_failures: int, textbook: bool
) -> None:
    """The paper's flow chart. `a` falls from 2 to 0 as the budget is spent."""
    while population.evaluations[0] < until:
        for whale in range(FIRST, FIRST + population.size):
            if uniform(population.random) < mutation_rate:
                mutate_row(population, whale)
                evaluate(population, whale)
            else:
                mate = choose_mate(population, whale, a, textbook)
                copy_row(population, better_child(population, whale, mate), whale)
        for whale in range(FIRST, FIRST + population.size):
            keep_if_best(population, whale)
        search_around_best(population, max_failures)


@kernel
def choose_mate(population: Population, whale: int, a: float, textbook: bool) -> int:
    """The whale rule, with A = 2 a rand - a."""
    is_small = abs(2 * a * uniform(population.random) - a) < 1
    if is_small == textbook:
        return BEST
    return FIRST + other_than(population.random, population.size, whale - FIRST)


@kernel
def search_around_best(population: Population, max_failures: int) -> None:
    """Rounds of a swap, an insertion, a change of machine and, with all genes, of a trip. Each ends at a success."""
    pool = FIRST + population.size
    attempts = 3 + has_all_genes(population.decoding.shop, population.options[BEST])
    copy_row(population, BEST, pool)
    elites, failures = 1, 0
    while failures < max_failures:
        for attempt in range(attempts):
            make_neighbour(population, attempt, pool, min(elites, POOL_ROWS))
            evaluate(population, TRIAL)
            if keep_if_best(population, TRIAL):
                copy_row(population, TRIAL, pool + elites % POOL_ROWS)
                elites, failures = elites + 1, 0
                break
            failures += 1


@kernel
def make_neighbour(population: Population, attempt: int, pool: int, elites: int) -> None:
    copy_row(population, BEST if attempt != 2 else roulette(population, pool, elites), TRIAL)
    if attempt == 0:
        swap_entries(population.orders[TRIAL], population.random)
    elif attempt == 1:
        insert_entry(population.orders[TRIAL], population.random)
    elif attempt == 2:
        change_machine(population.decoding.shop, population.options[TRIAL], population.random)
    else:
        change_trip(population.decoding.shop, population.options[TRIAL], population.random)


@kernel
def roulette(population: Population, first: int, count: int) -> int:
    """One of `count` rows, the more likely the lower its cost."""
    total, chosen = 0.0, first
    for row in range(first, first + count):
        fitness = 1 / (1 + population.costs[row])
        total += fitness
        if uniform(population.random) * total < fitness:
            chosen = row
    return chosen
