"""A generational genetic algorithm with binary tournaments and one elite."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.heuristics.evolution.driver import PopulationMethod
from agvshop.heuristics.evolution.population import (
    BEST,
    CHILD,
    FIRST,
    SIBLING,
    Population,
    copy_row,
    cross,
    evaluate,
    keep_if_best,
    mutate_row,
)
from agvshop.heuristics.kernel.randomness import below, uniform
from agvshop.runtime.kernels import entry_point, kernel


@dataclass(frozen=True)
class Ga(PopulationMethod):
    """Parents are crossed with `crossover_rate`, and each child is mutated with `mutation_rate`."""

    name: ClassVar[str] = "ga"
    crossover_rate: float = 0.8
    mutation_rate: float = 0.2

    def _extra_rows(self) -> int:
        return self.population + 1  # the next generation, which is bred in pairs

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        evolve(population, until, float(self.crossover_rate), float(self.mutation_rate))


@entry_point
def evolve(population: Population, until: int, crossover_rate: float, mutation_rate: float) -> None:
    size, random = population.size, population.random
    nursery = FIRST + size
    while population.evaluations[0] < until:
        for pair in range(nursery + 1, nursery + size, 2):
            mother, father = tournament(population), tournament(population)
            if uniform(random) < crossover_rate:
                cross(population, mother, father)
                mother, father = CHILD, SIBLING
            for source, child in ((mother, pair), (father, pair + 1)):
                copy_row(population, source, child)
                if uniform(random) < mutation_rate:
                    mutate_row(population, child)
                evaluate(population, child)
                keep_if_best(population, child)
        copy_row(population, BEST, nursery)
        for index in range(size):
            copy_row(population, nursery + index, FIRST + index)


@kernel
def tournament(population: Population) -> int:
    one = FIRST + below(population.random, population.size)
    other = FIRST + below(population.random, population.size)
    return one if population.costs[one] <= population.costs[other] else other
