"""The best distinct schedules of all rounds so far."""

from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import ShopArrays, options_at
from agvshop.heuristics.kernel.events import Events, places_of
from agvshop.heuristics.kernel.simulator import Timed

POOL_SIZE = 8


class ElitePool:
    def __init__(self) -> None:
        self.members: list[Timed] = []  # best first

    def add(self, timed: Timed) -> None:
        if not any(member.events is timed.events for member in self.members):
            # Ahead of its equals, so that a pool on a plateau keeps changing.
            self.members = sorted([timed, *self.members], key=lambda member: member.score)[:POOL_SIZE]


def genes_of(shop: ShopArrays, events: Events) -> Chromosome:
    """The paper's encoding of a list, with the steps in the order of their operations."""
    numbers = events["number"][events["number"] % 2 == 1]
    return Chromosome(shop.job_of[numbers // 2], options_at(shop, places_of(shop, events)))
