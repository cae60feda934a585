"""HGWOA's rivals, which share its encoding and its operators."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.heuristics.evolution.population import (
    BEST,
    CHILD,
    FIRST,
    SIBLING,
    TRIAL,
    Population,
    PopulationMethod,
    copy_row,
    cross,
    evaluate,
    keep_if_best,
    mutate_row,
)
from agvshop.heuristics.kernel.randomness import below, other_than, uniform
from agvshop.runtime.jit.kernels import entry_point, kernel

# A generational genetic algorithm with binary tournaments and one elite.


@dataclass(frozen=True)
class Ga(PopulationMethod):
    """Parents are crossed with `crossover_rate`, and each child is mutated with `mutation_rate`."""

    name: ClassVar[str] = "ga"
    crossover_rate: float = 0.8
    mutation_rate: float = 0.2

    def _extra_rows(self) -> int:
        return self.population + 1  # the next generation, which is bred in pairs

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        breed_generations(population, until, float(self.crossover_rate), float(self.mutation_rate))


@entry_point
def breed_generations(population: Population, until: int, crossover_rate: float, mutation_rate: float) -> None:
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


# A discrete particle swarm: mutation stands for inertia, and crossover for each of the two attractions.


@dataclass(frozen=True)
class Pso(PopulationMethod):
    """The chances that a particle mutates, is crossed with its own best, and is crossed with the swarm's."""

    name: ClassVar[str] = "pso"
    inertia: float = 0.9
    cognitive: float = 0.9
    social: float = 0.2

    def _extra_rows(self) -> int:
        return self.population  # each particle's own best

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        fly_swarm(population, until, float(self.inertia), float(self.cognitive), float(self.social))


@entry_point
def fly_swarm(population: Population, until: int, inertia: float, cognitive: float, social: float) -> None:
    costs = population.costs
    while population.evaluations[0] < until:
        for particle in range(FIRST, FIRST + population.size):
            own_best = particle + population.size
            if costs[particle] <= costs[own_best]:
                copy_row(population, particle, own_best)
            if uniform(population.random) < inertia:
                mutate_row(population, particle)
            for attractor, chance in ((own_best, cognitive), (BEST, social)):
                if uniform(population.random) < chance:
                    cross(population, particle, attractor)
                    copy_row(population, CHILD, particle)
            evaluate(population, particle)
            keep_if_best(population, particle)


# A discrete differential evolution, DE/rand/1, in which a difference is a set of changes to apply.


@dataclass(frozen=True)
class De(PopulationMethod):
    """`scale` is DE's F and `crossover_rate` its CR. Mutation keeps a converged population moving."""

    name: ClassVar[str] = "de"
    scale: float = 0.1
    crossover_rate: float = 0.9
    mutation_rate: float = 0.5

    def _evolve(self, population: Population, progress: float, until: int) -> None:
        evolve_differences(population, until, float(self.scale), float(self.crossover_rate), float(self.mutation_rate))


@entry_point
def evolve_differences(
    population: Population, until: int, scale: float, crossover_rate: float, mutation_rate: float
) -> None:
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
