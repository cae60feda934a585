"""The memetic search's phase. Each worker breeds a child, improves it, and hands it in."""

import threading
from dataclasses import dataclass
from itertools import count
from typing import Generic, Protocol

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.pool import Member, Pool
from agvshop.heuristics.team import Budget


@dataclass(frozen=True)
class MemeticParameters:
    least_children: int = 40  # With time for fewer, population annealing does better.
    # The pool.
    pool_size: float = 8  # with time for the usual number of children
    usual_children: int = 1000
    pool_power: float = 0.35  # with which it grows with the children
    first_room: float = 0.5  # the distance that members keep at first, as a share of the mean one
    converging_share: float = 0.9  # of the time, after which they need keep none
    # Each child of event lists is annealed briefly. The pool's first members get more moves and more heat.
    moves_per_event: int = 25
    level: float = 0.55
    slices: int = 3
    founder_effort: int = 4
    founder_level: float = 1.2
    # The variation of event lists. The shares are those of the children that each operator makes.
    moment_share: float = 0.22
    jobs_share: float = 0.33
    shift_share: float = 0.2  # The rest come from hurrying a job.
    changed_share: float = 0.25  # of all jobs, in a crossover by jobs or a shift
    shift: float = 1.5  # its standard deviation, in units
    least_hurry_share: float = 0.3  # of the way


class Breeder(Protocol[Member]):
    """What the members are, and how they breed. It returns only members that it has improved."""

    def founder(self, index: int, annealer: Annealer) -> Member: ...

    def child(self, mother: Member, father: Member, annealer: Annealer) -> Member: ...

    def cost(self, member: Member) -> int: ...

    def distance(self, one: Member, other: Member) -> int: ...


class MemeticSearch(Generic[Member]):
    """Its budget allows for about so many `children`. With the usual number, its pool has the `usual_size`."""

    def __init__(
        self, breeder: Breeder[Member], budget: Budget, children: float, usual_size: float | None = None
    ) -> None:
        self._breeder, self._budget, self._tuned = breeder, budget, budget.run.tuning[MemeticParameters]
        self.pool, self._indices, self._lock = Pool(breeder.cost, self._tuned.first_room), count(), threading.Lock()
        growth = (children / self._tuned.usual_children) ** self._tuned.pool_power
        self._size = max(2, round((usual_size or self._tuned.pool_size) * growth))

    @property
    def is_over(self) -> bool:
        return self._budget.is_spent

    def work(self, annealer: Annealer) -> bool:
        breeder, pool = self._breeder, self.pool
        with self._lock:
            index = next(self._indices)
            parents = pool.parents(annealer.generator) if len(pool.members) >= self._size else None
        child = breeder.founder(index, annealer) if parents is None else breeder.child(*parents, annealer)
        with self._lock:
            pool.add(child, breeder.distance, self._size, self._budget.done / max(1e-9, self._tuned.converging_share))
        return True
