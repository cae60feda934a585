"""Population annealing of a whole subproblem, round after round."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, cycle
from typing import Generic, NamedTuple

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Annealer
from agvshop.heuristics.annealing.stretch import Chain, State, Stretch
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.incumbent import Subproblem
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.simulator import Timed
from agvshop.heuristics.team import Budget, Phases, Team
from agvshop.runtime.plans.plan import Sketch

# A round of annealing: chains cool together, and resampling may replace the worst by copies of the best.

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


# Population annealing of a whole subproblem, round after round.


@dataclass(frozen=True)
class PopulationParameters:
    """Of two numbers, the first is for the makespan. Chains differ far more in any other objective."""

    # A longer list is not annealed whole, and nor is one that has fewer moves than these for each pair of events.
    most_events: int = 1200
    least_moves_per_pair: float = 2
    pilot_share: float = 0.04  # of the subproblem's budget
    pilot_moves_per_event: int = 200
    pilot_growth: float = 3  # from one pilot to the next
    most_chains: tuple[int, int] = 8, 48
    # A chain wants this many moves for each pair of events. Below that, one slow chain beats two quick ones.
    moves_per_pair: tuple[float, float] = 140, 10
    least_moves_per_chain: int = 126_000
    tiny_events: int = 24
    tiny_level: float = 1.7  # So short a list has only large steps between its schedules, and soon recovers from heat.
    very_large_steps: int = 2000
    very_large_level: float = 1.3  # Its machines' balance settles at temperatures at which no order lasts.
    slices_per_chain: int = 80  # at least, so that the temperature falls smoothly
    turnover: float = 1.5  # replacements in a round, for each chain; for the makespan they gain nothing
    focus_shares: tuple[float, float, float] = 0.5, 1, 0  # No one focus suits all shops, so rounds take turns.
    rule_tries: int = 6  # for each new chain
    rule_every: tuple[int, int] = 2, 8  # One new chain in so many comes from the rule alone, and not from a sketch.


class PopulationAnnealing:
    """`sketches` are the relaxations' suggestions for new chains, and may grow meanwhile."""

    def __init__(self, subproblem: Subproblem, team: Team, sketches: Sequence[Sketch]) -> None:
        self.subproblem, self._team, self._sketches, self._turns = subproblem, team, sketches, count()
        self._run = subproblem.run
        self._tuned, self._kind = self._run.tuning[PopulationParameters], int(not self._run.shop.minimises_makespan)
        per_pair = self._tuned.moves_per_pair[self._kind] * subproblem.event_count**2
        self._moves_per_chain = max(self._tuned.least_moves_per_chain, per_pair)

    def pilots(
        self, budget: Budget, awaits_sketches: Callable[[], bool] = lambda: False, share: float | None = None
    ) -> Phases:
        """Short rounds of growing length, which end easy shops at once, and show how fast the search is.

        They have their share of the budget, and go on for as long as sketches are about to come.
        """
        own = budget.part(share or self._tuned.pilot_share)
        moves = self._tuned.pilot_moves_per_event * self.subproblem.event_count
        for focus in cycle(self._tuned.focus_shares):
            turn = budget.part(min(1, max(own.left, own.size / 2) / max(1e-9, budget.left)))
            yield from self._round(turn, moves, focus, is_pilot=True)
            if budget.is_spent or (own.done >= 0.7 and not awaits_sketches()):
                return
            moves = min(round(self._tuned.pilot_growth * moves), 10**12)

    def rounds(self, budget: Budget) -> Phases:
        """Past a full population's worth of moves, starting afresh pays better than cooling more slowly."""
        focuses = cycle(self._tuned.focus_shares)
        most_moves = self._tuned.most_chains[self._kind] * self._moves_per_chain
        while not budget.is_spent:
            moves = self._team.pace * self._run.workers * budget.left
            turns = max(1, moves // most_moves)
            yield from self._round(budget.part(1 / turns), moves / turns, next(focuses))

    def new_schedule(self, index: int, annealer: Annealer) -> Events:
        """For the makespan, some are built by the rule on a relaxation's machines. For sums over jobs, the
        Lagrangian relaxation's orders are taken as they are: they start worse than the rule's, but anneal better.
        """
        own, sketches, options, candidates = self.subproblem, self._sketches, None, []
        if sketches and (index + 1) % self._tuned.rule_every[self._kind]:
            turn = next(self._turns) if self._kind else index // 2
            genes = chromosome_of(own.simulator.shop, sketches[-1 - turn % len(sketches)])
            options, candidates = genes.options, [own.own(own.dispatcher.from_chromosome(genes))]
            if self._kind:
                return candidates[0]
        while len(candidates) < self._tuned.rule_tries and not (candidates and self._run.finished):
            candidates.append(own.dispatcher.varied(own.start, annealer.generator, own.jobs, options))
        return min(candidates, key=lambda events: own.simulator.time(events, own.start.state).score)

    def _round(self, budget: Budget, moves: float, focus: float, is_pilot: bool = False) -> Phases:
        tuned, stretch = self._tuned, self.subproblem.stretch()
        size = max(self._run.workers, min(tuned.most_chains[self._kind], int(moves / self._moves_per_chain)))
        starts: list[Start] = [partial(self.new_schedule, index) for index in range(size)]
        # One chain goes on from the best so far, which matters where there is no time to start again.
        if (kept := min(1, len(self._sketches))) < size:
            starts[kept] = given(stretch.best.events)
        turnover = 0 if self._run.shop.minimises_makespan else tuned.turnover
        cooling = Cooling(budget, moves, self._first_level(moves / size), tuned.slices_per_chain, turnover, is_pilot)
        yield (current := round_of(stretch, cooling, starts, focus))
        self._team.pace = current.pace or self._team.pace

    def _first_level(self, moves: float) -> float:
        simulator, tuning = self.subproblem.simulator, self._run.tuning
        is_very_large = simulator.has_tails and simulator.shop.steps > self._tuned.very_large_steps
        level = tuning[RoundParameters].affordable_level(moves / self.subproblem.event_count)
        if self.subproblem.event_count <= self._tuned.tiny_events:
            return level * self._tuned.tiny_level
        return min(1.0, level * (self._tuned.very_large_level if is_very_large else 1))
