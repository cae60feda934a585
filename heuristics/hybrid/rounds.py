"""A round of population annealing: chains cool together, and resampling replaces the worst by copies of the best."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Annealer
from agvshop.heuristics.annealing.stretch import Chain, Stretch
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.kernel.events import Events
from agvshop.runtime.run import Run

LEAST_SLICE = 1500
Start = Callable[[Annealer], Events]


def affordable_level(moves_per_event: float) -> float:
    """With few moves for each event, a hot start would destroy more than there is time to rebuild."""
    return math.log10(1 + moves_per_event / 30) / 2


def given(events: Events) -> Start:
    return lambda _: events


class Cooling(NamedTuple):
    """It ends at the run's progress `until`, by when it should have made `moves`. A pilot also ends after those."""

    moves: float
    until: float
    level: float  # of the temperature at first, from 0 to about 1
    slices: int  # for each chain, at least
    turnover: float  # replacements for each chain
    focus: float = 0.5
    is_pilot: bool = False


@dataclass
class Member:
    start: Start
    chain: Chain | None = None  # The worker that first takes it builds it, outside the lock.
    standing: float = 0  # its recent costs, smoothed, since a single one is mostly noise


class Round:
    def __init__(self, run: Run, stretch: Stretch, cooling: Cooling, starts: Sequence[Start]) -> None:
        self._run, self._stretch, self._cooling = run, stretch, cooling
        self._members = [Member(start) for start in starts]
        self._waiting, self._dropped = deque(self._members), list[Chain]()
        self._slice = int(min(MOVES_PER_SLICE, max(LEAST_SLICE, cooling.moves / len(starts) / cooling.slices)))
        self._first_progress, self._first_evaluation = run.progress, run.evaluations
        self._replacements, self._lock = 0, threading.Lock()

    @property
    def chains(self) -> list[Chain]:
        """Those that are still there, the one with the least surrogate cost first; then those that were dropped."""
        alive = (member.chain for member in self._members if member.chain is not None)
        return sorted(alive, key=lambda chain: chain.surrogate) + self._dropped

    @property
    def done(self) -> float:
        run, cooling = self._run, self._cooling
        by_progress = run.share_done(self._first_progress, cooling.until)
        by_count = (run.evaluations - self._first_evaluation) / cooling.moves if cooling.is_pilot else 0
        return min(1.0, max(by_progress, by_count))

    @property
    def is_over(self) -> bool:
        return self.done >= 1

    def work(self, annealer: Annealer) -> bool:
        with self._lock:
            if not self._waiting:
                return False
            member, cooling, stretch = self._waiting.popleft(), self._cooling, self._stretch
        chain = replace(member.chain) if member.chain else stretch.chain_from(member.start(annealer))
        left = 1 - self.done
        if not self._run.finished:
            # Near the end a slice is cut short, so that the other workers need not wait for it.
            moves = min(self._slice, max(LEAST_SLICE // 4, int(left * cooling.moves / len(self._members))))
            annealer.anneal(stretch, chain, cooling.level * left, cooling.focus, moves)
        cost = chain.now.score.cost if stretch.is_final else chain.surrogate
        with self._lock:
            memory = SEARCH.memory if member.chain and stretch.is_final else 0
            member.chain, member.standing = chain, memory * member.standing + (1 - memory) * cost
            self._resample(member)
            self._waiting.append(member)
        return True

    def _resample(self, member: Member) -> None:
        if self._replacements + 1 >= self._cooling.turnover * len(self._members) * self.done:
            return
        ranked = sorted((other for other in self._members if other.chain), key=lambda other: other.standing)
        if len(ranked) > 1 and any(member is other for other in ranked[-1 - len(ranked) // 10 :]):
            leader = ranked[self._replacements % max(1, len(ranked) // 3)]
            assert member.chain and leader.chain
            self._replacements += 1
            self._dropped.append(member.chain)
            member.chain, member.standing = leader.chain, leader.standing
