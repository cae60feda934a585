"""Population annealing of a whole part, round after round."""

from collections.abc import Iterable, Sequence
from functools import partial

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.hybrid.elite import ElitePool
from agvshop.heuristics.hybrid.incumbent import Part
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.hybrid.phases import Phases
from agvshop.heuristics.hybrid.rounds import Round, Start, given
from agvshop.heuristics.hybrid.stages import Stage
from agvshop.heuristics.kernel.events import Events
from agvshop.runtime.plan import Sketch


class Population:
    """`sketches` are the relaxations' suggestions, and may grow meanwhile."""

    def __init__(self, part: Part, sketches: Sequence[Sketch]) -> None:
        self._part, self._sketches, self._newcomers = part, sketches, 0
        self._elite = ElitePool()

    def anneal(self, stages: Iterable[Stage]) -> Phases:
        part, elite = self._part, self._elite
        for stage in stages:
            stretch = part.stretch()
            if not elite.members or stretch.best.score < elite.members[0].score:
                elite.add(stretch.best)
            starts = [given(elite.members[index % len(elite.members)].events) for index in range(stage.size)]
            yield (
                current := Round(
                    part.run, stretch, stage.cooling, starts if stage.is_of_elite else self._mostly_new(starts)
                )
            )
            for chain in current.chains:
                elite.add(chain.best)

    def _mostly_new(self, elite: list[Start]) -> list[Start]:
        """One chain goes on from the best so far, which matters where there is no time to start again."""
        starts: list[Start] = [partial(self._newcomer, index) for index in range(len(elite))]
        if (kept := min(1, len(self._sketches))) < len(starts):
            starts[kept] = elite[0]
        return starts

    def _newcomer(self, index: int, annealer: Annealer) -> Events:
        """For the makespan, every other one is built by the rule on a relaxation's machines. For sums over jobs, the
        Lagrangian relaxation's orders are taken as they are: they start worse than the rule's, but anneal better.
        """
        part, run, sketches, options, candidates = self._part, self._part.run, self._sketches, None, []
        is_makespan = run.shop.minimises_makespan
        if sketches and (index % 2 == 0 if is_makespan else index % 8 != 7):
            turn = index // 2 if is_makespan else self._newcomers
            self._newcomers += 1
            genes = chromosome_of(part.simulator.shop, sketches[-1 - turn % len(sketches)])
            options, candidates = genes.options, [part.own(part.dispatcher.from_chromosome(genes))]
            if not is_makespan:
                return candidates[0]
        while len(candidates) < SEARCH.rule_tries and not (candidates and run.finished):
            candidates.append(part.dispatcher.varied(part.start, annealer.generator, part.jobs, options))
        return min(candidates, key=lambda events: part.simulator.time(events, part.start.state).score)
