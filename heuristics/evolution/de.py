"""A discrete differential evolution, DE/rand/1, in which a difference is a set of changes to apply."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.heuristics.evolution.driver import PopulationMethod
from agvshop.heuristics.evolution.population import (
    CHILD,
    FIRST,
    TRIAL,
    Population,
    copy_row,
    cross,
    evaluate,
    keep_if_best,
    mutate_row,
)
from agvshop.heuristics.kernel.randomness import below, other_than, uniform
from agvshop.runtime.kernels import entry_point, kernel


@dataclass(frozen=True)
class De(PopulationMethod):
    """`scale` is DE's F and `crossover_rate` its CR. Mutation keeps a converged population moving."""

    name: ClassVar[str] = "de"
    scale: float = 0.1
    crossover_rate: float = 0.9
    mutation_rate: float = 0.5

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        evolve(population, until, float(self.scale), float(self.crossover_rate), float(self.mutation_rate))


@entry_point
def evolve(population: Population, until: int, scale: float, crossover_rate: float, mutation_rate: float) -> None:
    size, random = population.size, population.random
    while population.evaluations[0] < until:
        for target in range(FIRST, FIRST + size):
            copy_row(population, FIRST + other_than(random, size, target - FIRST), TRIAL)
            plus = below(random, size)
            add_difference(population, FIRST + plus, FIRST + other_than(random, size, plus), scale)
            if uniform(random) < mutation_rate:
                mutate_row(population, TRIAL)
            trial = TRIAL
            if uniform(random) < crossover_rate:
                cross(population, target, TRIAL)
                trial = CHILD
            evaluate(population, trial)
            if population.costs[trial] <= population.costs[target]:
                copy_row(population, trial, target)
                keep_if_best(population, target)


@kernel
def add_difference(population: Population, plus: int, minus: int, scale: float) -> None:
    """At a share `scale` of the positions, wherever `plus` differs from `minus`, make TRIAL agree with it."""
    orders, options, steps = population.orders, population.options, population.decoding.shop.steps
    for _ in range(int(scale * steps + uniform(population.random))):
        index = below(population.random, steps)
        for gene in range(index, options.shape[1], steps):
            if options[plus, gene] != options[minus, gene]:
                options[TRIAL, gene] = options[plus, gene]
        job = orders[plus, index]
        if job != orders[minus, index]:
            for distance in range(steps):
                nearest = max(0, index - distance)
                if orders[TRIAL, nearest] != job:
                    nearest = min(steps - 1, index + distance)
                if orders[TRIAL, nearest] == job:
                    orders[TRIAL, nearest], orders[TRIAL, index] = orders[TRIAL, index], job
                    break
