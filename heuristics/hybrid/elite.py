"""The elite pool, and the children that HGWOA's whale rule and crossovers breed from it."""

from agvshop.heuristics.annealing.annealer import Annealer, Walk
from agvshop.heuristics.annealing.events import Events, places_of
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import ShopArrays, options_at
from agvshop.heuristics.kernel.objective import Score

POOL_SIZE = 8


class ElitePool:
    """The best distinct schedules of all rounds so far, best first."""

    def __init__(self) -> None:
        self.members: list[tuple[Score, Events]] = []

    def add(self, walk: Walk) -> None:
        if not any(events is walk.best for _, events in self.members):
            # Ahead of its equals, so that a pool on a plateau keeps changing.
            ranked = sorted([(walk.best_score, walk.best), *self.members], key=lambda member: member[0])
            self.members = ranked[:POOL_SIZE]

    def child(self, annealer: Annealer, progress: float) -> Walk:
        """Cross a member with the best while |A| >= 1, and otherwise with any other."""
        draw, a = annealer.generator, 2 - 2 * progress
        mother, father = draw.integers(len(self.members), size=2)
        if abs(2 * a * draw.random() - a) >= 1:
            father = 0
        shop = annealer.shop
        return annealer.from_parents(genes_of(shop, self.members[mother][1]), genes_of(shop, self.members[father][1]))


def genes_of(shop: ShopArrays, events: Events, by_trips: bool = True) -> Chromosome:
    """The paper's encoding of a list: steps in the order of their trips, or of their operations."""
    numbers = events["number"][events["number"] % 2 != by_trips]
    return Chromosome(shop.job_of[numbers // 2], options_at(shop, places_of(shop, events)))
