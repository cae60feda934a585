"""The hybrid's search: short rounds for a first answer, then long ones, each followed by a round of children."""

import math
import threading
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

from agvshop.heuristics.annealing.annealer import Annealer, Walk
from agvshop.heuristics.annealing.climate import K
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.hybrid.elite import ElitePool
from agvshop.heuristics.hybrid.rounds import Member, Round
from agvshop.model.run import Run

K.update(turnover=3, effort=30, most=16, recomb=.15, cheat=.5, pilot=.06, tops=2.5, focus=0, cfocus=.7)
PILOT_MOVES_PER_EVENT = 200
RULE_TRIES = 4


class Stage(NamedTuple):
    """A round to come."""

    moves: float
    until: float
    focus: float
    is_pilot: bool = False
    recombines: bool = False


class Search:
    """Shared by all workers. Each takes a walk, anneals it for a slice, and gives it back."""

    def __init__(self, run: Run, *, seeding: bool, recombination: bool, local_search: bool) -> None:
        self.run, self.seeding, self.recombination, self.local_search = run, seeding, recombination, local_search
        self.awaits_seeds = False
        self.elite = ElitePool()
        self._events = 2 * len(run.problem.steps)
        self._stages = self._plan_stages()
        self._round: Round | None = None
        self._busy_seconds = 0.0
        self._lock = threading.Lock()

    def work(self, annealer: Annealer, until: Callable[[], bool] = lambda: False) -> None:
        while not (self.run.finished or until()):
            with self._lock:
                current, member = self._take(annealer)
            if self.local_search and not self.run.finished:
                annealer.anneal(member.walk, current.heat, current.focus, current.slice)
            with self._lock:
                dropped = current.give_back(member)
                if dropped is not None or current is not self._round:
                    self.elite.add(dropped or member.walk)

    def _take(self, annealer: Annealer) -> tuple[Round, Member]:
        if self._round is None or self._round.done >= 1 or not self.local_search or not self._round.waiting:
            for member in self._round.waiting if self._round else ():
                self.elite.add(member.walk)
            self._round = self._start_round(annealer, next(self._stages))
        return self._round, self._round.waiting.popleft()

    def _plan_stages(self) -> Iterator[Stage]:
        run = self.run
        focuses = cycle((1.0, 0.0, 0.5))
        moves = float(PILOT_MOVES_PER_EVENT * self._events)
        # Pilots end easy shops at once, and show how many moves the budget is worth.
        while True:
            progress, evaluations = run.progress, run.evaluations
            yield Stage(moves, max(K["pilot"], progress + K["pilot"] / 3), next(focuses), is_pilot=True)
            pace = (run.evaluations - evaluations) / max(1e-6, run.progress - progress)
            if run.progress >= K["pilot"] * 0.7 and not self.awaits_seeds:
                break
            moves *= 3
        while True:
            left = max(1e-3, 1 - run.progress)
            # Past a full population's worth of moves, starting afresh pays better than cooling more slowly.
            share = left / max(1, int(pace * left / (K["most"] * self._moves_per_walk)))
            end, for_children = run.progress + share, K["recomb"] * share
            yield Stage(pace * (share - for_children), end - for_children, K['focus'] if share == left else next(focuses))
            yield Stage(pace * for_children, end, K['cfocus'], recombines=True)

    @property
    def _moves_per_walk(self) -> float:
        return float(K["effort"] * max(60, self._events) ** 2)

    def _start_round(self, annealer: Annealer, stage: Stage) -> Round:
        run = self.run
        size = max(run.workers, min(K["most"], int(stage.moves / self._moves_per_walk)))
        # With few moves for each event, a hot start would destroy more than there is time to rebuild.
        heat = min(1.0, max(0.0, math.log10(1 + stage.moves / size / self._events / 30) / K["tops"]))
        if not self.elite.members and (plan := run.best_plan()) is not None:
            self.elite.add(annealer.from_plan(plan))
        walks: list[Walk] = []
        while len(walks) < size and not (walks and run.finished):
            make = self._descendant if stage.recombines and self.elite.members else self._newcomer
            walks.append(make(annealer, len(walks)))
        return Round(run, walks, heat * (K["cheat"] if stage.recombines else 1), stage.focus, max(1, stage.moves), stage.until, stage.is_pilot)

    def _newcomer(self, annealer: Annealer, index: int) -> Walk:
        """In turn: from a relaxation, the best so far, and by the dispatching rule alone."""
        sketches = self.run.sketches if self.seeding else []
        if index % 3 == (1 if sketches else 0) and self.elite.members and not self._is_crowded(index):
            return annealer.from_events(self.elite.members[0][1])
        options, candidates = None, []
        if sketches and index % 3 == 0:
            genes = chromosome_of(annealer.shop, sketches[-1 - index // 3 % min(3, len(sketches))])
            options, candidates = genes.options, [annealer.from_chromosome(genes)]
        while len(candidates) < RULE_TRIES and not (candidates and self.run.finished):
            candidates.append(annealer.from_rule(options))
        return min(candidates, key=lambda walk: walk.makespan)

    @staticmethod
    def _is_crowded(index: int) -> bool:
        return index > 2

    def _descendant(self, annealer: Annealer, index: int) -> Walk:
        if self.recombination and index % 2:
            return self.elite.child(annealer, self.run.progress)
        return annealer.from_events(self.elite.members[index // 2 % len(self.elite.members)][1])
