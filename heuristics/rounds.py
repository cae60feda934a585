"""A round of annealing: chains cool together, and resampling may replace the worst by copies of the best."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Annealer
from agvshop.heuristics.annealing.stretch import Chain, State, Stretch
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.simulator import Timed
from agvshop.heuristics.team import Budget

Start = Callable[[Annealer], Events]


@dataclass(frozen=True)
class RoundParameters:
    least_slice: int = 1500  # moves
    memory_share: float = 0.8  # of a chain's standing, from one slice to the next
    # With few moves for each event, a hot start would destroy more than there is time to rebuild. So the level of the
    # first temperature rises from 0 with the logarithm of those moves over the first number, by the second a decade.
    cold_moves_per_event: float = 30
    level_per_decade: float = 0.5

    def affordable_level(self, moves_per_event: float) -> float:
        return self.level_per_decade * math.log10(1 + moves_per_event / self.cold_moves_per_event)


class Cooling(NamedTuple):
    """It ends with its budget, by when it should have made `moves`. A pilot also ends after those."""

    budget: Budget
    moves: float
    level: float  # of the temperature at first, from 0 to about 1
    slices: int  # for each chain, at least
    turnover: float = 0  # replacements for each chain
    is_pilot: bool = False


@dataclass
class Member(Generic[State]):
    start: Callable[[Annealer], Chain[State]]
    chain: Chain[State] | None = None  # The worker that first takes it builds it, outside the lock.
    standing: float = 0  # its recent costs, smoothed, since a single one is mostly noise


class Round(Generic[State]):
    """`anneal(annealer, chain, level, moves)` does one slice of a chain, and returns how many moves it made."""

    def __init__(
        self,
        cooling: Cooling,
        starts: Sequence[Callable[[Annealer], Chain[State]]],
        anneal: Callable[[Annealer, Chain[State], float, int], int],
    ) -> None:
        self._run, self._cooling, self._anneal = cooling.budget.run, cooling, anneal
        self._members, self._tuned = [Member(start) for start in starts], self._run.tuning[RoundParameters]
        self._waiting = deque(self._members)
        self._slice = min(MOVES_PER_SLICE, max(self._tuned.least_slice, cooling.moves / len(starts) / cooling.slices))
        self._moves, self._spent, self._replacements, self._lock = 0, 0.0, 0, threading.Lock()

    @property
    def leader(self) -> Chain[State]:
        """The chain with the least surrogate cost."""
        return min((member.chain for member in self._members if member.chain), key=lambda chain: chain.surrogate)

    @property
    def pace(self) -> float:
        """How many moves one worker would make in the whole run, as far as its slices show. It is 0 if they do not."""
        return self._moves / self._spent if self._spent > 0 else 0

    @property
    def done(self) -> float:
        by_count = self._moves / max(1, self._cooling.moves) if self._cooling.is_pilot else 0
        return min(1.0, max(self._cooling.budget.done, by_count))

    @property
    def is_over(self) -> bool:
        return self.done >= 1

    def work(self, annealer: Annealer) -> bool:
        with self._lock:
            if not self._waiting:
                return False
            member, cooling = self._waiting.popleft(), self._cooling
        chain = replace(member.chain) if member.chain else member.start(annealer)
        left, began, made = 1 - self.done, self._run.progress, 0
        if not self._run.finished:
            # Near the end a slice is cut short, so that the other workers need not wait for it.
            moves = min(self._slice, max(self._tuned.least_slice / 4, left * cooling.moves / len(self._members)))
            made = self._anneal(annealer, chain, cooling.level * left, math.ceil(moves))
        with self._lock:
            self._moves, self._spent = self._moves + made, self._spent + self._run.progress - began
            memory = self._tuned.memory_share if member.chain else 0
            member.chain, member.standing = chain, memory * member.standing + (1 - memory) * chain.now.score.cost
            self._resample(member)
            self._waiting.append(member)
        return True

    def _resample(self, member: Member[State]) -> None:
        if self._replacements + 1 >= self._cooling.turnover * len(self._members) * self.done:
            return
        ranked = sorted((other for other in self._members if other.chain), key=lambda other: other.standing)
        if len(ranked) > 1 and any(member is other for other in ranked[-1 - len(ranked) // 10 :]):
            leader = ranked[self._replacements % max(1, len(ranked) // 3)]
            self._replacements += 1
            member.chain, member.standing = leader.chain, leader.standing


def given(events: Events) -> Start:
    return lambda _: events


def round_of(stretch: Stretch, cooling: Cooling, starts: Sequence[Start], focus: float = 0.5) -> Round[Timed]:
    """A round of the annealer of event lists."""

    def begin(start: Start, annealer: Annealer) -> Chain[Timed]:
        return stretch.chain_from(start(annealer))

    def anneal(annealer: Annealer, chain: Chain[Timed], level: float, moves: int) -> int:
        return annealer.anneal(stretch, chain, level, focus, moves)

    return Round(cooling, [partial(begin, start) for start in starts], anneal)
