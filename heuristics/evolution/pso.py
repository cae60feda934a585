"""A discrete particle swarm: mutation stands for inertia, and crossover for each of the two attractions."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.heuristics.evolution.driver import PopulationMethod
from agvshop.heuristics.evolution.population import (
    BEST,
    CHILD,
    FIRST,
    Population,
    copy_row,
    cross,
    evaluate,
    keep_if_best,
    mutate_row,
)
from agvshop.heuristics.kernel.randomness import uniform
from agvshop.runtime.kernels import entry_point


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
        evolve(population, until, float(self.inertia), float(self.cognitive), float(self.social))


@entry_point
def evolve(population: Population, until: int, inertia: float, cognitive: float, social: float) -> None:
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
