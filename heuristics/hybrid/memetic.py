"""The memetic search. Each worker breeds a child, anneals it briefly, and hands it in.

A sum over jobs mostly depends on which jobs go first, and annealing, which moves a few events at a time, seldom
changes that. Crossovers and mutations of whole jobs do.
"""

import threading
from itertools import count

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.hybrid.incumbent import Part
from agvshop.heuristics.hybrid.newcomers import Newcomers
from agvshop.heuristics.hybrid.parameters import MEMETIC
from agvshop.heuristics.hybrid.pool import Pool
from agvshop.heuristics.hybrid.variation import Parent, Variation, distance, parent_of
from agvshop.heuristics.kernel.events import Events


def suits_breeding(part: Part, moves: float) -> bool:
    """With vehicles it does worse than population annealing: a brief anneal cannot mend a child's routes."""
    problem, children = part.run.problem, moves / (MEMETIC.moves_per_event * part.event_count)
    return not (problem.transport or problem.shop.minimises_makespan) and children >= MEMETIC.least_children


class Breeding:
    """A phase that lasts until the run's progress is `end`. It has about so many `moves`."""

    def __init__(self, newcomers: Newcomers, end: float, moves: float) -> None:
        part = newcomers.part
        self._run, self._stretch, self._newcomers = part.run, part.stretch(), newcomers
        self._first_progress, self._end, self._lock = part.run.progress, end, threading.Lock()
        self._pool, self._indices = Pool[Parent](lambda parent: parent.cost, MEMETIC.first_room), count()
        self._variation = Variation(part.simulator, parent_of(self._stretch.best))
        self._moves = MEMETIC.moves_per_event * part.event_count
        growth = (moves / self._moves / MEMETIC.usual_children) ** MEMETIC.pool_power
        self._size = max(2, round(MEMETIC.pool_size * growth))

    @property
    def is_over(self) -> bool:
        return self._run.progress >= self._end

    def work(self, annealer: Annealer) -> bool:
        with self._lock:
            index = next(self._indices)
            parents = self._pool.parents(annealer.generator) if len(self._pool.members) >= self._size else None
        if parents is None:
            start = self._newcomers.make(index, annealer) if index else self._stretch.best.events
            child = self._annealed(annealer, start, MEMETIC.founder_level, MEMETIC.founder_effort * self._moves)
        else:
            start = self._variation.child(*parents, annealer.generator)
            child = self._annealed(annealer, start, MEMETIC.level, self._moves)
        with self._lock:
            done = self._run.share_done(self._first_progress, self._end)
            self._pool.add(child, distance, self._size, done / MEMETIC.converged_at)
        return True

    def _annealed(self, annealer: Annealer, start: Events, level: float, moves: int) -> Parent:
        chain = self._stretch.chain_from(start)
        annealer.quench(self._stretch, chain, Quench(level, moves, MEMETIC.slices), lambda: self.is_over)
        return parent_of(chain.best)
