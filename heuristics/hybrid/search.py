"""The hybrid's search, which all workers share. Each takes a walk, anneals it for a slice, and gives it back."""

import threading
from collections.abc import Callable

from agvshop.heuristics.annealing.annealer import Annealer, Walk
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.hybrid.elite import ElitePool
from agvshop.heuristics.hybrid.rounds import Member, Round
from agvshop.heuristics.hybrid.stages import Stage, plan_stages
from agvshop.runtime.run import Run

RULE_TRIES = 6


class Search:
    def __init__(self, run: Run, *, seeding: bool, recombination: bool, local_search: bool) -> None:
        self.run, self.seeding, self.recombination, self.local_search = run, seeding, recombination, local_search
        self.awaits_seeds = False
        self._elite = ElitePool()
        self._stages = plan_stages(run, lambda: self.awaits_seeds)
        self._round: Round | None = None
        self._lock = threading.Lock()

    def work(self, annealer: Annealer, until: Callable[[], bool] = lambda: False) -> None:
        while not (self.run.finished or until()):
            with self._lock:
                current, member = self._take(annealer)
            if self.local_search and not self.run.finished:
                annealer.anneal(member.walk, current.heat, current.stage.focus, current.slice)
            with self._lock:
                dropped = current.give_back(member)
                if dropped is not None or current is not self._round:
                    self._elite.add(dropped or member.walk)

    def _take(self, annealer: Annealer) -> tuple[Round, Member]:
        current = self._round
        if current is None or current.done >= 1 or not current.waiting or not self.local_search:
            for member in current.waiting if current else ():
                self._elite.add(member.walk)
            current = self._round = self._start_round(annealer, next(self._stages))
        return current, current.waiting.popleft()

    def _start_round(self, annealer: Annealer, stage: Stage) -> Round:
        run, elite = self.run, self._elite
        # The run's best may come from a warm start, from CP-SAT, or from a walk that is still under way.
        is_news = not elite.members or run.objective < run.problem.costs.to_value(elite.members[0][0].cost)
        if is_news and (plan := run.best_plan()) is not None:
            elite.add(annealer.from_plan(plan))
        make = self._descendant if stage.recombines or not self.local_search else self._newcomer
        walks = [make(annealer, 0)]
        while len(walks) < stage.size and not run.finished:
            walks.append(make(annealer, len(walks)))
        if not self.local_search and not run.finished:  # What is left is a plain genetic search.
            walks += [self._descendant(annealer, 1), self._newcomer(annealer, int(annealer.generator.integers(4)))]
        return Round(run, stage, walks)

    def _newcomer(self, annealer: Annealer, index: int) -> Walk:
        """By the dispatching rule, for every other walk on a relaxation's machines."""
        sketches = self.run.sketches if self.seeding else []
        # One walk goes on from the best so far, which matters where there is no time to start again.
        if index == min(1, len(sketches)):
            return annealer.from_events(self._elite.members[0][1])
        options, candidates = None, []
        if sketches and index % 2 == 0:
            genes = chromosome_of(annealer.shop, sketches[-1 - index // 2 % len(sketches)])
            options, candidates = genes.options, [annealer.from_chromosome(genes)]
        while len(candidates) < RULE_TRIES and not (candidates and self.run.finished):
            candidates.append(annealer.from_rule(options))
        return min(candidates, key=lambda walk: walk.score)

    def _descendant(self, annealer: Annealer, index: int) -> Walk:
        """Members of the elite pool, and their children, in turn."""
        if self.recombination and index % 2:
            return self._elite.child(annealer, self.run.progress)
        return annealer.from_events(self._elite.members[index // 2 % len(self._elite.members)][1])
